"""Least squares, with and without the constraint that power is not negative."""

from __future__ import annotations

import math

import numpy as np

from .._support.checks import Array
from .interface import Solver
from .model import CirculantModel, Model

# Above this many unknowns, FFTs on a full-rank circulant beat a triangular factor.
_LARGEST_FACTORED = 640
_GRADIENT_TOLERANCE = 1e-14
# Below full rank, the active set may take this many multiply-adds, or about ten seconds. Where it
# could need more, it has the smaller allowance, which is enough for a noise-free sparse spectrum.
_MOST_ACTIVE_SET_WORK = 5e10
_TRIAL_WORK = 2e9
# Gradient steps then stop at this share of the right side. That takes a few hundred, and leaves an
# error near a thousandth of the strongest power.
_COARSE_TOLERANCE = 1e-6
_MAX_COARSE_STEPS = 3000


class LeastSquares(Solver):
    is_constrained = False
    has_error_formula = True

    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        return model.invert(model.right_side(covariance)), True


class NonNegative(Solver):
    is_nnls = True
    has_error_formula = True

    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        return minimise(model, model.right_side(covariance), workers)


def minimise(
    model: Model, right_side: Array, workers: int = 1, start: Array | None = None
) -> tuple[Array, bool]:
    """Minimise ``xᵀGx/2 − hᵀx`` over ``x ≥ 0``."""
    if not model.is_determined:
        if isinstance(model, CirculantModel) and model.active_set_work > _MOST_ACTIVE_SET_WORK:
            return _minimise_large(model, right_side, workers, start)
        return model.compiled_gram.nnls(right_side, start, workers)
    x = model.invert(right_side)
    negative = (x < 0).any(axis=-1)
    if not negative.any():
        return x, True
    clipped = np.maximum(x[negative], 0)
    if isinstance(model, CirculantModel) and model.size > _LARGEST_FACTORED:
        x[negative], converged = _projected_gradient(model, right_side[negative], clipped)
    else:
        x[negative], converged = model.compiled_gram.nnls(right_side[negative], clipped, workers)
    return x, converged


def _projected_gradient(model: CirculantModel, right_side: Array, x: Array) -> tuple[Array, bool]:
    """Nesterov's method, which reaches the unique minimiser in O(L) memory.

    G's eigenvalues are known, and each digit takes about 2.3·cond(Ψ̃) steps.
    """
    step = model.multiplicity / (model.pattern.period * model.weights.max())
    condition = model.pattern.condition_number
    momentum = (condition - 1) / (condition + 1)
    tolerance = _GRADIENT_TOLERANCE * x.max(axis=-1, keepdims=True)
    ahead = x
    for _ in range(math.ceil(100 * condition)):
        previous, x = x, np.maximum(ahead + step * (right_side - model.gram_times(ahead)), 0)
        if (np.abs(x - ahead) <= tolerance).all():
            return x, True
        ahead = x + momentum * (x - previous)
    return x, False


def _minimise_large(
    model: CirculantModel, right_side: Array, workers: int, start: Array | None
) -> tuple[Array, bool]:
    steps = math.isqrt(int(2 * _TRIAL_WORK / model.size))
    if start is not None and np.count_nonzero(start, axis=-1).max() > steps:
        x, converged = start.copy(), False
    else:
        x, converged = model.compiled_gram.nnls(right_side, start, workers, steps)
    if converged:
        return x, True
    converged = True
    for record in np.ndindex(x.shape[:-1]):
        if scale := np.abs(right_side[record]).max():
            found, done = _adaptive_gradient(model, right_side[record] / scale, x[record] / scale)
            x[record], converged = scale * found, converged and done
    return x, converged


def _adaptive_gradient(model: CirculantModel, right_side: Array, x: Array) -> tuple[Array, bool]:
    """FISTA (Beck and Teboulle), with the restarts of O'Donoghue and Candès, in O(L) memory.

    Among the few unknowns that are not zero, the curvature is far below G's largest eigenvalue, so
    the step grows until it overshoots.
    """
    step, age = 1 / (model.pattern.period * model.weights.max()), 0
    slope = right_side - model.gram_times(x)
    ahead, slope_ahead = x, slope
    for _ in range(_MAX_COARSE_STEPS):
        if max(slope.max(), -slope.min(where=x > 0, initial=0)) <= _COARSE_TOLERANCE:
            return x, True
        step *= 1.1
        while True:
            new = np.maximum(ahead + step * slope_ahead, 0)
            new_slope, move = right_side - model.gram_times(new), new - ahead
            if step * (move @ (slope_ahead - new_slope)) <= move @ move:
                break
            step /= 2
        change = new - x
        age = 0 if move @ change < 0 else age + 1
        momentum = age / (age + 3)
        ahead, slope_ahead = new + momentum * change, new_slope + momentum * (new_slope - slope)
        x, slope = new, new_slope
    return x, False
