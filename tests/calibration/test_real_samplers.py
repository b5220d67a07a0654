"""Offsets that are not integers, calibration, and a lost channel."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from multicoset._solvers.model import CirculantModel, model_for
from tests.common import (
    HALF_STEPS,
    RULER_10,
    SIXTEEN,
    SMALL,
    SOLVERS,
    assert_close,
    noise,
    nse,
    tones,
)
from tests.paper_reference import u_tilde

FS = 2e9
EIGHT_LANES = mc.Pattern(40, [0, 1.5, 2, 7.5, 11, 19.5, 24, 34.5])


class TestFractionalOffsets:
    @pytest.mark.parametrize("solver", SOLVERS)
    @pytest.mark.parametrize("zoom", [1, 4])
    @pytest.mark.parametrize("pattern", [HALF_STEPS, mc.Pattern(15, [0, 0.5, 2, 4.5, 7, 10.3])])
    def test_tones_keep_their_sign_up_to_the_band_edge(self, pattern, solver, zoom):
        frequencies = np.array([3, -5, 0.5 * pattern.period - 0.25, 0.25 - 0.5 * pattern.period])
        y = tones(pattern, frequencies, 1000)
        spectrum = mc.estimate(
            y, pattern, pattern.period, solver=solver, zoom=zoom, **SOLVERS[solver]
        )
        distance = (spectrum.frequencies - frequencies[:, None] + 1) % pattern.period - 1
        near = np.abs(distance) < 0.3
        assert (spectrum.power * near).sum(axis=1) == pytest.approx(
            1, abs=0.05 if solver == "l1" else 0.005
        )
        assert np.abs(spectrum.power[~near]).max() < 2e-3

    @pytest.mark.parametrize("real", [False, True])
    def test_a_dense_scene_on_eight_lanes(self, real):
        scene = signals.white(real=real) + signals.band(-0.2, 0.15, 2, real=real)
        y = scene.sample(EIGHT_LANES, 60_000, 0)
        estimator = mc.Estimator(EIGHT_LANES).update(y[:, :777]).update(y[:, 777:])
        assert EIGHT_LANES.is_full_rank
        assert nse(estimator.spectrum().power, scene.subband_power(40)) < 0.01

    def test_least_squares_solves_the_public_matrix_when_nothing_is_spare(self):
        pattern = mc.Pattern(13, [0, 1.1, 3, 8.9])
        spectrum = mc.estimate(noise((4, 500), True), pattern, solver="ls")
        expected = np.linalg.solve(mc.measurement_matrix(pattern), u_tilde(spectrum.covariance))
        assert_close(spectrum.power, expected, 1e-10)

    def test_whole_offsets_keep_the_circulant(self):
        assert isinstance(model_for(mc.Pattern(8, [0.0, 1.0, 2.0, 4.0]), True), CirculantModel)

    def test_a_full_rate_signal_cannot_supply_them(self):
        with pytest.raises(ValueError, match="not integers"):
            mc.sample(np.zeros(100), HALF_STEPS)


def faults(real, seed=1):
    gains, skews, first, second = np.random.default_rng(seed).standard_normal((4, 16))
    gains, skews = 1 + 0.01 * (gains - gains.mean()), 0.01 * (skews - skews.mean())
    return mc.Calibration(SIXTEEN, gains, 3 * (first if real else first + 1j * second), skews)


def tone_in_noise(frequency, real, seed, power=1e6):
    scene = signals.white(64, real=real) + signals.tone(frequency, power, fs=FS, real=real)
    return scene.sample(SIXTEEN, 8192, seed, faults=faults(real))


@pytest.mark.parametrize("real", [False, True])
class TestCalibration:
    @pytest.mark.parametrize(
        ("tone", "given"), [(311e6, 311.2e6), (-820e6, -820.001e6), (305.5e6, 312e6)]
    )
    def test_measures_the_faults(self, real, tone, given):
        measured = mc.calibrate(
            tone_in_noise(tone, real, 0), SIXTEEN, FS, given + 5e9, center_frequency=5e9
        )
        assert measured.tone - 5e9 == pytest.approx(tone, abs=5)
        np.testing.assert_allclose(measured.gains, faults(real).gains, atol=4e-4)
        np.testing.assert_allclose(measured.skews, faults(real).skews, atol=4e-4)
        np.testing.assert_allclose(measured.dc_offsets, faults(real).dc_offsets, atol=0.35)

    @pytest.mark.parametrize("frequency", [311e6, -777e6, 995e6])
    def test_removes_false_emitters(self, real, frequency):
        calibration = mc.calibrate(tone_in_noise(311e6, real, 0), SIXTEEN, FS, 311e6)
        y = tone_in_noise(frequency, real, 1)
        quiet = signals.tone(frequency, fs=FS, real=real).subband_power(64) == 0
        corrected = mc.estimate(y, SIXTEEN, FS, solver="ml", calibration=calibration)
        assert np.abs(10 * np.log10(corrected.power[quiet])).max() < 2
        assert corrected.check_fit()
        raw = mc.estimate(y, SIXTEEN, FS, solver="ml")
        assert 10 * np.log10(raw.power[quiet].max()) > 12
        assert not raw.check_fit()

    @pytest.mark.parametrize("zoom", [1, 4])
    @pytest.mark.parametrize("solver", SOLVERS)
    def test_gain_and_offset_are_undone_exactly(self, real, solver, zoom):
        y, known = noise((4, 600), not real), mc.Calibration(SMALL, [1, 2, -0.5, 1], [5, 0, -3, 1])
        faulty = y * np.array(known.gains)[:, None] + np.array(known.dc_offsets)[:, None]
        options = {"solver": solver, "zoom": zoom, **SOLVERS[solver]}
        corrected = mc.Estimator(SMALL, calibration=known, zoom=options.pop("zoom")).update(faulty)
        assert_close(
            corrected.spectrum(**options).power,
            mc.estimate(y, SMALL, zoom=zoom, **options).power,
            1e-9,
        )

    def test_gain_and_offset_from_the_data_alone(self, real):
        truth = mc.Calibration(SMALL, [0.8, 1.2, 1.1, 0.9], [1, -2, 0, 0.5])
        y = (signals.white(real=real) + signals.band(0.2, 0.1, real=real)).sample(
            SMALL, 50_000, 0, faults=truth
        )
        blind = mc.calibrate(y, SMALL)
        np.testing.assert_allclose(blind.gains, truth.gains, atol=0.012)
        np.testing.assert_allclose(blind.dc_offsets, truth.dc_offsets, atol=0.03)
        assert not any(blind.skews)

    @pytest.mark.parametrize(
        ("tone", "power", "given", "message"),
        [
            (311e6, 0, 311e6, "found no tone"),
            (311e6, 1e6, 322e6, "found no tone|do not match"),
            (311e6, 1e6, 311e6 + FS / 64, "do not match the pattern"),
            (311e6, 20, 311e6, "stronger or higher"),
            (0.2e6, 1e6, 0.2e6, "stronger or higher"),
            (312.5e6, 1e6, 312.5e6, "confuses it with DC"),
            (311e6, 1e6, 1.2e9, "within fs/2"),
        ],
    )
    def test_refuses_an_absent_or_unsuitable_tone(self, real, tone, power, given, message):
        with pytest.raises(ValueError, match=message):
            mc.calibrate(tone_in_noise(tone, real, 0, power), SIXTEEN, FS, given)

    def test_refuses_a_dead_channel(self, real):
        y = tone_in_noise(311e6, real, 0)
        y[5] = 0
        for tone in (311e6, None):
            with pytest.raises(ValueError, match="channel 5 carries almost no signal"):
                mc.calibrate(y, SIXTEEN, FS, tone)

    def test_round_trip_and_another_pattern(self, real, tmp_path):
        faults(real).save(tmp_path / "cal.json")
        assert mc.Calibration.load(tmp_path / "cal.json") == faults(real)
        with pytest.raises(ValueError, match="the calibration is for"):
            mc.estimate(noise((10, 500)), RULER_10, calibration=faults(real))


def test_a_complex_calibration_refuses_real_samples():
    with pytest.raises(ValueError, match="for complex samples"):
        mc.estimate(noise((16, 500)), SIXTEEN, calibration=faults(real=False))


class TestLostChannel:
    def test_the_stated_cost_is_the_true_one(self):
        y, pattern, cost = mc.drop_channel(noise((16, 50)), SIXTEEN, 3)
        np.testing.assert_array_equal(y[3], noise((16, 50))[4])
        assert pattern.offsets == SIXTEEN.offsets[:3] + SIXTEEN.offsets[4:]
        before, after = (
            np.linalg.norm(mc.expected_stderr(p, np.ones(64), 1, solver="ls"))
            for p in (SIXTEEN, pattern)
        )
        assert cost.endswith(f"grow by {after / before - 1:.0%}")

    def test_lost_lags_are_named(self):
        assert (
            "from 13 to 7 of 13 (lags lost: 4, 5, 6)"
            in mc.drop_channel(noise((4, 50)), SMALL, 0).cost
        )

    def test_a_calibration_follows(self):
        shorter = faults(False).without(0)
        assert (shorter.pattern, shorter.skews) == (SIXTEEN.without(0), faults(False).skews[1:])
