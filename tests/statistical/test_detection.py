"""Occupied subbands and holes."""

import numpy as np
import pytest
from common import SIXTEEN, SMALL, draws, noise, tones

import multicoset as mc
from multicoset import signals


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("samples", [200, 1000])
def test_false_alarm_rate_in_white_noise(samples, is_complex):
    y = noise((1200, 16, samples), is_complex).astype("c8" if is_complex else "f4")
    spectrum = mc.estimate(y, SIXTEEN, fs=5.0)
    for rate in (0.1, 0.01, 0.001):
        assert rate / 2 <= spectrum.occupied(rate, (1 + is_complex) / 5.0).mean() <= 2 * rate
    assert 0.005 <= spectrum.occupied(0.01).mean() <= 0.02


@pytest.mark.parametrize("solver", ["nnls", "ml"])
def test_false_alarm_rate_beside_an_interferer(solver):
    y = draws(signals.white(64) + signals.band(10 / 64, 0.5 / 64, 1e5), SIXTEEN, 2048, 120)
    alarms = np.delete(
        mc.estimate(y, SIXTEEN, fs=64, solver=solver).occupied(0.01, 1.0), 42, axis=1
    )
    assert 0.005 <= alarms.mean() <= 0.02


def test_only_the_likelihood_finds_a_weak_signal_beside_two_strong_ones():
    scene = signals.white(64) + signals.band(-7 / 64, 0.8 / 64, 1.0)
    scene += signals.band(10 / 64, 0.8 / 64, 1e5) + signals.band(-25 / 64, 0.8 / 64, 1e5)
    y = draws(scene, SIXTEEN, 8192, 10)
    assert mc.estimate(y, SIXTEEN, solver="ml").occupied()[:, 25].all()
    assert not mc.estimate(y, SIXTEEN).occupied()[:, 25].any()


@pytest.mark.parametrize("solver", ["nnls", "ls", "ml"])
@pytest.mark.parametrize("busy", [0.0, 0.4, 0.8])
def test_the_floor_is_found_in_a_crowded_band(solver, busy):
    scene = signals.white(3.0) + signals.band(0, busy + 1e-9, 9.0 * busy)
    spectrum = mc.estimate(scene.sample(SIXTEEN, 20_000, 0), SIXTEEN, fs=2.0, solver=solver)
    assert spectrum.noise_density() == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize("solver", ["nnls", "ml"])
@pytest.mark.parametrize(("channels", "period", "samples"), [(25, 64, 4096), (50, 128, 2048)])
def test_the_papers_notches(solver, channels, period, samples):
    pattern = mc.design_pattern(period, channels=channels)
    y = signals.notched().sample(pattern, samples, 0)
    holes = mc.estimate(y, pattern, 2e9, solver=solver).holes()
    assert len(holes) == 4
    for (low, high), centre in zip(holes, (-700e6, -300e6, 300e6, 700e6), strict=True):
        assert (low, high) == pytest.approx((centre - 40e6, centre + 40e6), abs=1.05 * 2e9 / period)


def test_a_single_burst_does_not_hide_behind_its_own_error_bar():
    y = noise((16, 8192), True)
    y[:, 4000:4100] += 4 * tones(SIXTEEN, 9.1, 100)
    spectrum = mc.estimate(y, SIXTEEN)
    assert spectrum.power[41] < 2 * spectrum.stderr[41]
    assert np.flatnonzero(spectrum.occupied(1e-4)).tolist() == [41]


def test_intervals_tile_the_band():
    pattern = mc.design_pattern(8)
    y = 0.1 * noise((4, 5000), True) + tones(pattern, np.array([-3.9, 1.2]), 5000).sum(axis=0)
    spectrum = mc.estimate(y, pattern, fs=8, center_frequency=100, solver="ml")
    assert spectrum.occupied_bands(1e-6) == [(96, 96.5), (100.5, 101.5), (103.5, 104)]
    assert spectrum.holes(1e-6) == [(96.5, 100.5), (101.5, 103.5)]
    assert spectrum.holes(1e-6, min_width=3) == [(96.5, 100.5)]


def test_bad_arguments():
    spectrum = mc.estimate(noise((4, 500)), SMALL)
    for arguments, message in [
        ((0,), "between 0 and 1"),
        ((0.1, -90), "decibels"),
        ((0.1, [1, 2]), "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            spectrum.occupied(*arguments)
    with pytest.raises(ValueError, match="batch"):
        mc.estimate(noise((2, 4, 500)), SMALL).holes()


@pytest.mark.parametrize("solver", ["nnls", "ml"])
@pytest.mark.parametrize("skew", [0, 0.01])
@pytest.mark.parametrize(("channels", "spacing"), [(12, 4), (16, 2)])
def test_one_emitter_over_a_low_floor_below_full_rank(channels, spacing, skew, solver):
    pattern = mc.design_pattern(64, channels=channels, min_spacing=spacing)
    faults = mc.Calibration(pattern, skews=skew * noise(channels))
    y = (signals.band(10 / 64, 0.8 / 64) + signals.white(1e-3)).sample(
        pattern, 8192, 0, faults=faults
    )
    occupied = mc.estimate(y, pattern, solver=solver, calibration=faults).occupied(
        noise_density=1e-3
    )
    assert occupied[42]
    assert occupied.sum() <= 3


@pytest.mark.parametrize(
    ("period", "samples", "zoom"), [(8, 1000, 1), (16, 1000, 1), (16, 256, 16)]
)
def test_an_estimated_floor_keeps_the_false_alarm_rate_with_little_data(period, samples, zoom):
    pattern = mc.design_pattern(period)
    spectrum = mc.estimate(noise((1600 // zoom, pattern.channels, samples)), pattern, zoom=zoom)
    assert spectrum.occupied(0.005).mean() <= 0.01
    assert spectrum.noise_density().mean() == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("level", [1e-140, 1, 1e30, 1e140])
def test_a_constant_at_any_scale(level):
    spectrum = mc.estimate(np.full((4, 1000), level), SMALL, zoom=8)
    assert not any(low < 0 < high for low, high in spectrum.holes())
