"""Threads, fork, signals and the choice of instruction set."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided

import multicoset as mc
from multicoset import _core
from multicoset._support import runtime
from tests.common import RULER_10, SMALL, assert_close, noise, run_python


@pytest.mark.parametrize("dtype", ["f4", "c16"])
def test_same_bits_for_any_thread_count(target, dtype):
    y = noise((10, 120_001), dtype == "c16").astype(dtype)

    def results(workers):
        spectrum = mc.estimate(y, RULER_10, workers=workers)
        z = mc.fractional_delay(y, RULER_10, workers=workers)
        frames = mc.spectrogram(y, RULER_10, frame=300, workers=workers)[2]
        return spectrum.power, spectrum.stderr, z, mc.correlate(z, workers=workers), frames

    expected = results(1)
    for workers in (2, 3, 7):
        for actual, wanted in zip(results(workers), expected, strict=True):
            np.testing.assert_array_equal(actual, wanted)


@pytest.mark.parametrize("dtype", ["f4", "c16"])
def test_same_bits_with_zoom_for_any_thread_count(dtype):
    y = noise((10, 120_001), dtype == "c16").astype(dtype)

    def results(workers):
        spectra = [
            mc.estimate(y, RULER_10, solver=solver, zoom=8, workers=workers)
            for solver in ("nnls", "ml", "adaptive")
        ]
        z = mc.extract(y, RULER_10, band=(0.1, 0.12), workers=workers).samples
        return z, *(s.power for s in spectra), *(s.stderr for s in spectra)

    for actual, wanted in zip(results(3), results(1), strict=True):
        np.testing.assert_array_equal(actual, wanted)


def test_calls_from_many_python_threads():
    records = [noise((10, 20_000), seed=seed) for seed in range(12)]

    def work(y):
        return mc.estimate(y, RULER_10, solver="ml").power, mc.nnls(y[:, :40], y[:, 40])[0]

    with ThreadPoolExecutor(4) as pool:
        for actual, y in zip(pool.map(work, records), records, strict=True):
            np.testing.assert_array_equal(np.concatenate(actual), np.concatenate(work(y)))


def test_a_shared_estimator_loses_no_update():
    chunk, shared = noise((4, 3001)), mc.Estimator(SMALL)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: shared.update(chunk).spectrum().samples, range(60)))
    assert shared.samples == 60 * 3001
    assert_close(shared.spectrum().power, mc.estimate(np.tile(chunk, 60), SMALL).power, 1e-12)


@pytest.mark.subprocess
def test_threads_work_after_fork():
    result = run_python(
        """
import os, numpy as np, multicoset as mc
pattern, y = mc.design_pattern(64), np.random.default_rng(0).standard_normal((9, 200_000))
expected = mc.estimate(y, pattern, workers=3).power
estimator = mc.Estimator(pattern, workers=3)
with estimator._lock:
    child = os.fork()
    if not child:
        same = np.array_equal(mc.estimate(y, pattern, workers=3).power, expected)
        os._exit(0 if same and estimator.update(y).samples == 200_000 else 1)
print(os.waitpid(child, 0)[1])
"""
    )
    assert result.stdout == "0\n", result.stderr


ENDLESS = as_strided(np.ones(1, np.float32), (10, 1 << 44), (0, 0))


@pytest.mark.parametrize(
    "job",
    [
        lambda: mc.estimate(ENDLESS, RULER_10, workers=1),
        lambda: mc.estimate(ENDLESS, RULER_10, workers=3),
        lambda: mc.design_pattern(200, budget=1e9),
    ],
)
def test_ctrl_c_stops_work_that_would_take_days(job):
    # The timer's thread can run only if the core has released the GIL.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, signal.raise_signal, (signal.SIGINT,))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            job()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.subprocess
def test_exit_while_a_daemon_thread_is_in_the_core():
    result = run_python(
        """
import threading, time, numpy as np, multicoset as mc
def work():
    while True:
        mc.correlate(np.ones((8, 50_000)))
threading.Thread(target=work, daemon=True).start()
time.sleep(0.3)
"""
    )
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.subprocess
@pytest.mark.parametrize("name", [*_core.supported_targets(), "mmx"])
def test_the_environment_forces_a_target(name):
    code = "import multicoset; print(multicoset.simd_target())"
    result = run_python(code, env=os.environ | {"MULTICOSET_TARGET": name})
    if name == "mmx":
        assert (
            "MULTICOSET_TARGET: this CPU has no target 'mmx'; choose from baseline" in result.stderr
        )
    else:
        assert result.stdout == name + "\n"


def test_default_workers_follow_the_affinity_mask(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 3, 5}, raising=False)
    assert [runtime.thread_count(workers) for workers in (None, -1, -2, -9, 8)] == [3, 3, 2, 1, 8]
