"""Intervals, holes that are safe, and warnings that track the error."""

import warnings

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from tests.common import RULER_7, SIXTEEN, SMALL, SOLVERS, draws, noise, nse, tones

NINE = mc.design_pattern(64)


@pytest.mark.parametrize("solver", ["nnls", "ls", "ml", "adaptive"])
@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_intervals_cover_as_often_as_they_say(solver, confidence):
    scene = signals.white(13) + signals.band(0, 1, 1) + signals.band(0.2, 0.6, 5)
    spectrum = mc.estimate(draws(scene, SMALL, 2000, 100), SMALL, solver=solver)
    low, high = spectrum.interval(confidence)
    covered = np.mean((low <= scene.subband_power(13)) & (scene.subband_power(13) <= high))
    assert confidence - 0.04 < covered < confidence + 0.08


@pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("pattern", [NINE, mc.Pattern(64, [0, 1, 4, 9, 11, 30])])
def test_an_emitter_hidden_by_estimation_noise_is_no_safe_hole(solver, pattern):
    scene = signals.white(64) + signals.band(-0.2, 0.25, 1e5) + signals.band(20 / 64, 1 / 64, 10)
    unsafe = safe = 0
    for y in draws(scene, pattern, 2000, 10):
        spectrum = mc.estimate(y, pattern, 64, solver=solver, **SOLVERS[solver])
        low, high = spectrum.interval()
        assert ((low >= 0) & (low <= high)).all()
        unsafe += any(a < 20 < b for a, b in spectrum.holes())
        safe += any(a < 20 < b for a, b in spectrum.holes(below=5.0))
    assert (unsafe >= 5, safe) == (True, 0)


@pytest.mark.parametrize("solver", ["ml", "adaptive"])
def test_holes_that_the_data_vouch_for_are_found(solver):
    y = (signals.white(64) + signals.band(8 / 64, 0.5 / 64, 1e4)).sample(SIXTEEN, 4000, 0)
    spectrum = mc.estimate(y, SIXTEEN, 64, solver=solver)
    assert spectrum.holes(below=2.0) == [(-32, 7.5), (8.5, 32)]
    assert spectrum.holes(below=np.full(64, 0.5)) == []
    expected = 1.96 * mc.expected_stderr(SIXTEEN, np.ones(64), 4000).mean()
    assert np.median(spectrum.detection_limit) == pytest.approx(expected, rel=0.25)
    with pytest.raises(ValueError, match="below must not be negative; it is not in decibels"):
        spectrum.holes(below=-90)


def test_warnings_track_the_error_on_the_papers_two_band_scenes():
    flagged, is_bad = [], []
    for seed in range(100):
        x = signals.two_bands(seed=seed).full_rate(128_000, seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            spectrum = mc.estimate(x, RULER_7, full_rate=True)
        flagged.append(bool(caught) or spectrum.check_fit().disagreement is not None)
        is_bad.append(nse(spectrum.power, signals.subband_power(x, 128)) > 0.2)
    flagged, is_bad = np.array(flagged), np.array(is_bad)
    assert flagged[is_bad].mean() >= 0.8
    assert flagged[~is_bad].mean() <= 0.1


@pytest.mark.parametrize("zoom", [1, 4])
@pytest.mark.parametrize("subbands", [(-11.75, 5.25), (-3, 3)])
def test_coherent_carriers_are_named(zoom, subbands):
    y = tones(SIXTEEN, np.array(subbands), 4000).sum(axis=0) + 0.1 * noise((16, 4000), True)
    fit = mc.estimate(y.real if subbands[0] == -3 else y, SIXTEEN, 64, zoom=zoom).check_fit()
    assert not fit
    assert fit.carriers == pytest.approx(subbands, abs=0.5 / zoom)
    assert "coherent tones" in str(fit)


@pytest.mark.parametrize("fault", ["gain", "swap", "skew"])
def test_a_samplers_fault_is_not_blamed_on_carriers(fault):
    scene = signals.white(0.01) + signals.tone(0.13) + signals.tone(-0.371)
    wrong = np.eye(16)[3] * 0.3
    faults = mc.Calibration(SIXTEEN, 1 + wrong * (fault == "gain"), None, wrong * (fault == "skew"))
    y = scene.sample(SIXTEEN, 8000, 0, faults=faults)
    fit = mc.estimate(y[[1, 0, *range(2, 16)]] if fault == "swap" else y, SIXTEEN).check_fit()
    assert (fit.ok, fit.carriers) == (False, None)


@pytest.mark.parametrize("seed", range(4))
def test_gain_errors_under_a_wide_signal_are_not_blamed_on_carriers(seed):
    y = (signals.white() + signals.band(0.1, 0.05, 100)).sample(SIXTEEN, 4096, seed)
    fit = mc.estimate(y * (1 + 0.05 * noise((16, 1), seed=seed)), SIXTEEN, zoom=8).check_fit(0.5)
    assert (fit.ok, fit.carriers) == (False, None)
