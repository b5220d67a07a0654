"""`extract` against the plain estimate of the same samples."""

from functools import partial

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals

PATTERN = mc.design_pattern(64, channels=16)
LOOP, SAMPLES = 1 << 15, 1 << 21


def record(real, bursts):
    """A band at 20 dB, and one 40 dB stronger that aliases onto it, steadily or in bursts."""
    wanted = signals.white(real=real) + signals.band(10.3 / 64, 0.8 / 64, 1.25, real=real)
    strong = signals.band(-6.7 / 64, 0.8 / 64, 1.25e4, real=real)
    loops = [scene.sample(PATTERN, LOOP, seed) for seed, scene in enumerate([wanted, strong])]
    is_on = np.arange(LOOP) // 2048 % 3 == 0 if bursts else 1
    loop = (loops[0] + is_on * loops[1]).astype(np.float32 if real else np.complex64)
    return np.tile(loop, SAMPLES // LOOP)


@pytest.mark.parametrize("real", [False, True], ids=["complex", "real"])
@pytest.mark.parametrize(
    ("subbands", "bursts", "samples"),
    [
        (0.1, False, SAMPLES),
        (0.8, False, SAMPLES),
        (4, False, SAMPLES),
        (0.8, True, SAMPLES),
        (0.8, False, SAMPLES // 4),
        (0.8, False, LOOP),
    ],
)
def test_against_the_plain_estimate(subbands, bursts, samples, real, race, report):
    y = record(real, bursts)[:, :samples]
    band = ((10.3 - subbands / 2) / 64, (10.3 + subbands / 2) / 64)
    ours = partial(mc.extract, y, PATTERN, band=band, workers=1)
    _, (ratio,) = race(ours, partial(mc.estimate, y, PATTERN, workers=1), rounds=5)
    kind = f"{'real' if real else 'complex'}, {'bursts' if bursts else 'steady'}, N = {samples}"
    report(f"extract's time over the plain estimate's: {kind}", f"{subbands} subbands", 1 / ratio)
