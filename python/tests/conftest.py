"""The tests run against the installed wheel. A cluster is the wheel's own command, on loopback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = str(Path(sys.executable).with_name("branchwork"))

for name in [name for name in os.environ if name.startswith("BRANCHWORK_")]:
    del os.environ[name]

# A shell's background job starts with this signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def cluster():
    flags = ["--listen", "127.0.0.1:0", "--no-dashboard"]
    processes = [subprocess.Popen([COMMAND, "coordinator", *flags], stderr=subprocess.PIPE, text=True)]
    address = next(line for line in processes[0].stderr if "listening on" in line).split()[-1]
    processes[0].stderr.close()
    work = [COMMAND, "worker", "--coordinator", address, "--threads", "1"]
    processes += [subprocess.Popen(work, stderr=subprocess.DEVNULL) for _ in range(2)]
    yield address
    for process in reversed(processes):
        process.terminate()
        assert process.wait(30) == 0


@pytest.fixture(params=["local", "cluster"])
def coordinator(request):
    return request.getfixturevalue("cluster") if request.param == "cluster" else None


@pytest.fixture
def endless():
    """Weights that are to be split evenly. No machine closes that while a test waits, and any split is a solution."""
    weights = np.random.default_rng(1).integers(1, 100, (7, 60))
    return weights, weights.sum(axis=1) // 2
