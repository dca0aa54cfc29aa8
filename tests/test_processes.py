"""A job of two processes on this machine, under one mesh."""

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
