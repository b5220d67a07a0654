"""Calibration with no tone. The truth is the simulated sampler's, or a direct derivative."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import calibration as example
import multicoset as mc
from calibration import NINE, random_faults, rms, three_emitters
from multicoset import signals
from multicoset._calibration import blind
from multicoset._calibration.joint_fit import information
from multicoset._solvers.model import model_for
from tests.common import HALF_STEPS, SIXTEEN, noise

SIX = mc.Pattern(12, [0, 1, 2, 3, 5, 8])


def two_bands(real=False, floor=1e-4):
    bands = signals.band(0.31, 0.03, real=real) + signals.band(-0.13, 0.03, 0.1, real=real)
    return bands + signals.white(floor, real=real)


def errors(found, truth, name="skews"):
    return np.subtract(getattr(found, name), getattr(truth, name))


@pytest.mark.parametrize("real", [False, True])
def test_as_good_as_the_true_calibration(real):
    trial = example.blind_trial(SIXTEEN, 0, real)
    assert abs(trial["blind - true"]) < 0.5
    assert trial["uncalibrated dB"] > trial["blind dB"] + 6


def test_nine_channels_and_large_skews():
    assert example.blind_trial(NINE, 0)["skew error"] < 1e-3
    assert example.blind_trial(SIXTEEN, 0, skew=0.1)["skew error"] < 1e-3


@pytest.mark.parametrize("real", [False, True])
def test_standard_errors_match_the_scatter(real):
    scores = {"gains": [], "skews": [], "dc_offsets": []}
    for seed in range(16):
        truth = random_faults(SIX, seed, dc=0.05, real=real)
        y = two_bands(real).sample(SIX, 2048, seed, faults=truth)
        found = mc.calibrate(y, SIX, blind=True)
        stated = (found.gain_stderr, found.skew_stderr, found.dc_stderr)
        for name, stderr in zip(scores, stated, strict=True):
            scores[name].append(errors(found, truth, name) / stderr)
    assert all(0.5 < rms(values) < 1.3 for values in scores.values())


@pytest.mark.parametrize("pattern", [SIX, HALF_STEPS])
def test_the_information_is_that_of_finite_differences(pattern, rng):
    model, channels = model_for(pattern, False), pattern.channels
    powers, shift = rng.uniform(0.1, 1, model.size) ** 4, 0.25

    def covariance(faults):
        gains, skews, phases = faults.reshape(3, channels, 1)
        turns = skews * (model.bands[:, None] + shift) / pattern.period
        columns = model.steering * np.exp(gains + 1j * phases + 2j * np.pi * turns)
        return np.mean([a * powers @ a.conj().T for a in columns], axis=0)

    fitted = covariance(np.zeros(3 * channels))
    slopes = [(covariance(h) - covariance(-h)) / 2e-6 for h in 1e-6 * np.eye(3 * channels)]
    changes = np.linalg.solve(fitted, np.array([*slopes, *model.covariance(np.eye(model.size))]))
    whole = np.einsum("iab,jba->ij", changes, changes).real
    whole[3 * channels :, 3 * channels :] *= 1 + np.eye(model.size) / 1000
    among, between = np.split(whole[: 3 * channels], [3 * channels], axis=1)
    expected = among - between @ np.linalg.solve(whole[3 * channels :, 3 * channels :], between.T)
    found = information(model, powers, shift, fitted, np.array(slopes), 1000, 3)
    np.testing.assert_allclose(found.fisher, expected, atol=1e-5)
    np.testing.assert_allclose(found.scatter, expected, atol=1e-5)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(64, 3000), st.booleans(), st.floats(-8, 1))
def test_a_good_sampler_is_left_alone(seed, samples, real, log_floor):
    y = two_bands(real, 10**log_floor).sample(SIX, samples, seed)
    assert mc.calibrate(y, SIX, blind=True) == mc.Calibration(SIX)


@pytest.mark.parametrize(
    ("pattern", "scene", "reason"),
    [
        (SIX, signals.white(), "nearly white"),
        (SIX, signals.white(1e-4) + signals.tone(0.31), "a lone tone"),
        (SIX, signals.tone(0.31, real=True), "a lone tone"),
        (SIX, signals.white(1e-4) + signals.tone(0.1) + signals.tone(0.35, 0.01), "a lone tone"),
        (mc.design_pattern(13), two_bands(), "no spare equations"),
    ],
)
def test_says_what_a_scene_cannot_determine(pattern, scene, reason):
    y = scene.sample(pattern, 20_000, 0, faults=random_faults(pattern, 0))
    found = mc.calibrate(y, pattern, blind=True)
    assert not any(found.skews)
    assert np.isinf(found.skew_stderr).all()
    assert reason in found.verdict.partition("skews not determined")[2]


def test_the_signals_own_lines_are_not_dc_offsets():
    lines = signals.tone(0, 4) + signals.tone(16 / 64, 1e4)
    y = (three_emitters(0) + lines).sample(SIXTEEN, 4096, 0)
    assert mc.calibrate(y, SIXTEEN, blind=True) == mc.Calibration(SIXTEEN)
    periodic = np.tile(noise(12), 2000) + 0.01 * noise(24_000, seed=1)
    assert mc.calibrate(mc.sample(periodic, SIX), SIX, blind=True) == mc.Calibration(SIX)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_scale_and_fractional_offsets(scale):
    truth = random_faults(HALF_STEPS, 0)
    y = scale * two_bands().sample(HALF_STEPS, 4096, 0, faults=truth)
    assert rms(errors(mc.calibrate(y, HALF_STEPS, blind=True), truth)) < 5e-4


class TestRefreshing:
    def test_follows_a_drift_and_keeps_what_holds(self):
        before = random_faults(SIX, 0, dc=0.1)
        y = two_bands().sample(SIX, 4096, 0, faults=before)
        assert blind.calibrate_blindly(y, SIX, before) == before
        after = replace(before, skews=random_faults(SIX, 1).skews)
        y = two_bands().sample(SIX, 4096, 1, faults=after)
        found = blind.calibrate_blindly(y, SIX, before)
        assert rms(errors(found, after)) < 5e-4
        assert (found.gains, found.dc_offsets) == (before.gains, before.dc_offsets)

    @pytest.mark.parametrize(
        ("y", "reason"), [(noise((6, 10)), "too few samples"), (np.zeros((6, 99)), "no signal")]
    )
    def test_an_unusable_block_changes_nothing(self, y, reason):
        previous = random_faults(SIX, 0)
        found = blind.calibrate_blindly(y, SIX, previous)
        assert found == previous
        assert reason in found.verdict
        with pytest.raises(ValueError, match=reason):
            mc.calibrate(y, SIX, blind=True)

    def test_a_long_capture_is_read_in_pieces_from_all_along_it(self, monkeypatch):
        monkeypatch.setattr(blind, "MOST_SAMPLES", 1 << 15)
        truth = random_faults(SIX, 0)
        late = two_bands().sample(SIX, 20_000, 0, faults=truth)
        y = np.hstack([0.01 * noise((6, 20_000), True), late])
        assert rms(errors(mc.calibrate(y, SIX, blind=True), truth)) < 1e-3
        endless = np.lib.stride_tricks.as_strided(noise(1 << 21), (6, 1 << 20), (8 << 17, 8))
        tracemalloc.start()
        blind.calibrate_blindly(endless, SIX)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < endless.size * 8 / 10


@pytest.mark.parametrize(
    "name",
    [
        "adsb_modes1_2M.cu8",
        "cell_1852.5M_19.2M.cs8",
        "mavic_air_2.sigmf-meta",
        "hf_jt9_jt65_12k.wav",
    ],
)
def test_recordings_through_a_good_sampler(recordings, name):
    found = mc.calibrate(mc.sample(example.load(recordings / name), SIXTEEN), SIXTEEN, blind=True)
    assert found == mc.Calibration(SIXTEEN, dc_units=found.dc_units)


def test_recordings_through_a_faulty_sampler(recordings):
    truth = random_faults(SIXTEEN, 0, gain=0.05, skew=0.05)
    x = example.load(recordings / "hf_jt9_jt65_12k.wav")
    found = mc.calibrate(example.through_faults(x, truth), SIXTEEN, blind=True)
    assert max(rms(errors(found, truth)), rms(errors(found, truth, "gains"))) < 0.01


def test_an_oscilloscopes_interleave_spurs_go(recordings):
    pattern = mc.design_pattern(16, channels=10)
    y = mc.sample(example.load(recordings / "scope_can_250M.rf32"), pattern)
    found = mc.calibrate(y, pattern, blind=True, cores=4)
    assert example.interleave_spurs(y, pattern, None).min() > 10
    assert example.interleave_spurs(y, pattern, found).max() < 3


def test_errors_and_verdict_are_stored_but_not_compared(tmp_path):
    found = mc.calibrate(noise((6, 999)), SIX, blind=True)
    found.save(tmp_path / "c.json")
    for copy in (mc.Calibration.load(tmp_path / "c.json"), pickle.loads(pickle.dumps(found))):
        assert vars(copy) == vars(found)
    bare = mc.Calibration(SIX, found.gains, found.dc_offsets, found.skews)
    assert (bare, hash(bare)) == (found, hash(found))
    assert found.without(0).gain_stderr == found.gain_stderr[1:]
    old = object.__new__(mc.Calibration)
    old.__setstate__({name: value for name, value in vars(bare).items() if "stderr" not in name})
    assert old.skew_stderr is None
    with pytest.raises(ValueError, match="skew_stderr must hold"):
        mc.Calibration(SIX, skew_stderr=[np.nan] * 6)


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        (SIX, {"tone": 0.1}, "not both"),
        (SIX, {"cores": 5}, "does not divide the period"),
        (HALF_STEPS, {"cores": 4}, "integers"),
        (mc.Pattern(2048, range(6)), {}, "periods up to 1024"),
    ],
)
def test_refusals(pattern, options, message):
    with pytest.raises(ValueError, match=message):
        mc.calibrate(noise((pattern.channels, 99)), pattern, blind=True, **options)


def test_the_command(command):
    truth = random_faults(SIX, 0, cores=4)
    np.save("y.npy", two_bands().sample(SIX, 4096, 0, faults=truth))
    line = "calibrate y.npy --period 12 --offsets 0,1,2,3,5,8 --rate 1M --blind"
    status, output, _ = command(f"{line} --cores 4 -o c.json")
    assert (status, "skews corrected" in output, "± skew" in output) == (0, True, True)
    found = mc.Calibration.load("c.json")
    assert rms(errors(found, truth)) < 5e-4
    assert found.skews[0] == pytest.approx(found.skews[5], abs=1e-15)
    assert "--tone or --blind" in command(f"{line} --tone 1k")[2]
