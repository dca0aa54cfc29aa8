"""Two processes on this machine: under one mesh, or sharing compiled programs."""

import os
import re
import socket
import subprocess
import sys

import pytest

from ..helpers import ROOT


@pytest.mark.sweep
def test_replicated_arrays_behave_as_in_one_process(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = sys.executable, "-m", "tests.contract.two_processes"
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    on_cpus = os.environ | {"JAX_PLATFORMS": "cpu"}
    jobs = [
        subprocess.Popen([*command, str(k), str(port), tmp_path], cwd=ROOT, env=on_cpus, **output)
        for k in (0, 1)
    ]
    try:
        for job in jobs:
            log = job.communicate(timeout=120)[0]
            assert job.returncode == 0 and "done" in log, log
    finally:
        for job in jobs:
            job.kill()
            job.communicate()


@pytest.mark.sweep
def test_a_second_process_finds_every_program_in_the_cache(tmp_path):
    """The README's first example, with the variables that the manual sets."""
    manual, readme = (
        (ROOT / name).read_text("utf-8") for name in ("docs/training.md", "README.md")
    )
    variables = dict(re.findall(r"(JAX_\w+)=(\S+)", manual))
    variables["JAX_COMPILATION_CACHE_DIR"] = str(tmp_path)
    listener = "import jax; jax.monitoring.register_event_listener(lambda name, **_: print(name))\n"
    command = sys.executable, "-c", listener + re.search(r"```python\n(.*?)```", readme, re.S)[1]
    first, second = (
        subprocess.check_output(command, cwd=ROOT, env=os.environ | variables, text=True)
        for _ in range(2)
    )
    assert first.count("cache_misses") > 0 and "cache_misses" not in second
    assert second.count("cache_hits") == first.count("cache_misses") + first.count("cache_hits")


@pytest.mark.sweep
def test_a_serialised_executable_runs_where_only_jax_is_loaded(tmp_path):
    """One that called LAPACK would crash there."""
    shared = """
import pickle, sys, jax, numpy as np
from jax.experimental import serialize_executable
x = np.linspace(0, 1, 20, dtype=np.float32)
"""
    save = """
import jaxinterp as ji
def f(y):
    return ji.cubic_spline(x, y)(0.3) + ji.grid_spline((x, x), y[:, None] * y[None])(0.1, 0.2)
with open(sys.argv[1], "wb") as file:
    pickle.dump(serialize_executable.serialize(jax.jit(f).lower(x).compile()), file)
"""
    load = """
with open(sys.argv[1], "rb") as file:
    print(serialize_executable.deserialize_and_load(*pickle.load(file))(x))
"""
    for code in (save, load):
        command = sys.executable, "-c", shared + code, tmp_path / "program"
        printed = subprocess.check_output(command, cwd=ROOT, text=True)
    assert float(printed) == pytest.approx(0.32, rel=1e-5)
