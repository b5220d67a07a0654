"""Where features meet: every route from samples to a spectrum must agree with the others."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from tests.common import HALF_STEPS, SMALL, SOLVERS, assert_close, noise, short_records


@settings(max_examples=3 * settings().max_examples)
@given(
    pattern=st.sampled_from([SMALL, HALF_STEPS]),
    real=st.booleans(),
    zoom=st.sampled_from([1, 1, 2, 5]),
    calibrated=st.booleans(),
    solver=st.sampled_from(list(SOLVERS)),
    lengths=st.tuples(*[st.one_of(st.integers(12, 90), st.integers(90, 3000))] * 2),
)
def test_merged_resumed_and_one_shot_agree(pattern, real, zoom, calibrated, solver, lengths):
    ramp = np.linspace(-1, 1, pattern.channels)
    faults = mc.Calibration(pattern, 1 + ramp / 9, 3 * ramp, ramp / 50) if calibrated else None
    scene = signals.white(1, real=real) + signals.band(0.25, 0.04, 2, real=real)
    first, second = (scene.sample(pattern, n, i, faults=faults) for i, n in enumerate(lengths))
    options, method = {"zoom": zoom, "calibration": faults}, {"solver": solver, **SOLVERS[solver]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.MulticosetWarning)
        merged = mc.Estimator(pattern, **options).merge(
            mc.Estimator(pattern, **options).update(first)
        )
        alone = mc.estimate(first, pattern, **options, **method)
        assert_close(merged.spectrum(**method).covariance, alone.covariance, 1e-12)

        resumed = pickle.loads(pickle.dumps(merged.update(second)))
        spectrum = pickle.loads(pickle.dumps(resumed.spectrum(**method)))
        np.testing.assert_array_equal(spectrum.power, merged.spectrum(**method).power)
        assert spectrum.samples == sum(lengths)
        assert spectrum.power.shape == spectrum.stderr.shape == (pattern.period * zoom,)
        assert np.isfinite(spectrum.stderr).all()
        assert spectrum.occupied().dtype == bool
        assert 0 <= spectrum.check_fit().p_value <= 1
    # The faults would add 3 to 9 if they were left in; the margin is a short record's scatter.
    measured = np.trace(spectrum.covariance, axis1=-2, axis2=-1).real.sum() / pattern.channels
    if not (real and zoom > 1):
        assert measured == pytest.approx(3, rel=8 / np.sqrt(max(lengths)))


@short_records
def test_two_short_records_count_with_the_filter_that_fits_them():
    records = noise((2, 4, 30))
    total = mc.Estimator(SMALL).merge(mc.Estimator(SMALL).update(records[0])).update(records[1])
    expected = mc.estimate(records, SMALL).covariance.mean(axis=0)
    for estimator in (total, pickle.loads(pickle.dumps(total))):
        assert_close(estimator.spectrum().covariance, expected, 1e-12)
    with pytest.raises(ValueError, match="too few samples: got 30"):
        mc.Estimator(SMALL).merge(total)


class TestUnitsOfDcOffsets:
    COUNTS = (300 * noise((4, 4000)) + [[1000], [-20], [3], [0]]).astype(np.int16)

    @pytest.fixture
    def recording(self, tmp_path):
        np.save(tmp_path / "y.npy", self.COUNTS)
        return mc.read(tmp_path / "y.npy", SMALL, fs=1)

    @pytest.mark.parametrize("stored", [np.int16, np.float32])
    @pytest.mark.parametrize("zoom", [1, 4])
    def test_counts_are_converted_for_a_file_and_refused_for_its_array(
        self, recording, stored, zoom
    ):
        options = {"calibration": mc.calibrate(self.COUNTS.astype(stored), SMALL), "zoom": zoom}
        power = mc.estimate(self.COUNTS.astype(float), SMALL, **options).power
        assert power.sum() == pytest.approx(300**2, rel=0.05)
        assert_close(recording.estimate(**options).power * 2**30, power, 1e-5)
        scaled, dask = recording.load(), pytest.importorskip("dask.array")
        for route in (
            lambda: mc.estimate(scaled, SMALL, **options),
            lambda: mc.estimate(dask.from_array(scaled, (4, 900)), SMALL, **options),
            lambda: mc.spectrogram(scaled, SMALL, **options),
            lambda: mc.Estimator(SMALL, **options).update(scaled),
        ):
            with pytest.raises(ValueError, match="in a converter's counts"):
                route()

    @pytest.mark.parametrize("stored", [np.int16, np.float32])
    def test_scaled_offsets_are_refused_for_counts(self, recording, stored):
        calibration = mc.calibrate(recording.load(), SMALL)
        with pytest.raises(ValueError, match="scaled to ±1"):
            mc.estimate(self.COUNTS.astype(stored), SMALL, calibration=calibration)


@pytest.mark.parametrize(
    "pattern", [mc.Pattern(7, [0, 1, 2, 4, 5]), mc.Pattern(8, [0, 0.7, 1.9, 3.2, 4.1, 6.6])]
)
@pytest.mark.parametrize("channel", range(5))
def test_the_cost_of_a_lost_channel_is_what_simulation_shows(pattern, channel):
    y = np.array([signals.white().sample(pattern, 600, seed) for seed in range(400)])
    rest, remaining, cost = mc.drop_channel(y, pattern, channel)
    before, after = (
        np.sqrt(mc.estimate(*pair, solver="ls").power.var(axis=0).mean())
        for pair in ((y, pattern), (rest, remaining))
    )
    stated = float(cost.rpartition(" ")[2][:-1]) / 100 * (-1 if "fall by" in cost else 1)
    assert 1 + stated == pytest.approx(after / before, rel=0.06)


@pytest.mark.parametrize("weights", [[0.5, 0.5], np.array([0.5, 0.5])])
def test_a_window_with_a_list_among_its_parameters(weights, tmp_path):
    bank, y = mc.FilterBank(window=("general_cosine", weights)), noise((4, 500))
    mc.Estimator(SMALL, filter_bank=bank).update(y).save(tmp_path / "state")
    expected = mc.estimate(y, SMALL, filter_bank=mc.FilterBank(window="hann"))
    assert_close(mc.Estimator.load(tmp_path / "state").spectrum().power, expected.power, 1e-9)


def test_a_window_that_cannot_be_hashed():
    y = noise((4, 500))
    banks = [mc.FilterBank(window=w) for w in (np.poly1d([-1, 0, 1]), lambda u: 1 - u * u)]
    assert_close(*(mc.estimate(y, SMALL, filter_bank=bank).power for bank in banks), 1e-12)
