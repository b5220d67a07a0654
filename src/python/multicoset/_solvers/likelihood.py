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
from .jacobian import Jacobian
from .least_squares_errors import is_simulated
from .model import Model, quadratic_forms, squared_products
from .stretches import Stretches

_MAX_STEPS = 200
# Noise-free input leaves R̂ singular, so it gets this much white noise, as in likelihood.cpp.
_FLOOR = 1e-10


class Whitened:
    """The model after whitening by R(x), with the diagonal loading that `covariance` needs."""

    def __init__(self, model: Model, x: Array, covariance: Array) -> None:
        values = np.linalg.eigvalsh(covariance)
        # Single-precision sums can leave eigenvalues below zero, which shows how large rounding is.
        loading = max(_FLOOR * values.mean(), -10 * values[0])
        self.fitted = model.covariance(x)
        values, vectors = np.linalg.eigh(self.fitted + loading * np.eye(len(values)))
        self.whitener = (vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1]))).conj().T
        self.steering = self.whitener @ model.steering

    def whiten(self, matrix: Array) -> Array:
        return self.whitener @ matrix @ self.whitener.conj().T

    def right_side(self, matrix: Array) -> Array:
        return quadratic_forms(self.steering, self.whiten(matrix))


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

    def scatter_variances(
        self, model: Model, x: Array, stretches: Stretches, workers: int
    ) -> Array:
        variances, is_ill_conditioned = _core.likelihood_variances(
            model.compiled_steering, model.readout, x, stretches.covariances, stretches[1:], workers
        )
        for i in np.flatnonzero(is_ill_conditioned).tolist():
            variances[i] = (_changes_by_qr(model, x[i], stretches, i) ** 2).sum(axis=0)
        return variances

    def variances_of_sums(
        self, model: Model, x: Array, stretches: Stretches, weights: Array
    ) -> Array:
        sources, shares = model.readout
        shares = (weights[:, :, None] * shares).reshape(len(weights), -1)
        readout = np.broadcast_to(sources.ravel(), shares.shape), shares
        variances, is_ill_conditioned = _core.likelihood_variances(
            model.compiled_steering, readout, x, stretches.covariances, stretches[1:], 1
        )
        if is_ill_conditioned[0]:
            return ((_changes_by_qr(model, x, stretches, 0) @ weights.T) ** 2).sum(axis=0)
        return variances[0]

    def gaussian_variances(
        self, model: Model, x: Array, covariances: Array, snapshots: float, workers: int
    ) -> Array:
        if is_simulated(model):
            variances = np.empty((len(x), model.pattern.period))
            for i, covariance in enumerate(covariances):
                drawn = Stretches.simulated(covariance, model.covariance(x[i]), snapshots)
                variances[i] = self.scatter_variances(model, x[i], drawn, workers)[0]
            return variances
        variances, is_ill_conditioned = _core.likelihood_variances(
            model.compiled_steering, model.readout, x, covariances, None, workers
        )
        for i in np.flatnonzero(is_ill_conditioned).tolist():
            variances[i] = self.variances_on(np.arange(model.size), model, x[i], covariances[i])
        return variances / snapshots

    def variances_on(self, support: Array, model: Model, x: Array, covariance: Array) -> Array:
        # Whitening by a fitted model shrinks R̂'s scatter; the fit is the better guide to it.
        frame = Whitened(model, x, covariance)
        jacobian = Jacobian(model, frame.steering, support)
        return jacobian.gaussian_variances(frame.whiten(frame.fitted))

    def solve_nearby(
        self, model: Model, x: Array, covariance: Array, nearby: Array, workers: int
    ) -> Array:
        frame = Whitened(model, x, covariance)
        fisher = squared_products(frame.steering, frame.steering, model.is_real)
        sides = fisher @ x + frame.right_side(nearby - frame.fitted)
        # Whitened unknowns differ by the dynamic range, so scale them to a unit diagonal.
        scale = np.sqrt(fisher.diagonal())
        unit = _core.GramMatrix.dense(fisher / np.outer(scale, scale), model.rank)
        start = np.broadcast_to(x * scale, sides.shape)
        return unit.nnls(sides / scale, start, workers)[0] / scale

    def unclipped(self, model: Model, x: Array, covariance: Array) -> Array:
        return x  # Its floor is resolved, and least squares would add far more noise.


def _changes_by_qr(model: Model, x: Array, stretches: Stretches, index: int) -> Array:
    """Return the change in the subbands' powers that each of a covariance's deviations makes."""
    frame = Whitened(model, x, stretches.covariances[index])
    jacobian = Jacobian(model, frame.steering, np.arange(model.size))
    return jacobian.powers(frame.right_side(stretches.deviations(index)))
