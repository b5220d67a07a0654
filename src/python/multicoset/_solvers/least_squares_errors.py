"""The variance of the least-squares spectrum, for many covariances at once."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .. import _core
from .._support.checks import Array
from .model import Model
from .stretches import Stretches

# Up to this size, one product with the whole map from R to the powers beats its separate stages.
_LARGEST_MAP = 1 << 16
# Above this many unknowns, the Gaussian variance is simulated to avoid an L × L matrix.
_LARGEST_EXACT = 2048


def is_simulated(model: Model) -> bool:
    return model.size > _LARGEST_EXACT


def shift_of(model: Model) -> float:
    """Return s, for which the right side is ``aᴴRa/2 − s·tr R``."""
    return 1 / 2 - 1 / model.pattern.channels


def scatter_variances(model: Model, stretches: Stretches) -> Array:
    from scipy import fft

    pattern = model.pattern
    if pattern.is_integer:
        covariances, sums, scales, weights = stretches
        offsets, period = np.array(pattern.offsets, np.int64), pattern.period
        lags = _core.deviations_by_lag(
            offsets, period, model.is_real, covariances, (sums, scales, weights)
        )
        powers = fft.irfft(lags, period, norm="forward", overwrite_x=True)
        return fft.fftshift(np.einsum("isl,isl->il", powers, powers), axes=-1)
    powers = powers_of(model, stretches.sums)
    powers *= stretches.scales[:, None, None]
    powers -= stretches.weights[:, None] * powers_of(model, stretches.covariances)[:, None]
    return np.einsum("isl,isl->il", powers, powers)


def gaussian_variances(model: Model, covariances: Array, snapshots: float, workers: int) -> Array:
    from scipy import fft

    if is_simulated(model):
        drawn = (Stretches.simulated(r, r, snapshots) for r in covariances)
        return np.concatenate([scatter_variances(model, stretches) for stretches in drawn])
    pattern, size = model.pattern, model.size
    period, channels = pattern.period, pattern.channels
    # These are about each method's multiply-adds; the first keeps a vector's lanes for 8 records.
    by_lags = 2 * channels**4 * max(1, 8 / len(covariances))
    if pattern.is_integer and by_lags < size**2 * (2 * channels + period):
        offsets = np.array(pattern.offsets, np.int64)
        terms = _core.least_squares_variance_terms(
            offsets, period, model.is_real, covariances, workers
        )
        variances = fft.fftshift(fft.fft(terms, overwrite_x=True).real, axes=-1)
    else:
        variances = _core.least_squares_variances(
            model.compiled_steering, covariances, _influence(model), shift_of(model), workers
        )
    # Both add terms that cancel, so a variance is known only to the rounding of the largest.
    rounding = np.finfo(float).eps * variances.max(axis=-1, keepdims=True)
    return np.maximum(variances, rounding) / snapshots


def powers_of(model: Model, matrices: Array) -> Array:
    """Return the least-squares spectra of matrices (..., q, q)."""
    numbers = model.pattern.channels**2 * (1 if model.is_real else 2)
    if numbers * model.pattern.period > _LARGEST_MAP:
        return model.power(model.invert(model.right_side(matrices)))
    flat = np.ascontiguousarray(matrices, float if model.is_real else complex).view(float)
    return (flat.reshape(-1, numbers) @ _map(model, numbers)).reshape(*matrices.shape[:-2], -1)


@lru_cache(maxsize=4)
def _map(model: Model, numbers: int) -> Array:
    """Return the spectrum that each real number in R makes."""
    channels = model.pattern.channels
    units = np.eye(numbers).view(float if model.is_real else complex)
    return model.power(model.invert(model.right_side(units.reshape(-1, channels, channels))))


@lru_cache(maxsize=1)
def _influence(model: Model) -> Array:
    """Return the spectrum that each entry of the right side makes."""
    return model.power(model.invert(np.eye(model.size)))
