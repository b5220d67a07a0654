"""Interleaved converters, and low tones."""

import numpy as np
import pytest

import multicoset as mc
from calibration import interleaved_trial, random_faults, rms
from multicoset import signals
from tests.common import SIXTEEN

TEN = mc.design_pattern(16, channels=10)


def capture(pattern, truth, seed, real=True, tone=18.3e6):
    scene = signals.white(1e-4, real=real) + signals.tone(tone, fs=3e9, real=real)
    return scene.sample(pattern, 1024, seed, faults=truth)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("cores", [None, 4])
def test_a_low_tone_has_honest_errors(cores, real):
    scores = []
    for seed in range(30):
        truth = random_faults(TEN, seed, skew=0.02, dc=0.01, real=real, cores=4)
        found = mc.calibrate(capture(TEN, truth, seed, real), TEN, 3e9, 18.3e6, cores=cores)
        errors = np.subtract(
            *([c.gains, c.skews, c.dc_offsets] for c in (found, truth)),
        )
        scores.append(errors / [found.gain_stderr, found.skew_stderr, found.dc_stderr])
    assert all(0.7 < rms(kind) < 1.3 for kind in np.swapaxes(scores, 0, 1))


def test_cores_lower_the_false_subbands():
    trials = [interleaved_trial(SIXTEEN, seed, 4) for seed in range(5)]
    uncalibrated, calibrated = np.median(trials, axis=0)[:2]
    assert calibrated < uncalibrated - 6


def test_skews_lost_in_a_low_tones_noise_stay_zero():
    found = [
        mc.calibrate(capture(SIXTEEN, None, seed, tone=5e6), SIXTEEN, 3e9, 5e6) for seed in range(9)
    ]
    assert np.median([rms(each.skews) for each in found]) == 0
    assert all("the tone is low" in each.verdict for each in found)


def test_the_wrong_number_of_cores_is_noticed():
    y = capture(TEN, random_faults(TEN, 0, cores=4), 0, tone=1.1e9)
    assert "disagree" in mc.calibrate(y, TEN, 3e9, 1.1e9, cores=2).verdict
    assert "disagree" not in mc.calibrate(y, TEN, 3e9, 1.1e9, cores=4).verdict


def test_cores_pool_the_means_and_levels():
    y = capture(TEN, random_faults(TEN, 0, dc=1, real=True), 0)
    same_core = np.array(TEN.offsets) % 4 == TEN.offsets[0] % 4
    assert mc.calibrate(y, TEN, cores=4).dc_offsets[0] == pytest.approx(y[same_core].mean())
