"""Standard errors, by passing the covariance's scatter through a linearised solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._patterns.lags import RANK_TOLERANCE, signed_bands
from .._solvers.likelihood import Whitened, noise_floor, scaled_nnls
from .._solvers.model import Model, quadratic_forms, squared_products
from .._solvers.trust import NEGLIGIBLE_SHARE
from .evidence import Evidence, simulated_deviations

# Above this many unknowns, the Gaussian variance is simulated to avoid an L × L matrix.
_LARGEST_EXACT = 2048
# An answer that uses this share of the rank is fitting a floor.
_SATURATED = 0.8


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


def linearise(
    model: Model, solver: str, x: Array, covariance: Array, support: Array | None = None
) -> Linearised:
    """Linearise about unknowns and a covariance of about unit power.

    The constraint x ≥ 0 is left out. Given a `support`, only those unknowns may vary.
    """
    if solver == "ml":
        frame = Whitened(model, model.covariance(x) + noise_floor(covariance))
        vectors = frame.whitener.conj().T @ frame.steering
        free = np.arange(model.size) if support is None else support
        invert = _inverse_on(free, frame.gram[free])
        return Linearised(model, frame.right_side, invert, lambda: vectors, 0.0)
    invert = model.invert if support is None else _inverse_on(support, model.gram_rows(support))
    shift = 1 / 2 - 1 / model.pattern.channels
    return Linearised(model, model.right_side, invert, lambda: model.steering / math.sqrt(2), shift)


def _inverse_on(support: Array, rows: Array) -> Callable[[Array], Array]:
    gram = rows[:, support]
    scale = np.sqrt(gram.diagonal())
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = values > RANK_TOLERANCE * values[-1]
    root = vectors[:, kept] / np.sqrt(values[kept]) / scale[:, None]

    def invert(right_side: Array) -> Array:
        x = np.zeros_like(right_side)
        x[..., support] = right_side[..., support] @ root @ root.T
        return x

    return invert


def _resampled_variance(
    model: Model, solver: str, x: Array, covariance: Array, deviations: Array
) -> Array:
    """Solve again on perturbed covariances, with NNLS standing in for the compressive solvers.

    Below full rank it is the constraint that determines the answer, so it cannot be left out.
    """
    perturbed = covariance + math.sqrt(len(deviations)) * deviations
    if solver == "ml":
        frame = Whitened(model, model.covariance(x) + noise_floor(covariance))
        sides = frame.gram @ x + frame.right_side(perturbed - model.covariance(x))
        solutions = scaled_nnls(model, frame.gram, sides, np.broadcast_to(x, sides.shape))
    else:
        sides = model.right_side(perturbed)
        solutions = model.compiled_gram.nnls(sides, np.broadcast_to(x, sides.shape), 1)[0]
    variance = np.mean(model.power(solutions - x) ** 2, axis=0)
    # A subband that happened to stay at zero in every draw is no more certain than the others.
    empty = model.power(x) == 0
    return np.maximum(variance, variance[empty].mean() if empty.any() else 0)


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
        solution = x[record] / scale
        if solver != "ls" and not evidence.determines_any:
            if gaussian:
                deviations = simulated_deviations(unit, evidence.snapshots)
            else:
                deviations = evidence.deviations(record) / scale
            variance = _resampled_variance(model, solver, solution, unit, deviations)
            variance += _floor_spike(model.power(solution), evidence) ** 2
        elif gaussian:
            # Whitening by a fitted model shrinks R̂'s scatter; the fit is the better guide to it.
            expected = model.covariance(solution) if solver == "ml" else unit
            linear = linearise(model, solver, solution, unit)
            variance = linear.gaussian_variance(expected, evidence.snapshots)
        else:
            linear = linearise(model, solver, solution, unit)
            variance = linear.scatter(evidence.deviations(record) / scale)
        errors[record] = scale * np.sqrt(variance)
    errors = evidence.analyser.arrange(errors, evidence.is_real)
    if gaussian and evidence.is_real and not model.is_real:
        # At 0 and ±fs/2, a real signal's FFT is real, with half the degrees of freedom.
        count = errors.shape[-1]
        errors[..., 2 * signed_bands(count) % count == 0] *= math.sqrt(2)
    return errors


def _floor_spike(power: Array, evidence: Evidence) -> float:
    """Return the typical height of the spikes into which a rank-deficient pattern breaks a floor.

    Where they fall is arbitrary, so every subband is uncertain by about that much.
    """
    spikes = np.sort(power[power > 0])
    minor = spikes[spikes.cumsum() <= NEGLIGIBLE_SHARE * spikes.sum()]
    has_floor = minor.size and len(spikes) >= _SATURATED * evidence.analyser.pattern.rank
    return float(np.quantile(minor, 0.75)) if has_floor else 0.0
