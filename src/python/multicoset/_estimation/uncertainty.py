"""Standard errors, by passing the covariance's scatter through a linearised solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._patterns.lags import RANK_TOLERANCE
from .._solvers.likelihood import Whitened, noise_floor
from .._solvers.model import Model, quadratic_forms, squared_products
from .evidence import Evidence, simulated_deviations

# Above this many unknowns, the Gaussian variance is simulated to avoid an L × L matrix.
_LARGEST_EXACT = 2048
# An unknown is taken to depend on the support if less than this share of it lies outside.
_INDEPENDENCE = 1e-6


class Linearised(NamedTuple):
    """A solver near its answer: ``δx = invert(right_side(δR))``.

    ``right_side(R)[j] = tr(W_j R)``, where ``W_j = mean(v vᴴ) − shift·I`` over unknown j's vectors.
    """

    model: Model
    right_side: Callable[[Array], Array]
    invert: Callable[[Array], Array]
    vectors: Callable[[], Array]
    shift: float

    def scatter(self, deviations: Array) -> Array:
        """Return each subband's variance, given Evidence.deviations."""
        return (self.model.power(self.invert(self.right_side(deviations))) ** 2).sum(axis=0)

    def gaussian_variance(self, covariance: Array, snapshots: float) -> Array:
        """Return each subband's variance for independent Gaussian snapshots."""
        model = self.model
        if model.size > _LARGEST_EXACT:
            return self.scatter(simulated_deviations(covariance, snapshots))
        vectors, squared = self.vectors(), covariance @ covariance
        cross = self.shift * quadratic_forms(vectors, squared)
        moments = squared_products(vectors, covariance @ vectors, model.is_real)
        moments += self.shift**2 * np.trace(squared).real - cross - cross[:, None]
        influence = model.power(self.invert(np.eye(model.size)))
        variance = ((moments @ influence) * influence).sum(axis=0)
        return np.maximum(variance, 0) * (2 if model.is_real else 1) / snapshots


def linearise(model: Model, solver: str, x: Array, covariance: Array) -> Linearised:
    """Linearise about unknowns and a covariance of about unit power.

    At full rank the constraint x ≥ 0 is left out, so a subband held at zero still has an error.
    """
    if solver == "ml":
        frame = Whitened(model, model.covariance(x) + noise_floor(covariance))
        vectors = frame.whitener.conj().T @ frame.steering
        free = np.arange(model.size) if model.is_determined else np.flatnonzero(x)
        return Linearised(
            model,
            lambda change: quadratic_forms(frame.steering, frame.whiten(change)),
            _inverse_on(free, frame.gram[free], frame.gram.diagonal()),
            lambda: vectors,
            0.0,
        )
    invert: Callable[[Array], Array] = model.invert
    if solver != "ls" and not model.is_determined:
        support = np.flatnonzero(x)
        invert = _inverse_on(support, model.gram_rows(support), model.gram_diagonal)
    shift = 1 / 2 - 1 / model.pattern.channels
    return Linearised(model, model.right_side, invert, lambda: model.steering / math.sqrt(2), shift)


def _inverse_on(support: Array, rows: Array, diagonal: Array) -> Callable[[Array], Array]:
    """Solve on a support, and give each other unknown the value it would take on joining."""
    scale = np.sqrt(diagonal[support])
    values, vectors = np.linalg.eigh(rows[:, support] / np.outer(scale, scale))
    kept = values > RANK_TOLERANCE * values.max(initial=0)
    root = vectors[:, kept] / np.sqrt(values[kept]) / scale[:, None]
    overlap = root.T @ rows
    outside = diagonal - (overlap**2).sum(axis=0)
    independent = outside > _INDEPENDENCE * diagonal

    def invert(right_side: Array) -> Array:
        projected = right_side[..., support] @ root
        residual = right_side - (projected @ overlap) * independent
        x = residual / np.where(independent, outside, diagonal)
        x[..., support] = projected @ root.T
        return x

    return invert


def standard_errors(evidence: Evidence, solver: str, x: Array, *, gaussian: bool = False) -> Array:
    """Return the standard error of each power, from the batches unless `gaussian` or too few."""
    model, covariance = evidence.model, evidence.covariance()
    gaussian = gaussian or math.isinf(evidence.degrees_of_freedom)
    errors = np.zeros((*x.shape[:-1], model.pattern.period))
    for record in np.ndindex(x.shape[:-1]):
        scale = covariance[record].diagonal().real.mean()
        if scale < np.finfo(float).tiny:
            continue
        unit = covariance[record] / scale
        linear = linearise(model, solver, x[record] / scale, unit)
        if gaussian:
            # Whitening by a fitted model shrinks R̂'s scatter; the fit is the better guide to it.
            expected = model.covariance(x[record] / scale) if solver == "ml" else unit
            variance = linear.gaussian_variance(expected, evidence.snapshots)
        else:
            variance = linear.scatter(evidence.deviations(record) / scale)
        errors[record] = scale * np.sqrt(variance)
    return evidence.analyser.arrange(errors, evidence.is_real)
