"""What a record leaves behind for the solvers, and how much that can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._solvers import trust
from .._solvers.model import Model
from .analysers import Analyser
from .totals import Totals

# With fewer batches than this, their scatter says too little, and Gaussian theory stands in.
_FEWEST_BATCHES = 8
_SIMULATED_BATCHES = 64


class Evidence(NamedTuple):
    analyser: Analyser
    is_real: bool
    samples: int  # per channel
    sums: Array  # (..., batches, q, q)
    weights: Sequence[float]
    snapshots: float  # the number of independent snapshots that white noise would give

    @classmethod
    def from_totals(
        cls, analyser: Analyser, is_real: bool, samples: int, totals: Totals
    ) -> Evidence:
        snapshots = totals.effective_groups * analyser.snapshots_per_group
        sums = np.stack(totals.sums, axis=-3)
        return cls(analyser, is_real, samples, sums, totals.weights, snapshots)

    @classmethod
    def between(
        cls, analyser: Analyser, is_real: bool, samples: int, edges: Sequence[int], sums: Array
    ) -> Evidence:
        """For a whole record, whose batches lie between these edges and count equally."""
        weights = [stop - first for first, stop in pairwise(edges)]
        snapshots = edges[-1] * analyser.snapshots_per_group
        return cls(analyser, is_real, samples, sums, weights, snapshots)

    @property
    def model(self) -> Model:
        return self.analyser.model(self.is_real)

    @property
    def determines_any(self) -> bool:
        """Judged by the nominal pattern: skews can complete its rank, but only in theory."""
        return trust.determines_any(self.analyser.pattern, self.snapshots)

    def covariance(self) -> Array:
        return np.add.reduce(self.sums, axis=-3) / sum(self.weights)

    @property
    def degrees_of_freedom(self) -> float:
        """Of the batches' scatter, or infinity where that is not used."""
        weights = np.asarray(self.weights)
        batches = weights.sum() ** 2 / (weights @ weights)
        return batches - 1 if batches >= _FEWEST_BATCHES else math.inf

    def deviations(self, record: tuple[int, ...]) -> Array:
        """Return matrices such that Σ f(D)² estimates the variance of any linear f(R)."""
        sums, weights = self.sums[record], np.asarray(self.weights)
        covariance = sums.sum(axis=0) / weights.sum()
        freedom = self.degrees_of_freedom
        if math.isinf(freedom):
            return simulated_deviations(covariance, self.snapshots)
        deviations = sums - weights[:, None, None] * covariance
        return deviations * (math.sqrt(1 + 1 / freedom) / weights.sum())


def simulated_deviations(covariance: Array, snapshots: float) -> Array:
    """Draw deviations with the second moments of a Gaussian signal's, the same on every call."""
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0))
    parts = np.random.default_rng(0).standard_normal((2, _SIMULATED_BATCHES, *covariance.shape))
    noise = (parts[0] + 1j * parts[1]) / math.sqrt(2) if np.iscomplexobj(covariance) else parts[0]
    hermitian = noise + noise.conj().swapaxes(-1, -2)
    return root @ hermitian @ root.conj().T / math.sqrt(2 * snapshots * _SIMULATED_BATCHES)
