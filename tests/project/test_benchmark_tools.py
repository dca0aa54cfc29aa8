"""The tools that list a program's kernels, and write the manual's figures."""

import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest

from benchmarks import manual, records
from benchmarks.harness import Figures, Setting

from ..helpers import ROOT


@pytest.mark.sweep
def test_kernels_are_listed_with_their_source():
    command = sys.executable, "-m", "benchmarks.kernels", "lambda x: ji.pchip(x, x)(x)"
    on_cpu = os.environ | {"JAX_PLATFORMS": "cpu"}
    *rows, total = subprocess.check_output(command, cwd=ROOT, env=on_cpu, text=True).splitlines()
    assert total == f"{len(rows)} kernels"
    assert any("_kernels/splines/slopes.py:" in row for row in rows)


def test_the_manual_shows_the_recorded_figures():
    runs = manual.Runs()
    assert len(runs.records) == 4
    for page in manual.PAGES:
        text = page.read_text("utf-8")
        assert manual.rewritten(text, runs) == text and f" {manual.MISSING} " not in text


def test_a_new_figure_replaces_its_own_and_those_of_other_machines(tmp_path, monkeypatch):
    def keep(name, seconds):
        figures = Figures(name, {"ours": seconds, "SciPy": 1.0}, {"ours": 0.5}, {"ours": 7}, 0, {})
        records.keep(figures, "loops", Setting(np.dtype("float64"), 1.0))
        return manual.rewritten("<!-- loops --><!-- end -->", manual.Runs())

    monkeypatch.setattr(records, "FOLDER", tmp_path)
    monkeypatch.setattr(records, "packages", lambda: "the same")
    monkeypatch.setattr(manual, "JAX_VERSIONS", ("{}.{}".format(*jax.__version_info__),))
    keep("first", 0.5)
    keep("second", 4.0)
    table = keep("first", 0.125)
    assert re.search(r"first \| SciPy \| [^|]*\b8\b", table) and "**0.25**" in table
    monkeypatch.setattr(records, "machine", lambda: "another")
    assert "first" not in keep("second", 4.0)
