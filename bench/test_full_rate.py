"""From a full-rate signal to its spectrum, against only reading it."""

from functools import partial

import numpy as np
import pytest

import multicoset as mc

PATTERN = mc.design_pattern(128)


@pytest.fixture(scope="module")
def x():
    return np.random.default_rng(0).standard_normal(1 << 25, np.float32)


def test_array(x, race, report):
    ours = partial(mc.estimate, x, PATTERN, full_rate=True, workers=1)
    _, (scan,) = race(ours, x.max)
    report("full rate, L=128: time over only reading the array, as x.max()", "float32", 1 / scan)
