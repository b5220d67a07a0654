"""Deciding which frequencies hold more than noise."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._support.checks import Array

# Scatter this many times that of a steady signal means the subband itself is bursty. From 8
# stretches, the fewest that are used, chance gives this ratio less than once in 10¹⁰ times.
_BURSTINESS = 3
_RESOLUTION = np.finfo(float).eps


def noise_errors(measured: Array, gaussian: Array) -> Array:
    """Return the errors to test against.

    A burst inflates its own subband's measured error as much as its power, and would hide itself.
    """
    comparable = gaussian > _RESOLUTION * measured
    ratios = np.divide(measured, gaussian, out=np.ones_like(measured), where=comparable)
    typical = np.median(ratios, axis=-1, keepdims=True)
    return np.minimum(measured, _BURSTINESS * np.maximum(typical, 1) * gaussian)


def threshold(false_alarm: float, freedom: float, snapshots: float) -> float:
    """Return the standard errors by which noise exceeds its mean with this probability.

    Student's t allows for measured errors. An estimate of power is also skewed like a gamma
    variable, and its error grows with it; the other terms allow for those.
    """
    from scipy import special

    student, normal = -special.stdtrit(min(freedom, 1e9), false_alarm), -special.ndtri(false_alarm)
    spread = 1 / math.sqrt(snapshots)
    skew = spread * (normal**2 - 1) / 3
    return float((student + skew) / (1 + spread * max(normal + skew, 0)))


def noise_floor(
    power: Array, errors: Array, snapshots: float, is_real: bool
) -> tuple[Array, Array]:
    """Return the level of the lowest cluster of powers, and its standard error, per record."""
    flat, shape = power.reshape(-1, power.shape[-1]), (*power.shape[:-1], 1)
    level, error = _core.noise_floors(flat, errors, snapshots, 1 + is_real)
    return level.reshape(shape), error.reshape(shape)


def intervals(mask: Array) -> list[tuple[float, float]]:
    """Return the runs of True in a two-sided mask, in cycles per Nyquist sample."""
    count = len(mask)
    edges = (np.arange(count + 1) - count // 2 - 0.5) / count
    if count % 2 == 0:
        # The first subband has one half at each end of the band.
        mask, edges = np.append(mask, mask[0]), np.clip(np.append(edges, 0.5), -0.5, 0.5)
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(low, high) for low, high in edges[changes].reshape(-1, 2).tolist()]
