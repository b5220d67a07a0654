"""Whole processes: starting up, and streaming a large file."""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

GIGABYTES = float(os.environ.get("MULTICOSET_BENCH_GIGABYTES", "2"))
# A child's own high-water mark, which unlike getrusage's does not inherit this process's.
MEASURED_COMMAND = """
import sys
from multicoset._cli import main
status = main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)
"""


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


@pytest.mark.parametrize("arguments", [("-c", "import multicoset"), ("-m", "multicoset", "--help")])
def test_start_up(arguments, race, report):
    ours, (ratio,) = race(python(*arguments), python("-c", "import numpy"))
    report("start-up beyond importing NumPy (limit 0.3 s)", arguments[-1], ours * (1 - ratio), " s")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_large_file(tmp_path, report):
    block = np.random.default_rng(0).integers(64, 192, 50_000_000, np.uint8)
    path = tmp_path / "capture.cu8"
    command = python("-c", MEASURED_COMMAND, "estimate", path, "--rate", "2.4e6", "--period", "64")
    for gigabytes in (GIGABYTES / 10, GIGABYTES):
        with path.open("wb") as file:
            for _ in range(round(gigabytes * 1e9 / block.size)):
                block.tofile(file)
            os.fsync(file.fileno())
        started = time.perf_counter()
        kilobytes = int(command().stdout.split()[-2])
        report(
            "the command on a cu8 file: time",
            f"{gigabytes:g} GB",
            time.perf_counter() - started,
            " s",
        )
        report("  and peak memory (limit 300 MB)", f"{gigabytes:g} GB", kilobytes / 1e3, " MB")
    path.unlink()
