"""The arithmetic of lags, from which a pattern's quality follows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support.checks import Array

# Eigenvalues of Ψ̃ᵀΨ̃ below this share of the largest count as zero.
RANK_TOLERANCE = 1e-12


def lag_counts(period: int, offsets: Sequence[float]) -> Array:
    """Return n_d, the number of ordered pairs with ``c_a − c_b ≡ d``, for whole offsets."""
    marks = np.asarray(offsets, dtype=np.int64)
    return np.bincount((np.subtract.outer(marks, marks) % period).ravel(), minlength=period)


def lag_weights(period: int, offsets: Sequence[float]) -> Array:
    """Return the eigenvalues of the circulant Ψ̃ᵀΨ̃, divided by the period, by lag."""
    weights = lag_counts(period, offsets) / 2
    weights[0] = 1
    return weights


def longest_progression(covered: Array) -> int:
    """Return the largest s for which lags u, 2u, …, su are covered, u being prime to the period.

    Multiplying every lag by such a u only reorders the subbands, so it is as good as u = 1.
    """
    period = len(covered)
    steps = np.flatnonzero(covered)
    steps = steps[np.gcd(steps, period) == 1]
    length = 0
    while steps.size and length < period:
        length += 1
        steps = steps[covered[steps * (length + 1) % period]]
    return length


def signed_bands(period: int) -> Array:
    """Return the subband numbers m, in the order of `Spectrum.frequencies`."""
    return np.arange(period) - period // 2


def steering(period: int, offsets: Sequence[float] | Array, bands: Array) -> Array:
    """Return ``A[..., a, m] = exp(2πj·c_a·bands[..., m] / L)``."""
    turns = np.asarray(offsets, dtype=float)[:, None] * bands[..., None, :] % period / period
    return np.exp(2j * np.pi * turns)


def band_columns(period: int) -> Array:
    """Return two signed bands per subband, (2, L), whose columns average to that subband's.

    They differ only at ±fs/2, where an even period's first subband has a half on either side.
    """
    bands = np.tile(signed_bands(period), (2, 1))
    if period % 2 == 0:
        bands[1, 0] = period // 2
    return bands


def gram_entries(period: int, offsets: Sequence[float], farthest: int) -> Array:
    """Return the entries of Ψ̃ᵀΨ̃ between two bands 0, 1, …, `farthest` apart."""
    distances = np.arange(farthest + 1)
    if all(offset % 1 == 0 for offset in offsets):
        return np.fft.fft(lag_weights(period, offsets)).real[distances % period]
    coherence = np.abs(steering(period, offsets, distances).sum(axis=0)) ** 2
    return 1 + (coherence - len(offsets)) / 2


def gram_matrix(period: int, offsets: Sequence[float], bands: Array) -> Array:
    """Return Ψ̃ᵀΨ̃ for unknowns that each average the columns ``bands[:, j]``."""
    by_distance = gram_entries(period, offsets, np.ptp(bands))
    blocks = (by_distance[np.abs(left[:, None] - right)] for left in bands for right in bands)
    return sum(blocks, np.zeros(())) / len(bands) ** 2
