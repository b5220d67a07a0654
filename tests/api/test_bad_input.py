"""Degenerate input: each error names its cause."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import _core
from tests.common import SMALL, SOLVERS, noise

Y = noise((4, 1000))
ENTRY_POINTS = {
    "estimate": lambda y: mc.estimate(y, SMALL),
    "zoom": lambda y: mc.estimate(y, SMALL, zoom=8),
    "stream": lambda y: mc.Estimator(SMALL).update(y[:, :300]).update(y[:, 300:]),
    "delay": lambda y: mc.fractional_delay(y, SMALL),
    "correlate": mc.correlate,
    "calibrate": lambda y: mc.calibrate(y, SMALL),
    "spectrogram": lambda y: mc.spectrogram(y, SMALL, frame=250),
}


@pytest.mark.parametrize("entry", ENTRY_POINTS)
@pytest.mark.parametrize("index", [0, 1, 299, 300, 517, 993, 999])
@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_non_finite_samples_are_located(entry, index, value, name):
    for dtype, bad in (("f4", value), ("f2", value), ("c16", complex(0, value))):
        y = Y.astype(dtype)
        y[1, index] = bad
        with pytest.raises(ValueError, match=f"{name} in channel 1 at index {index};"):
            ENTRY_POINTS[entry](y)


def test_the_record_of_a_batch_is_named():
    y = noise((2, 3, 4, 500))
    y[1, 2, 3, 44] = np.nan
    with pytest.raises(ValueError, match=r"channel 3 at index 44 of record \[1, 2\]"):
        mc.estimate(y, SMALL)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y.T, r"transpose would fit, so pass y\.T"),
        (Y[:3], r"\(3, 1000\).*4 channels"),
        (Y[0], r"multicoset\.sample"),
        (Y[:, :9], "too few samples: got 9 per channel.*at least 10"),
        (Y[:, :0], "too few samples"),
        (Y * 1e200, "too large"),
        (Y.astype(str), "real or complex numbers"),
        (None, "real or complex numbers"),
        ([[1, 2], [1], [1], [1]], "rectangular|real or complex"),
        (np.ma.masked_greater(Y, 2), "masked"),
    ],
)
def test_bad_samples(y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mc.estimate(y, SMALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": 0}, "fs must be positive, got 0"),
        ({"fs": -1.5}, "fs must be positive"),
        ({"fs": np.nan}, "fs must be finite"),
        ({"fs": "2e9"}, "fs must be a real number"),
        ({"center_frequency": np.inf}, "center_frequency must be finite"),
        ({"solver": "magic"}, "solver must be one of"),
        ({"solver": "iht"}, "needs sparsity"),
        ({"solver": "iht", "sparsity": 14}, "sparsity must be at most 13"),
        ({"solver": "iht", "sparsity": 1}, "at least 2 for a real signal"),
        ({"sparsity": 3}, "leave it out"),
        ({"tolerance": 0.1}, "leave it out"),
        ({"workers": 0}, "workers must not be 0"),
        ({"zoom": 0}, "zoom must be at least 1"),
        ({"zoom": 2.5}, "zoom must be an integer"),
        ({"zoom": 10**12}, "zoom must be at most"),
        ({"zoom": 2000}, "too few samples.*zoom=2000"),
        ({"zoom": 2, "filter_bank": mc.FilterBank()}, "one of the two"),
        ({"filter_bank": 32}, "filter_bank must be a multicoset.FilterBank"),
        ({"calibration": "cal.json"}, "calibration must be a multicoset.Calibration"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mc.estimate(Y, SMALL, **options)


@pytest.mark.parametrize(
    ("period", "offsets", "message"),
    [
        (8, [0, 3, 3], "offset 3 is repeated"),
        (8, [0, 9], "offset 9 is out of range"),
        (8, [-1, 2], "offset -1 is out of range"),
        (8, [1, 2, 8], "count from 1, as in MATLAB"),
        (8, [], "empty"),
        (8, [0, np.nan], "finite"),
        (8, "012", "sequence of numbers"),
        (8, [[0, 1]], "real number"),
        (0, [0], "period must be at least 1"),
        (7.5, [0], "period must be an integer"),
        (10**9, [0], "period must be at most"),
        (10_000, [0, 0.5], "at most 4096"),
        (10_000, range(10**12), "at most 1024 channels"),
    ],
)
def test_bad_patterns(period, offsets, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mc.Pattern(period, offsets)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("zoom", [1, 4])
def test_silence(solver, zoom):
    spectrum = mc.estimate(np.zeros((4, 900)), SMALL, solver=solver, zoom=zoom, **SOLVERS[solver])
    assert not spectrum.power.any()
    assert not spectrum.stderr.any()
    assert spectrum.holes() == [(-0.5, 0.5)]
    assert spectrum.check_fit()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_any_units(solver, scale):
    unit, scaled = (mc.estimate(Y * k, SMALL, solver=solver, **SOLVERS[solver]) for k in (1, scale))
    np.testing.assert_allclose(scaled.power / scale**2, unit.power, atol=1e-8)
    np.testing.assert_allclose(scaled.stderr / scale**2, unit.stderr, atol=1e-8)
    np.testing.assert_array_equal(scaled.occupied(0.1), unit.occupied(0.1))


@pytest.mark.parametrize("zoom", [1, 4])
def test_an_empty_batch(zoom):
    assert mc.estimate(np.zeros((0, 4, 100)), SMALL, zoom=zoom).stderr.shape == (0, 13 * zoom)


def test_the_core_checks_what_would_make_it_read_out_of_bounds():
    bank = _core.FilterBank(np.ones((4, 2, 5)), 2)
    for call in (
        lambda: bank.covariances(Y, [0, 499], None, None, 1),
        lambda: bank.covariances(Y, [5, 2], None, None, 1),
        lambda: bank.covariances(Y, [], None, None, 1),
        lambda: bank.covariances(Y, [0, 1], [0, 1, 2, 4], None, 1),
        lambda: bank.covariances(Y, [0, 1], None, [0j], 1),
        lambda: bank.delay(Y[:3], 1),
        lambda: _core.FilterBank(np.ones((4, 2, 5)), 0),
        lambda: _core.GramMatrix.dense(np.ones((2, 3)), 2),
        lambda: _core.GramMatrix.dense(np.eye(2), 2).nnls(np.ones(3), None, 1),
        lambda: _core.dense_nnls(np.eye(2), np.ones(3), 9),
    ):
        with pytest.raises(ValueError, match=r"must|need|outside"):
            call()


@pytest.mark.parametrize("function", [mc.estimate, mc.survey, mc.calibrate])
def test_a_recording_in_place_of_its_samples(tmp_path, function):
    pattern = mc.Pattern(7, [0, 1, 3])
    np.save(tmp_path / "y.npy", np.ones((3, 100)))
    with pytest.raises(TypeError, match=r"got a Recording; pass the result of its load\(\)"):
        function(mc.read(tmp_path / "y.npy", pattern), pattern)
