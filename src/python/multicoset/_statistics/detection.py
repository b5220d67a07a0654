"""Detection at a constant false-alarm rate (CFAR): which frequencies hold more than noise."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._frontend.filter_bank import Leakage
from .._support.checks import Array

# Scatter this many times that of a steady signal means the subband itself is bursty. From 8
# stretches, the fewest that are used, chance gives this ratio less than once in 10¹⁰ times.
_BURSTINESS = 3
_RESOLUTION = np.finfo(float).eps


def noise_errors(measured: Array, gaussian: Array) -> Array:
    """Return the errors to test against.

    A burst inflates its own subband's measured error as much as its power, and would mask itself.
    """
    comparable = gaussian > _RESOLUTION * measured
    ratios = np.divide(measured, gaussian, out=np.ones_like(measured), where=comparable)
    typical = np.median(ratios, axis=-1, keepdims=True)
    return np.minimum(measured, _BURSTINESS * np.maximum(typical, 1) * gaussian)


def threshold(false_alarm: float, freedom: float, snapshots: float) -> float:
    """Return the CFAR threshold: the standard errors by which noise exceeds its mean so often.

    Student's t allows for measured errors. An estimate of power is also skewed like a gamma
    variable, and its error grows with it; the other terms allow for those.
    """
    from scipy import special

    student, normal = -special.stdtrit(min(freedom, 1e9), false_alarm), -special.ndtri(false_alarm)
    spread = 1 / math.sqrt(snapshots)
    skew = spread * (normal**2 - 1) / 3
    return float((student + skew) / (1 + spread * max(normal + skew, 0)))


def leaked(
    excess: Array, errors: Array, leakage: Leakage, snapshots: float, false_alarm: float
) -> tuple[Array, Array]:
    """Return what each subband gets from the others' power above the floor, and its error.

    Only a full subband leaks, and it does so to both sides. So a subband is taken to leak no more
    to one side than the other side has room for, and a carrier masks nothing beside it.
    """
    from scipy import special

    # The leaking band is narrow, so its power is a gamma variable of few degrees of freedom.
    freedom = max(1.0, leakage.width * snapshots)
    normal = max(-special.ndtri(false_alarm), 1)
    highest = special.gammainccinv(freedom, special.ndtr(-normal)) / freedom
    lowest = special.gammaincinv(freedom, special.ndtr(-normal)) / freedom
    room = np.maximum(excess + normal * errors, 0) / max(lowest, _RESOLUTION)
    source, total = np.maximum(excess, 0), np.zeros_like(excess)
    for side in (-1, 1):
        nearest = leakage.shares[:1].sum()
        full = np.minimum(source, np.roll(room, -side, axis=-1) / max(nearest, _RESOLUTION))
        for distance, share in enumerate(leakage.shares[: (excess.shape[-1] - 1) // 2], 1):
            total += share * np.roll(full, -side * distance, axis=-1)
    return total, total * (highest - 1) / normal


def noise_floor(
    power: Array, errors: Array, snapshots: float, is_real: bool
) -> tuple[Array, Array]:
    """Return the level of the lowest cluster of powers, and its standard error, per record."""
    flat, shape = power.reshape(-1, power.shape[-1]), (*power.shape[:-1], 1)
    level, error = _core.noise_floors(flat, errors, snapshots, 1 + is_real)
    return level.reshape(shape), error.reshape(shape)
