"""Times each job against its peers, turn about, and prints the ratios.

Taking turns makes a ratio hold even where the machine's speed drifts, as shared machines' do.
"""

import os
import platform
import statistics
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import scipy
from threadpoolctl import threadpool_info, threadpool_limits

import multicoset as mc

ROWS = defaultdict(list)


@pytest.fixture(autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


def seconds(job, repeats):
    started = time.perf_counter()
    for _ in range(repeats):
        job()
    return (time.perf_counter() - started) / repeats


@pytest.fixture
def race(benchmark):
    """Return a function that gives our median time, and each peer's time as a multiple of ours."""

    def run(ours, *peers, rounds=9, repeats=1):
        peer_times, our_times = [], []
        for job in (ours, *peers):
            job()
        benchmark.pedantic(
            lambda: our_times.append(seconds(ours, repeats)),
            setup=lambda: peer_times.append([seconds(peer, repeats) for peer in peers]),
            rounds=rounds,
        )
        ratios = np.median(np.array(peer_times) / np.array(our_times)[:, None], axis=0).tolist()
        benchmark.extra_info["peer_time_over_ours"] = ratios
        return statistics.median(our_times), ratios

    return run


@pytest.fixture
def report():
    """Return a function that adds one case to a row of the summary. With -s it shows at once."""

    def add(row, case, value, unit="×"):
        ROWS[row, unit].append((case, value))
        print(f"\n{row} | {case}: {value:.3g}{unit}")

    return add


def hardware():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    blas = {f"{pool['internal_api']} {pool.get('architecture')}" for pool in threadpool_info()}
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, "
        f"{mc.simd_target()} kernels; Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}, {', '.join(sorted(blas))}"
    )


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    terminalreporter.write_line(hardware())
    for (row, unit), cases in ROWS.items():
        listed = ", ".join(f"{case}: {value:.3g}{unit}" for case, value in cases)
        values = [value for _, value in cases]
        if unit in "×%" and len(values) > 1:
            listed += f"; geometric mean {statistics.geometric_mean(values):.3g}{unit}"
        terminalreporter.write_line(f"{row}\n    {listed}")
