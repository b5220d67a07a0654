"""Many short records at once, and a calibration's cost."""

from functools import partial

import numpy as np
import pytest

import multicoset as mc

PATTERN = mc.design_pattern(40, channels=16)


def noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("bank", [None, mc.FilterBank.ideal()], ids=["default", "ideal"])
@pytest.mark.parametrize("workers", [1, None])
def test_a_batch_against_a_loop(bank, workers, race, report):
    y = noise(2000, 16, 64) + 3 * mc.signals.band(0.2, 0.2).sample(PATTERN, 64, 0)

    def occupied(records):
        return mc.estimate(records, PATTERN, filter_bank=bank, workers=workers).occupied()

    _, (ratio,) = race(partial(occupied, y), lambda: list(map(occupied, y)), rounds=3)
    report(f"a batch's speed over a loop's: {bank or 'default bank'}", f"workers={workers}", ratio)


@pytest.mark.parametrize("order", ["C", "F"], ids=["rows", "interleaved"])
@pytest.mark.parametrize("job", ["nnls", "ml at zoom 8", "survey"])
def test_every_fault_against_gains_and_skews(order, job, race, report):
    y, spread = np.asarray(noise(16, 1 << 19), np.complex64, order), np.linspace(-1, 1, 16)
    small = mc.Calibration(PATTERN, 1 + spread / 100, skews=spread / 100)
    whole = mc.Calibration(
        PATTERN,
        np.exp(3j * spread),
        skews=40 * np.round(3 * spread) + spread / 100,
        images=[0.03] * 16,
        responses=np.exp(0.1 * np.outer(spread, np.linspace(-1, 1, 9) ** 2)),
    )
    run = {
        "nnls": mc.estimate,
        "ml at zoom 8": partial(mc.estimate, solver="ml", zoom=8),
        "survey": mc.survey,
    }[job]
    rivals = (partial(run, y, PATTERN, calibration=c, workers=1) for c in (whole, small))
    _, (ratio,) = race(*rivals, rounds=5)
    report(f"time with every fault over that with gains and skews: {job}", order, 1 / ratio)
