"""Bose–Chowla covers, and the released designs that they must leave alone."""

import zlib

import pytest

import multicoset as mc
from multicoset._design import constructions
from tests.design.test_design import is_cover, lags

CHANNELS = {
    624: 30, 728: 32, 840: 34, 960: 37, 1023: 37, 1368: 43, 1848: 50,
    2208: 54, 2400: 56, 2808: 61, 3480: 67, 3720: 69, 4095: 72, 65_535: 275,
}  # fmt: skip


@pytest.mark.parametrize("order", [2, 3, 4, 5, 8, 9, 16, 25, 27, 31, 49, 64, 81])
def test_the_set_has_each_lag_outside_the_subgroup_once(order):
    period = order**2 - 1
    expected = {lag: 1 for lag in range(period) if lag % (order + 1)}
    assert lags(period, constructions.bose_chowla_set(order)) == expected


@pytest.mark.parametrize("period", CHANNELS)
def test_the_design_uses_the_cover(period):
    pattern = mc.design_pattern(period, budget=0)
    assert pattern.channels == CHANNELS[period]
    assert is_cover(period, pattern.offsets)


@pytest.mark.parametrize(
    ("period", "request_", "checksum"),
    [
        (624, {"sparsity": 624}, 3702134676),
        (624, {"channels": 31, "budget": 0.1}, 3702134676),
        (528, {}, 237418756),
        (1680, {}, 2679728244),
    ],
)
def test_released_designs_stay(period, request_, checksum):
    """The checksums are of release 0.1.0's offsets. The first is of its answer for 624 alone."""
    assert zlib.crc32(repr(mc.design_pattern(period, **request_).offsets).encode()) == checksum


def test_the_planner_offers_such_periods():
    assert (2400, 56) in [(c.pattern.period, c.pattern.channels) for c in mc.plan(2400, 1)]
