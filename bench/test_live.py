"""Files, pipes and small chunks, against the plain estimate of the same samples in memory."""

import contextlib
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals

EIGHT = mc.design_pattern(32, channels=8)
SIXTEEN = mc.design_pattern(64, channels=16)
SAMPLES = 1 << 22
GBSENSE = 400e6  # complex samples a second, in 8 lanes
GIGABYTES = float(os.environ.get("MULTICOSET_BENCH_GIGABYTES", "2"))


def scene(pattern, samples):
    """Steady: noise, a wide band 20 dB above it, and a tone."""
    steady = signals.white(1.0) + signals.band(0.2, 0.08, 8.0) + signals.tone(-0.31, 2.0)
    return steady.sample(pattern, samples, seed=0).astype(np.complex64)


@pytest.fixture(scope="module")
def lanes(tmp_path_factory):
    """Return samples in memory, and a file that holds them as interleaved cs16."""
    y, path = (
        np.tile(scene(EIGHT, 1 << 17), SAMPLES >> 17),
        tmp_path_factory.mktemp("in") / "y.cs16",
    )
    (1000 * y.T.copy().view("f4")).astype("<i2").tofile(path)
    return y, path


@contextlib.contextmanager
def piped(path):
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
        yield f"/dev/fd/{cat.stdout.fileno()}"


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("source", [contextlib.nullcontext, piped], ids=["file", "pipe"])
def test_interleaved_integers(lanes, source, workers, race, report):
    y, path = lanes

    def ours():
        with source(path) as name:
            recording = mc.read(name, EIGHT, layout="interleaved", datatype="cs16", fs=1)
            recording.estimate(workers=workers)

    _, (ratio,) = race(partial(mc.estimate, y, EIGHT, workers=1), ours)
    kind = "pipe" if source is piped else "file"
    report("cs16, 8 lanes: time over plain's (target 1.5×)", f"{kind}, {workers} thread(s)", ratio)


@pytest.mark.parametrize("pattern", [EIGHT, SIXTEEN], ids=["q=8", "q=16"])
def test_small_chunks(pattern, race, report):
    y = scene(pattern, 1 << 19)
    chunks = [chunk.copy() for chunk in np.split(y, y.shape[1] // 1024, axis=1)]

    def ours():
        estimator = mc.Estimator(pattern, workers=1)
        for chunk in chunks:
            estimator.update(chunk)
        estimator.spectrum()

    _, (ratio,) = race(partial(mc.estimate, y, pattern, workers=1), ours)
    report(
        "update with 1024 samples a channel: time over plain's (target 2.5×)", f"q={len(y)}", ratio
    )


def test_adaptive(race, report):
    solve = partial(mc.estimate, scene(SIXTEEN, 1 << 16), SIXTEEN, zoom=16, workers=1)
    ml, (ratio,) = race(partial(solve, solver="ml"), partial(solve, solver="adaptive"))
    report('"adaptive" over "ml", zoom 16, N = 65,536 (target 5×)', "steady", ratio)
    report("  its time", "steady", 1e3 * ml * ratio, " ms")


def test_survey(race, report):
    y = scene(SIXTEEN, 1 << 19)
    plain, (ratio,) = race(
        partial(mc.estimate, y, SIXTEEN, workers=1),
        partial(mc.survey, y, SIXTEEN, workers=1),
        rounds=3,
    )
    report("survey, N = 524,288", "time", plain * ratio, " s")


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_the_rate_that_the_command_sustains(lanes, source, tmp_path, report):
    """The rate comes from the difference between two lengths, which leaves out the start-up."""
    _, short = lanes
    long, data = tmp_path / "long.cs16", short.read_bytes()
    with long.open("wb") as file:
        for _ in range(copies := max(2, round(min(GIGABYTES, 4) * 1e9 / len(data)))):
            file.write(data)
        os.fsync(file.fileno())
    flags = "--datatype cs16 --layout interleaved --rate 1.6G --solver adaptive --zoom 16"
    offsets = ",".join(map(str, EIGHT.offsets))
    command = f"{sys.executable} -m multicoset estimate {flags} --period 32 --offsets {offsets}"

    def seconds(path):
        started = time.perf_counter()
        line = f"{command} {path}" if source == "file" else f"cat {path} | {command} -"
        subprocess.run(line, shell=True, check=True, capture_output=True)
        return time.perf_counter() - started

    extra = np.median([seconds(long) - seconds(short) for _ in range(3)])
    share = (copies - 1) * 8 * SAMPLES / extra / GBSENSE
    report('share of GBSense\'s rate, "adaptive" at zoom 16, all cores', source, 100 * share, "%")
    long.unlink()
