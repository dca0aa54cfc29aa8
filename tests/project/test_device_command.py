"""The device command's verdict can fail, and no row can stop the others."""

import json
import os
import subprocess
import sys
import time

import jax.numpy as jnp
import numpy as np
import pytest

from benchmarks import peers
from benchmarks.device import families, report
from benchmarks.device.workers import results_of
from benchmarks.harness import Case, jitted, measure

from ..helpers import ROOT


def misbehave(how):
    if how == "raises":
        raise ValueError("a bad | row")
    if how == "crashes":
        os._exit(3)
    if how == "hangs":
        time.sleep(600)
    return {"passed": how == "passes", "found": how}


@pytest.mark.sweep
def test_a_failing_row_does_not_stop_the_others():
    names = ["raises", "crashes", "differs", "passes"]
    results = dict(results_of(misbehave, names, workers=1, seconds=120))
    results |= results_of(misbehave, ["hangs"], workers=1, seconds=1)
    assert [report.check_cells(name, result)[1:] for name, result in results.items()] == [
        ["FAILED", "ValueError: a bad / row"],
        ["FAILED", "Its process crashed."],
        ["FAILED", "differs"],
        ["passed", "passes"],
        ["FAILED", "It gave no result in 1 seconds."],
    ]


@pytest.mark.parametrize("fault", [0.0, 1e-3, np.nan])
def test_a_family_fails_if_only_its_gradient_is_wrong(fault, monkeypatch):
    def f(x):
        return x + (fault if x.dtype == np.float32 else 0) * jnp.sin(x - jnp.round(x))

    monkeypatch.setattr(families, "families", lambda _: {"f": families.Family(f, (np.ones(3),))})
    assert families.check("f", 1)["passed"] == (fault == 0)


@pytest.mark.sweep
@pytest.mark.parametrize(("patience", "status"), [("240", 0), ("0", 1)])
def test_the_status_and_the_file_give_the_verdict(patience, status, tmp_path):
    path = tmp_path / "results.jsonl"
    options = "--only", "a zero pivot", "--patience", patience, "--output", path
    command = sys.executable, "-m", "benchmarks.device", *options
    assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == status
    heading, row = map(json.loads, path.read_text("utf-8").splitlines())
    assert heading["machine"] and row["name"] == "a zero pivot" and report.failed(row) == status


def test_an_absent_peer_is_left_out(monkeypatch):
    monkeypatch.setattr(peers, "absent", lambda: ["interpax"])
    interpax, x = peers.optional("interpax"), jnp.ones(3)
    rivals = {
        "called": jitted(interpax.interp1d, x),
        "made": jitted(lambda s, x: s(x), peers.made(interpax.CubicSpline, x), x),
        "present": jitted(lambda x: -x, x),
    }
    figures = measure(Case("negate", jnp.negative, [x], rivals), np.dtype(float), rounds=1)
    assert set(figures.speedups) == {"present"}
