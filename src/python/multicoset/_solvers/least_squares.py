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
