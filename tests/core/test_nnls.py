"""NNLS, judged by the KKT conditions and a recomputed residual."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import multicoset as mc
from multicoset import _core, _solvers, signals
from multicoset._solvers.model import model_for
from tests import paper_reference as paper
from tests.common import RULER_7, assert_close, noise


def assert_optimal(a, b, x, tolerance=1e-11):
    a, b = np.asarray(a, float), np.asarray(b, float)
    norms = np.linalg.norm(a, axis=0)
    gradient = a.T @ (b - a @ x) / np.where(norms, norms, 1)
    limit = tolerance * np.linalg.norm(b)
    assert (x >= 0).all()
    assert (gradient <= limit).all()
    assert (np.abs(gradient[x > 0]) <= limit).all()


def solve(a, b, tolerance=1e-11):
    x, rnorm = mc.nnls(a, b)
    assert_optimal(a, b, x, tolerance)
    residual = np.linalg.norm(np.asarray(a, float) @ x - b)
    assert rnorm == pytest.approx(residual, abs=tolerance * float(np.linalg.norm(b)))
    return x, rnorm


@pytest.mark.parametrize("shape", [(1, 1), (5, 3), (43, 128), (200, 150), (150, 600), (3, 400)])
def test_agrees_with_scipy(target, shape):
    a, b = noise(shape), noise(shape[0], seed=1)
    x, rnorm = solve(a, b)
    expected, expected_rnorm = scipy.optimize.nnls(a, b)
    assert rnorm == pytest.approx(expected_rnorm, abs=1e-10)
    if shape[0] >= shape[1]:
        np.testing.assert_allclose(x, expected, atol=1e-10)


@pytest.mark.parametrize("matrix_scale", [1e-200, 1e-20, 1, 1e20])
@pytest.mark.parametrize("vector_scale", [1e-20, 1e20, 1e100])
def test_any_scale(target, matrix_scale, vector_scale):
    a, b = noise((30, 20)), noise(30, seed=1)
    x, rnorm = mc.nnls(a * matrix_scale, b * vector_scale)
    unit, unit_rnorm = solve(a, b)
    np.testing.assert_allclose(x, unit * (vector_scale / matrix_scale), rtol=1e-10)
    assert rnorm == pytest.approx(unit_rnorm * vector_scale, rel=1e-12)


def test_an_answer_beyond_float64_is_refused():
    with pytest.raises(ValueError, match="rescale"):
        mc.nnls([[1e-200]], [1e200])


def test_rows_of_very_different_scale(target):
    assert mc.nnls(np.diag([1e20, 1e-20]), [1e20, 1e-20])[0] == pytest.approx([1, 1])


def test_single_precision_columns_over_five_decades(target, rng):
    a = (noise((60, 25)) * np.logspace(0, 5, 25)).astype(np.float32)
    truth = rng.uniform(1, 2, 25) / np.logspace(0, 5, 25)
    x, _ = solve(a, (a @ truth).astype(np.float32))
    np.testing.assert_allclose(x, truth, rtol=1e-4)


@pytest.mark.parametrize("difference", [0, 1e-15, 1e-13, 1e-10, 1e-7])
def test_repeated_zero_and_nearly_dependent_columns(target, difference):
    for seed in range(10):
        base = noise((40, 12), seed=seed)
        twins = base + difference * noise((40, 12), seed=99)
        a = np.hstack([base, np.zeros((40, 2)), twins, base[:, :6] + twins[:, 6:]])
        b = noise(40, seed=seed + 50)
        x, rnorm = solve(a, b)
        assert not x[12:14].any()
        assert rnorm <= scipy.optimize.nnls(base, b)[1] + 1e-12


def test_ill_conditioned_kernels(target):
    t = np.linspace(0, 1, 120)
    for a in (
        scipy.linalg.hilbert(30),
        np.exp(-np.outer(t, np.logspace(-1, 2, 200))),
        np.vander(t, 25),
    ):
        solve(a, a @ np.ones(a.shape[1]) + 1e-6 * noise(len(a)))


def test_a_small_residual_still_admits_nearly_dependent_columns(target, rng):
    """Sixteen lines from seventeen consecutive lags: other supports fit to within 1e-7."""
    a = mc.measurement_matrix(mc.Pattern(400, [0, 14, 15, 18, 24, 26, 31]))
    for _ in range(20):
        truth = np.zeros(400)
        truth[rng.choice(400, 16, replace=False)] = 1
        assert solve(a, a @ truth)[1] < 1e-10


def test_opposite_columns(target):
    a = np.array([[1, -1], [0, 1e-6]])
    assert mc.nnls(a, [0, 1])[0] == pytest.approx([1e6, 1e6])


def test_nothing_to_gain(target):
    a = np.abs(noise((8, 5)))
    for b in (np.zeros(8), -np.abs(noise(8))):
        x, rnorm = solve(a, b)
        assert not x.any()
        assert rnorm == pytest.approx(np.linalg.norm(b))


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0)])
def test_empty(shape):
    x, rnorm = mc.nnls(np.zeros(shape), np.ones(shape[0]))
    assert x.tolist() == [0] * shape[1]
    assert rnorm == pytest.approx(shape[0] ** 0.5)


def test_iteration_limit():
    with pytest.raises(RuntimeError, match="iterations"):
        mc.nnls(np.eye(5), np.ones(5), maxiter=4)
    assert mc.nnls(np.eye(5), np.ones(5), maxiter=5)[0] == pytest.approx(np.ones(5))


def test_any_layout_and_input_left_alone():
    a, b = noise((40, 60)), noise(40)
    view, before = a[::-2, ::3], a.copy()
    expected = mc.nnls(view.copy(), b[::2].copy())[0]
    for form in (view, np.asfortranarray(view), view.astype(">f8"), view.tolist()):
        np.testing.assert_array_equal(mc.nnls(form, b[::2, None])[0], expected)
    np.testing.assert_array_equal(a, before)


@given(st.data())
def test_small_integer_problems_are_full_of_ties(target, data):
    shape = data.draw(st.tuples(st.integers(1, 9), st.integers(1, 12)))
    a = data.draw(arrays(np.int8, shape, elements=st.integers(-2, 2), fill=st.nothing()))
    solve(a, data.draw(arrays(np.int8, shape[0], elements=st.integers(-3, 3))))


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([[1, np.nan]], [1], r"A must be finite.*\(0, 1\)"),
        ([[1, 2]], [np.inf], "b must be finite"),
        ([1, 2], [1, 2], "shape"),
        ([[1, 2]], [1, 2], "shape"),
        ([[1j]], [1], "must be real"),
    ],
)
def test_bad_input(a, b, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mc.nnls(a, b)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("period", [2, 9, 64, 128, 701, 1300])
def test_the_estimators_nnls_is_optimal_for_the_dense_matrix(target, period, real):
    pattern = RULER_7 if period == 128 else mc.design_pattern(period, budget=0)
    scene = signals.white(0.01, real=real) + signals.band(0.11, 0.02, real=real)
    covariance = mc.correlate(mc.fractional_delay(scene.sample(pattern, 300, 0), pattern))
    model = model_for(pattern, real)
    x, converged = _solvers.choose("nnls", model.pattern).solve_covariances(
        model, covariance, 300, 1
    )
    assert converged
    assert_optimal(mc.measurement_matrix(pattern), paper.u_tilde(covariance), model.power(x))


def test_the_largest_period_needs_no_dense_matrix():
    pattern = mc.design_pattern(65_536, budget=0)
    y = signals.tone(1000 / 65_536).sample(pattern, 100, 0) + 0.01 * noise((pattern.channels, 100))
    expected = np.zeros(65_536)
    expected[32_768 + 1000] = 1
    assert_close(mc.estimate(y, pattern).power, expected, 0.01)


def test_one_row_far_heavier_than_the_rest(target):
    for seed in range(10):
        a, b = noise((20, 20), seed=seed), noise(20, seed=seed + 10)
        a[0] *= 1e13
        assert mc.nnls(a, b)[1] == pytest.approx(scipy.optimize.nnls(a, b)[1], rel=0.01)


def test_occupancy_counts_unresolved_gaps_and_skips_the_weakest():
    spectra = np.array([[5, 0, 5, 0, 0, 0, 5, 0.1, 0.2], [0] * 9, [0, 9] + [0] * 7])
    counts = [_core.occupancy(spectra, np.full(3, 0.5), resolution) for resolution in (1, 2, 4)]
    assert counts == [3, 4, 7]
    assert _core.occupancy(spectra, np.full(3, 0.15), 1) == 4
