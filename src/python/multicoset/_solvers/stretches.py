"""Many covariances at once, with the stretches whose scatter gives their errors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._covariance.sample_covariance import SampleCovariance, simulated_deviations
from .._support.checks import Array

# A batch holds about this many numbers, which bounds the memory of whatever is made from it.
_BATCH_ENTRIES = 1 << 20


class Stretches(NamedTuple):
    """Covariances scaled to a mean diagonal of 1, or to zero where there is no power."""

    covariances: Array  # (count, q, q)
    sums: Array  # (count, stretches, q, q), before scaling
    scales: Array  # (count,), which takes `sums` to the covariances' unit
    weights: Array  # (stretches,)

    @classmethod
    def simulated(cls, covariance: Array, model: Array, snapshots: float) -> Stretches:
        """For one covariance, with the deviations of a Gaussian signal that has R = `model`."""
        return cls.of(covariance, simulated_deviations(model, snapshots))

    @classmethod
    def of(cls, covariance: Array, deviations: Array) -> Stretches:
        return cls(covariance[None], deviations[None], np.ones(1), np.zeros(len(deviations)))

    def deviations(self, index: int) -> Array:
        """Return what one covariance's stretches hold beyond their shares of it."""
        shares = self.weights[:, None, None] * self.covariances[index]
        return self.sums[index] * self.scales[index] - shares


def batches(measured: SampleCovariance) -> Iterator[tuple[slice, Array, Stretches]]:
    """Yield runs of the flattened records and bins: where each lies, its powers and its stretches.

    For any linear f, ``Σ f(D)²`` over the deviations estimates the variance of f(R), provided that
    there are enough stretches for `measured.degrees_of_freedom` to be finite.
    """
    sums = measured.sums.reshape(-1, *measured.sums.shape[-3:])
    weights = np.asarray(measured.weights, float)
    total, (stretches, channels) = weights.sum(), sums.shape[1:3]
    factor = np.sqrt(1 + 1 / measured.degrees_of_freedom) / total
    entries = stretches * max(channels**2, measured.front_end.pattern.period)
    length = max(1, _BATCH_ENTRIES // entries)
    for start in range(0, len(sums), length):
        run = slice(start, start + length)
        whole = sums[run, 0] if stretches == 1 else np.add.reduce(sums[run], axis=1)
        powers = whole.diagonal(axis1=1, axis2=2).real @ np.full(channels, 1 / (channels * total))
        powers[powers < np.finfo(float).tiny] = 0
        scales = np.divide(1, powers, out=np.zeros_like(powers), where=powers > 0)
        covariances = whole * (scales / total)[:, None, None]
        yield run, powers, Stretches(covariances, sums[run], factor * scales, factor * weights)
