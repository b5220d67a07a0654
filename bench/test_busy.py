"""The jobs that follow time, on a steady band and on busy ones."""

import os
import sys
import tracemalloc
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

import multicoset as mc
import scenes
from multicoset import signals
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from multicoset._tiles.solver import TileSolver
from multicoset._tiles.stream import TileStream

sys.path.append(str(Path(__file__).parents[1]))
from tests.tiles import reference

PATTERN, SAMPLES = mc.design_pattern(64, channels=16), 1 << 21
RECORDINGS = Path(
    os.environ.get("MULTICOSET_RECORDINGS", Path(__file__).parents[2] / "shared" / "recordings")
)
JOBS = {
    "adaptive, zoom 16": partial(mc.estimate, solver="adaptive", zoom=16),
    "survey": mc.survey,
    "extract": partial(mc.extract, band=scenes.LINK),
}


@cache
def loop(name):
    if name == "steady":
        scene = signals.white() + signals.band(0.2, 0.08, 8) + signals.band(0.43, 0.01, 1)
        return (scene + signals.tone(-0.31, 2)).sample(PATTERN, 1 << 17, 0).astype(np.complex64)
    if name == "crowded":
        return mc.sample(scenes.crowded(0).x.astype(np.complex64), PATTERN)
    if not RECORDINGS.is_dir():
        pytest.skip("the folder of public recordings is absent; set MULTICOSET_RECORDINGS")
    return mc.sample(mc.read(RECORDINGS / "cell_1852.5M_19.2M.cs8").load()[0], PATTERN)


def record(name, samples=SAMPLES):
    return np.tile(loop(name), -(-samples // loop(name).shape[1]))[:, :samples].copy()


@pytest.mark.filterwarnings("ignore::multicoset.CrowdingWarning")
@pytest.mark.parametrize("band", ["steady", "crowded", "cellular"])
@pytest.mark.parametrize("job", JOBS)
def test_against_the_plain_estimate(job, band, race, report):
    y = record(band)
    one, two = (partial(JOBS[job], y, PATTERN, workers=count) for count in (1, 2))
    time, (plain, threaded) = race(one, partial(mc.estimate, y, PATTERN, workers=1), two, rounds=3)
    report(f"{job}: time over the plain estimate's", band, 1 / plain)
    report(f"{job}: speed on two threads over one", band, 1 / threaded)
    report(f"{job}: samples a second", band, y.size / time / 1e6, " M")


@pytest.mark.parametrize("job", JOBS)
def test_ten_times_the_length(job, race, report):
    runs = [
        partial(JOBS[job], record("crowded", n), PATTERN, workers=1) for n in (1 << 17, 10 << 17)
    ]
    report("ten times the length: time", job, race(*runs, rounds=1)[1][0])
    peaks = []
    for run in runs:
        tracemalloc.start()
        run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report("ten times the length: arrays' memory, results included", job, peaks[1] / peaks[0])


def solve_tiles(y, pattern, zoom):
    list(TileStream(TileSolver(Options(pattern), zoom, False)).solved([Block(y), 0], 1))


def test_tiles_against_their_peers(race, report):
    x = np.tile(scenes.crowded(0).x.astype(np.complex64), 8)
    y = mc.sample(x, PATTERN).copy()
    full_rate = partial(scipy.signal.spectrogram, x, 1, "hann", 512, 256, None, False, False)
    numpy = partial(reference.solve, loop("crowded")[:, :4100], PATTERN)
    _, ratios = race(partial(solve_tiles, y, PATTERN, 8), full_rate, numpy, rounds=3)
    report("tiles, crowded: speed over", "scipy.signal.spectrogram of every sample", ratios[0])
    report("tiles, crowded: speed over NumPy", "the tests' solver", ratios[1] * y.shape[1] / 4100)
