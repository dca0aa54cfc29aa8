"""The tool that says where a program's kernels come from."""

import subprocess
import sys

import pytest

from ..helpers import ROOT


@pytest.mark.sweep
def test_kernels_are_listed_with_their_source():
    command = sys.executable, "-m", "benchmarks.kernels", "lambda x: ji.pchip(x, x)(x)"
    *rows, total = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert total == f"{len(rows)} kernels"
    assert any("_kernels/splines/slopes.py:" in row for row in rows)
