"""l1, CoSaMP and IHT."""

import numpy as np
import pytest
import scipy.optimize

import multicoset as mc
from multicoset import _solvers, signals
from multicoset._solvers import least_squares, sparse
from multicoset._solvers.model import model_for
from tests.common import SMALL, assert_close, exact_covariance, noise, nse
from tests.paper_reference import u_tilde

RANDOM = mc.random_pattern(128, 9, seed=0)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    "method", [("l1", None, 0.0), ("cosamp", 6), ("iht", 6)], ids=lambda m: m[0]
)
def test_exact_recovery(method, real, rng):
    model = model_for(RANDOM, real)
    for _ in range(10):
        power = np.zeros(128)
        bands = rng.choice(np.arange(1, 64), 3 if real else 6, replace=False)
        power[64 + bands] = rng.uniform(1, 3, len(bands))
        power[64 - bands] = power[64 + bands] * real
        covariance = exact_covariance(RANDOM, power)
        x, converged = _solvers.choose(method[0], RANDOM, *method[1:]).solve_covariances(
            model, covariance.real if real else covariance, 1e9, 1
        )
        assert converged
        assert_close(model.power(x), power, 1e-6)


@pytest.mark.parametrize("solver", ["l1", "cosamp", "iht"])
def test_recovery_from_samples(solver):
    scene = signals.band(-20 / 128, 0.5 / 128) + signals.band(45 / 128, 0.5 / 128, 2)
    options = {} if solver == "l1" else {"sparsity": 2}
    spectrum = mc.estimate(scene.sample(RANDOM, 8000, 0), RANDOM, solver=solver, **options)
    assert nse(spectrum.power, scene.subband_power(128)) < 0.003


@pytest.mark.parametrize("solver", ["cosamp", "iht"])
@pytest.mark.parametrize("sparsity", [2, 3, 5])
@pytest.mark.parametrize("is_complex", [False, True])
def test_sparsity_counts_both_sides(solver, sparsity, is_complex):
    power = mc.estimate(noise((4, 500), is_complex), SMALL, solver=solver, sparsity=sparsity).power
    assert sparsity - 1 <= np.count_nonzero(power) <= sparsity


def test_l1_agrees_with_a_general_optimiser():
    y = (signals.white(0.3) + signals.band(0.2, 0.2)).sample(SMALL, 500, 0)
    spectrum = mc.estimate(y, SMALL, solver="l1", tolerance=0.2)
    matrix, measured = mc.measurement_matrix(SMALL), u_tilde(spectrum.covariance)
    slack = {
        "type": "ineq",
        "fun": lambda v: 0.04 * measured @ measured - np.sum((matrix @ v - measured) ** 2),
    }
    expected = scipy.optimize.minimize(
        np.sum, mc.estimate(y, SMALL).power, bounds=[(0, None)] * 13, constraints=slack, tol=1e-12
    )
    assert_close(spectrum.power, expected.x, 1e-5)
    assert not mc.estimate(y, SMALL, solver="l1", tolerance=1).power.any()


def test_running_out_of_steps_is_reported(monkeypatch):
    monkeypatch.setattr(sparse, "_COSAMP_STEPS", 1)
    with pytest.warns(mc.ConvergenceWarning):
        assert not mc.estimate(noise((4, 500)), SMALL, solver="cosamp", sparsity=4).converged


@pytest.mark.parametrize("real", [False, True])
def test_gradient_steps_for_large_patterns_reach_the_active_sets_answer(real, monkeypatch):
    pattern = mc.random_pattern(1024, 14, seed=0)
    scene = signals.band(0.1, 2 / 1024, real=real) + signals.white(0.01, real=real)
    covariance = mc.estimate(scene.sample(pattern, 500, 0), pattern).covariance
    model = model_for(pattern, real)
    side = model.right_side(covariance)
    exact = least_squares.minimise(model, side)[0]
    monkeypatch.setattr(least_squares, "_MOST_ACTIVE_SET_WORK", 0)
    monkeypatch.setattr(least_squares, "_TRIAL_WORK", 2000)
    x, converged = least_squares.minimise(model, np.array([side, 0 * side]))
    assert converged
    assert_close(x, np.array([exact, 0 * exact]), 2e-3)
