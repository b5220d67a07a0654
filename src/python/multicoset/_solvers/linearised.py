"""A solver near its answer, where it is linear and its error can be worked out."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._covariance.sample_covariance import simulated_deviations
from .._sampler.lags import RANK_TOLERANCE
from .._support.checks import Array
from .model import Model, quadratic_forms, squared_products

# Above this many unknowns, the Gaussian variance is simulated to avoid an L × L matrix.
_LARGEST_EXACT = 2048


class Linearised(NamedTuple):
    """A solver near its answer: ``δx = invert(right_side(δR))``.

    ``right_side(R)[j] = tr(W_j R)``, where ``W_j = mean(v vᴴ) − shift·I`` over unknown j's vectors.
    """

    model: Model
    right_side: Callable[[Array], Array]
    invert: Callable[[Array], Array]
    vectors: Callable[[], Array]
    shift: float
    covariance: Array  # the best guide to the true R

    def scatter(self, deviations: Array) -> Array:
        """Return each subband's variance, given SampleCovariance.deviations."""
        return (self.model.power(self.invert(self.right_side(deviations))) ** 2).sum(axis=0)

    def gaussian_variance(self, snapshots: float) -> Array:
        """Return each subband's variance for independent Gaussian snapshots."""
        model, covariance = self.model, self.covariance
        if model.size > _LARGEST_EXACT:
            return self.scatter(simulated_deviations(covariance, snapshots))
        vectors, squared = self.vectors(), covariance @ covariance
        cross = self.shift * quadratic_forms(vectors, squared)
        moments = squared_products(vectors, covariance @ vectors, model.is_real)
        moments += self.shift**2 * np.trace(squared).real - cross - cross[:, None]
        influence = model.power(self.invert(np.eye(model.size)))
        variance = ((moments @ influence) * influence).sum(axis=0)
        return np.maximum(variance, 0) * (2 if model.is_real else 1) / snapshots


def inverse_on(support: Array, rows: Array) -> Callable[[Array], Array]:
    """Return the pseudo-inverse of a Gram matrix within a support, given those rows of it."""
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
