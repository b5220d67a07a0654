"""Gaussian maximum likelihood: ``min log det R(x) + tr(R(x)⁻¹ R̂)`` over ``x ≥ 0``.

Each step of Fisher scoring is least squares after whitening by the current R(x). Whitening nulls
strong emitters, which keeps their estimation noise out of the weak subbands.
"""

from __future__ import annotations

import numpy as np

from .. import _core
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .interface import Solver
from .linearised import Linearised, inverse_on, is_simulated, outer_rows
from .model import Model, quadratic_forms, squared_products
from .stretches import Stretches

_MAX_STEPS = 200
# Noise-free input leaves R̂ singular, so it gets this much white noise, as in likelihood.cpp.
_FLOOR = 1e-10


class Whitened:
    """The model as seen after whitening by a positive definite covariance."""

    def __init__(self, model: Model, covariance: Array) -> None:
        values, vectors = np.linalg.eigh(covariance)
        self.whitener = (vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1]))).conj().T
        self.steering = self.whitener @ model.steering
        # The Fisher information in one complex snapshot.
        self.gram = squared_products(self.steering, self.steering, model.is_real)

    def whiten(self, matrix: Array) -> Array:
        return self.whitener @ matrix @ self.whitener.conj().T

    def right_side(self, matrix: Array) -> Array:
        return quadratic_forms(self.steering, self.whiten(matrix))


def diagonal_loading(covariance: Array) -> Array:
    """Return the multiple of I that makes a covariance safely positive definite."""
    values = np.linalg.eigvalsh(covariance)
    # Single-precision sums can leave eigenvalues below zero, which shows how large rounding is.
    return max(_FLOOR * values.mean(), -10 * values[0]) * np.eye(len(values))


class MaximumLikelihood(Solver):
    nulls_emitters = True
    has_error_formula = True

    def validate(self, pattern: Pattern) -> None:
        if pattern.period > checks.MAX_DENSE_PERIOD:
            text = (
                "the likelihood needs a period of at most {most}, got {given}; "
                'use {solver=}"nnls", or a shorter period with {zoom}'
            )
            raise ValueError(phrase(text, most=checks.MAX_DENSE_PERIOD, given=pattern.period))

    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        flat = covariance.reshape(-1, *covariance.shape[-2:])
        core = model.compiled_steering
        x, converged = core.maximise_likelihood(flat, snapshots, _MAX_STEPS, workers)
        return x.reshape(*covariance.shape[:-2], model.size), converged

    def linearise(
        self, model: Model, x: Array, covariance: Array, support: Array | None = None
    ) -> Linearised:
        # Whitening by a fitted model shrinks R̂'s scatter; the fit is the better guide to it.
        fitted = model.covariance(x)
        frame = Whitened(model, fitted + diagonal_loading(covariance))
        free = np.arange(model.size) if support is None else support
        rows = outer_rows(frame.steering, model.is_real)
        inverse = inverse_on(free, frame.gram[np.ix_(free, free)], rows, model.rank)
        return Linearised(
            model, frame.right_side, inverse, lambda: frame.steering, 0.0, fitted, frame.whiten
        )

    def scatter_variances(
        self, model: Model, x: Array, stretches: Stretches, workers: int
    ) -> Array:
        covariances, sums, scales, weights = stretches
        variances, is_delicate = _core.likelihood_variances(
            model.compiled_steering, model.readout, x, covariances, (sums, scales, weights), workers
        )
        for i in np.flatnonzero(is_delicate).tolist():
            linear = self.linearise(model, x[i], covariances[i])
            variances[i] = linear.scatter(stretches.deviations(i))
        return variances

    def gaussian_variances(
        self, model: Model, x: Array, covariances: Array, snapshots: float, workers: int
    ) -> Array:
        if is_simulated(model):
            variances = np.empty((len(x), model.pattern.period))
            for i, covariance in enumerate(covariances):
                drawn = Stretches.simulated(covariance, model.covariance(x[i]), snapshots)
                variances[i] = self.scatter_variances(model, x[i], drawn, workers)[0]
            return variances
        variances, is_delicate = _core.likelihood_variances(
            model.compiled_steering, model.readout, x, covariances, None, workers
        )
        for i in np.flatnonzero(is_delicate).tolist():
            variances[i] = self.linearise(model, x[i], covariances[i]).gaussian_variance(1)
        return variances / snapshots

    def solve_nearby(
        self, model: Model, x: Array, covariance: Array, nearby: Array, workers: int
    ) -> Array:
        fitted = model.covariance(x)
        frame = Whitened(model, fitted + diagonal_loading(covariance))
        sides = frame.gram @ x + frame.right_side(nearby - fitted)
        # Whitened unknowns differ by the dynamic range, so scale them to a unit diagonal.
        scale = np.sqrt(frame.gram.diagonal())
        unit = _core.GramMatrix.dense(frame.gram / np.outer(scale, scale), model.rank)
        start = np.broadcast_to(x * scale, sides.shape)
        return unit.nnls(sides / scale, start, workers)[0] / scale

    def unclipped(self, model: Model, x: Array, covariance: Array) -> Array:
        return x  # Its floor is resolved, and least squares would bury it.
