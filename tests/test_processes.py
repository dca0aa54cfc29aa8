"""Two processes on this machine: under one mesh, or sharing a compilation cache."""

import os
import re
import socket
import subprocess
import sys

import pytest

from .helpers import ROOT


@pytest.mark.sweep
def test_replicated_arrays_behave_as_in_one_process(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = sys.executable, "-m", "tests.two_processes"
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    jobs = [
        subprocess.Popen([*command, str(k), str(port), tmp_path], cwd=ROOT, **output)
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
