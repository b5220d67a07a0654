"""Zoom and stored integers, against the plain estimate of complex64 in memory."""

import subprocess
import sys
from functools import cache, partial

import numpy as np
import pytest

import multicoset as mc
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block

SAMPLES = 1 << 19
CHUNK = 1 << 16
SIXTEEN = mc.design_pattern(64, channels=16)
EIGHT = mc.design_pattern(32, channels=8)


@cache
def noise(q, samples):
    return np.random.default_rng(0).standard_normal((q, 2 * samples), np.float32).view("c8")


def interleaved(y, part):
    """Return a block that views the samples as a file would hold them."""
    if part == "complex64":
        return Block(y.T.copy().T)
    zero = 128 * (part == "uint8")
    counts = (20 * y.T.copy().view("f4") + zero).astype(part)
    return Block(counts.view([("real", part), ("imag", part)]).T, zero=zero, scale=1 / 20)


def estimate(y, zoom=1, workers=1):
    return partial(mc.estimate, y, SIXTEEN, zoom=zoom, workers=workers)


def sums(block, zoom, segment=None):
    front_end = Options(EIGHT, zoom=zoom).front_end()
    groups = front_end.groups(block.length)
    return partial(front_end.sums, block, [*range(0, groups, segment or groups), groups], 1)


@pytest.mark.parametrize(
    ("zoom", "kind"),
    [(zoom, "4 to 64 (target 2×)") for zoom in (4, 8, 16, 32, 64)]
    + [(zoom, "256 and 1024 (target 3.5×)") for zoom in (256, 1024)]
    + [(zoom, "with odd factors") for zoom in (5, 17, 60, 61, 67, 1000)],
)
def test_zoom(zoom, kind, race, report):
    y = noise(16, SAMPLES)
    _, (ratio,) = race(estimate(y), estimate(y, zoom))
    report(f"time over plain's: zoom {kind}", f"zoom={zoom}", ratio)


@pytest.mark.parametrize("zoom", [16, 256])
@pytest.mark.parametrize("dtype", ["float32", "complex128"])
def test_zoom_of_other_types(zoom, dtype, race, report):
    y = noise(16, SAMPLES)
    y = (y.real if dtype == "float32" else y).astype(dtype)
    _, (ratio,) = race(estimate(y), estimate(y, zoom), rounds=5)
    report(f"time over plain's: zoom on {dtype}", f"zoom={zoom}", ratio)


@pytest.mark.parametrize("zoom", [16, 1024])
def test_zoom_on_two_threads(zoom, race, report):
    y = noise(16, SAMPLES)
    _, (ratio,) = race(estimate(y, zoom, workers=2), estimate(y, zoom))
    report("zoom: two threads against one", f"zoom={zoom}", ratio)


@pytest.mark.parametrize("zoom", [1, 16])
@pytest.mark.parametrize("part", ["int16", "int8", "uint8", "complex64"])
def test_interleaved_lanes(zoom, part, race, report):
    y = noise(8, CHUNK)
    jobs = sums(Block(y), zoom), sums(interleaved(y, part), zoom)
    ours, (ratio,) = race(*jobs, rounds=41, repeats=3)
    name = f"a chunk of 8 × {CHUNK} interleaved at zoom {zoom}"
    report(f"{name}: time over that of complex64 rows (target 1.2×)", part, ratio)
    report(f"{name}: rate", part, y.size / (ours * ratio) / 1e6, " MS/s")


@pytest.mark.parametrize("groups", [4, 16, 64])
def test_short_segments(groups, race, report):
    block = interleaved(noise(8, CHUNK), "int16")
    _, (ratio,) = race(sums(block, 16), sums(block, 16, groups), rounds=21)
    report("zoom 16 in short segments: time over that of one", f"{groups} groups", ratio)


def test_levels(race, report):
    block = interleaved(noise(8, CHUNK), "int16")
    _, (ratio,) = race(sums(block, 1), partial(block.levels, -32768, 32767), rounds=41)
    report("the check for clipping: time over the filter bank's", "int16", ratio)


# In a process of its own, so that the core's memory counts too. Linux can reset the peak.
MEMORY = """
import re, sys, numpy as np, multicoset as mc
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
samples, zoom = map(int, sys.argv[1:])
pattern = mc.design_pattern(64, channels=16)
y = np.random.default_rng(0).standard_normal((16, 2 * samples), np.float32).view("c8")
mc.estimate(y[:, :1000], pattern, zoom=2)
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")
before = kilobytes("VmRSS")
mc.estimate(y, pattern, zoom=zoom, workers=1)
print(kilobytes("VmHWM") - before)
"""


@pytest.mark.parametrize("zoom", [16, 1024])
def test_ten_times_the_samples_and_the_zoom(zoom, race, report):
    cases = {
        "usual": (SAMPLES, zoom),
        "10 N": (10 * SAMPLES, zoom),
        "10 zoom": (SAMPLES, 10 * zoom),
        "both": (10 * SAMPLES, 10 * zoom),
    }
    _, ratios = race(*(estimate(noise(16, n), z) for n, z in cases.values()), rounds=3)
    for name, ratio in zip(list(cases)[1:], ratios, strict=True):
        report(f"from zoom {zoom} and N = {SAMPLES}: time", name, ratio)
    for name, sizes in cases.items() if sys.platform == "linux" else ():
        command = [sys.executable, "-c", MEMORY, *map(str, sizes)]
        megabytes = int(subprocess.check_output(command)) * 1024 / 1e6
        report(
            f"from zoom {zoom} and N = {SAMPLES}: memory beyond the input", name, megabytes, " MB"
        )
