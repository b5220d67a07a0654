"""Deciding which frequencies hold more than noise."""

from __future__ import annotations

import math

import numpy as np

from .._support.checks import Array

# The search for the noise floor starts at this quantile, and gathers powers within this many
# standard errors of its current guess. The quantile lies inside a floor that covers a twentieth of
# the band, and the reach holds 99.7% of a normal cluster.
_FLOOR_QUANTILE = 0.03
_FLOOR_REACH = 3
_FLOOR_STEPS = 50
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
    """Return the level of the lowest cluster of powers, and its standard error, per record.

    A median would need half the band to be empty. Climbing from a low quantile to the nearest mode
    needs only a few quiet subbands.
    """
    level = np.zeros((*power.shape[:-1], 1))
    error = np.zeros_like(level)
    for record in np.ndindex(power.shape[:-1]):
        if scale := np.abs(power[record]).max():
            spreads = np.maximum(errors[record] / scale, _RESOLUTION)
            found = _lowest_mode(power[record] / scale, spreads, snapshots, 1 + is_real)
            level[record], error[record] = scale * found[0], scale * found[1]
    return level, error


def _lowest_mode(
    values: Array, spreads: Array, snapshots: float, copies: int
) -> tuple[float, float]:
    """`copies` is 2 for a real signal, whose two sides are not independent."""
    guess = np.quantile(values, _FLOOR_QUANTILE, method="higher")
    error = spreads[values == guess].max()
    for _ in range(_FLOOR_STEPS):
        # An error grows with its power, so take the one that each would have at the floor.
        at_floor = np.maximum(spreads + (guess - values) / math.sqrt(snapshots), spreads / 2)
        distance = np.abs(values - guess) / np.hypot(at_floor, error)
        near = distance <= max(_FLOOR_REACH, distance.min())
        weights = at_floor[near] ** -2
        guess, previous = np.average(values[near], weights=weights), guess
        error = math.sqrt(min(copies, len(weights)) / weights.sum())
        if abs(guess - previous) <= 1e-3 * error:
            break
    return max(guess, 0), error


def intervals(mask: Array) -> list[tuple[float, float]]:
    """Return the runs of True in a two-sided mask, in cycles per Nyquist sample."""
    count = len(mask)
    edges = (np.arange(count + 1) - count // 2 - 0.5) / count
    if count % 2 == 0:
        # The first subband has one half at each end of the band.
        mask, edges = np.append(mask, mask[0]), np.clip(np.append(edges, 0.5), -0.5, 0.5)
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(low, high) for low, high in edges[changes].reshape(-1, 2).tolist()]
