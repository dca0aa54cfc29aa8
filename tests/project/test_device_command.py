"""The device command's verdict can fail, and no row can stop the others."""

import json
import os
import subprocess
import sys
import time

import jax.numpy as jnp
import numpy as np
import pytest

from benchmarks import manual, peers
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


@pytest.mark.sweep
def test_memory_is_not_claimed_even_if_importing_a_peer_starts_the_backend(tmp_path):
    variable = "XLA_PYTHON_CLIENT_PREALLOCATE"
    peer = f"import os; print('{variable}', os.environ.get('{variable}'))"
    (tmp_path / "orthax.py").write_text(peer)
    env = {name: value for name, value in os.environ.items() if name != variable}
    env["PYTHONPATH"] = str(tmp_path)
    command = sys.executable, "-m", "benchmarks.device", "--help"
    assert f"{variable} false" in subprocess.check_output(command, cwd=ROOT, env=env, text=True)


def test_a_record_replaces_the_manual_s_table(tmp_path, monkeypatch):
    timed = {"seconds": {"ours": 0.002, "JAX": 0.001}, "first_call_seconds": {"ours": 0.5}}
    lines = [
        {"machine": "A card", "packages": "jax", "dtype": "float32"},
        {"name": "right", "passed": True},
        {"name": "wrong", "passed": False},
        {"name": "work", **timed, "bytes": 8e6, "temporary_bytes": 3e6},
    ]
    monkeypatch.setattr(report, "RECORD", tmp_path / "device.jsonl")
    report.RECORD.write_text("\n".join(map(json.dumps, lines)))
    page = manual.rewritten("<!-- device -->old<!-- end -->", manual.Runs())
    assert "A card" in page and "1 of 2 checks" in page and "old" not in page
    assert "| work | 2 | 4 | **0.5× JAX** | 0.5 | 3 |" in page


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
