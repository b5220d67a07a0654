"""When an emitter is on."""

from __future__ import annotations

import math

import numpy as np

from .._support.checks import Array
from .timeline import Trend

# An emitter counts as on down to this share of its usual level, 10 dB, and this many standard
# errors of an empty band.
_ON_SHARE, _ON_ERRORS = 0.1, 4
# Frames are averaged until the usual level has this many standard errors, so that the threshold
# lies far from both it and zero.
_CLEAR_ERRORS = 10
# Averaging also stops once it blurs bursts that already stand this many errors above the mean.
# At 3, one in a hundred steady stations of a crowded, simulated FM band had false gaps.
_VISIBLE = 4
# A burst or a gap must differ from its surroundings by this many standard errors in all.
_SIGNIFICANT = 5
# A gap of one frame may straddle two, and empty neither. Up to two frames that each lack this share
# of their burst's level are a gap, if together they lack this many frames' worth.
_DIP, _GAP = 0.35, 0.8
# The states' duty cycle is taken if it is less than this share of the frames'. Any less will do for
# bursts of under this many frames, which the frames lengthen by up to one.
_SHORTER, _BLURRED_FRAMES = 0.5, 3


def duty_cycle(
    found: list[tuple[float, float]], edges: Array, powers: Array, shares: Array
) -> float:
    """`powers` are the emitter's in each of the record's states, which have these `shares` of time.

    A long record's frames may be longer than the bursts, and then only its states can tell.
    """
    lengths = np.diff(found)
    by_frames = float(lengths.sum() / edges[-1])
    is_blurred = lengths.mean() < _BLURRED_FRAMES * np.median(np.diff(edges))
    level = _usual_level(powers, np.zeros(len(powers)), shares)
    by_states = float(shares[powers > _ON_SHARE * level].sum())
    return by_states if 0 < by_states < (1 if is_blurred else _SHORTER) * by_frames else by_frames


def bursts(trend: Trend, edges: Array) -> list[tuple[float, float]]:
    """Return the (start, stop) of each burst, given the edges in time of the trend's frames."""
    durations = np.diff(edges)
    power, error = _smoothed(trend, durations)
    level = _usual_level(power, error, durations)
    if math.isinf(level):
        return [(float(edges[0]), float(edges[-1]))]
    is_on = power > np.maximum(_ON_SHARE * level, np.minimum(_ON_ERRORS * error, level / 2))
    for first, stop in _runs(is_on):
        lack = 1 - power[first:stop] / np.median(power[first:stop])
        for low, high in _runs(lack > _DIP):
            is_on[first + low : first + high] = high - low > 2 or lack[low:high].sum() < _GAP
    for first, stop in _runs(~is_on):
        errors = trend.error[first:stop] + level * trend.scatter[first:stop]
        is_on[first:stop] = not _is_significant(level - trend.power[first:stop], errors)
    for first, stop in _runs(is_on):
        is_on[first:stop] = _is_significant(trend.power[first:stop], trend.error[first:stop])
    if is_on.all() or not is_on.any():
        return [(float(edges[0]), float(edges[-1]))]
    found: list[tuple[float, float]] = []
    for first, stop in _runs(is_on):
        # Windows and averaging blur an edge evenly, so it lies where half the burst's level is.
        half = np.median(power[first:stop]) / 2
        strong = first + np.flatnonzero(power[first:stop] >= min(half, power[first:stop].max()))
        start = edges[0] if first == 0 else _crossing(power, edges, strong[0], -1, half)
        end = edges[-1] if stop == len(power) else _crossing(power, edges, strong[-1], 1, half)
        if found and start <= found[-1][1]:  # the dip between them never fell to half their level
            start = found.pop()[0]
        found.append((float(start), float(end)))
    return found


def _runs(mask: Array) -> list[list[int]]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def _is_significant(values: Array, errors: Array) -> bool:
    scores = values / np.maximum(errors, np.finfo(float).eps * np.abs(values).max() or 1)
    return bool(max(scores.max(), scores.sum() / math.sqrt(len(scores))) > _SIGNIFICANT)


def _smoothed(trend: Trend, durations: Array) -> tuple[Array, Array]:
    power, error, width = trend.power, trend.error, 1
    while 3 * width <= len(power):
        if _usual_level(power, error, durations) >= _CLEAR_ERRORS * np.median(error):
            break
        width = 2 * width + 1
        counts = np.convolve(durations, np.ones(width), "same")
        wider = (
            np.convolve(trend.power * durations, np.ones(width), "same") / counts,
            trend.error * np.sqrt(durations / counts),
        )
        if _contrast(power, error, durations) > max(_VISIBLE, _contrast(*wider, durations)):
            break
        power, error = wider
    return power, error


def _contrast(power: Array, error: Array, durations: Array) -> float:
    """Return by how many standard errors the usual level lies above the mean."""
    above = _usual_level(power, error, durations) - np.average(power, weights=durations)
    return float(above / (np.median(error) or math.inf))


def _usual_level(power: Array, error: Array, durations: Array) -> float:
    """Return the level at which most energy is sent: ``Σ p² / Σ p``, less the noise's part."""
    mean = float(np.average(power, weights=durations))
    if not mean > 0:
        return math.inf
    squares = np.average((power / mean) ** 2 - (error / mean) ** 2, weights=durations)
    return mean * max(1.0, float(squares))


def _crossing(power: Array, edges: Array, inside: int, step: int, level: float) -> float:
    """Return the time at which the power passes a level, from a frame to its outer neighbour."""
    here, there = ((edges[i] + edges[i + 1]) / 2 for i in (inside, inside + step))
    fall = power[inside] - power[inside + step]
    share = min((power[inside] - level) / fall, 1) if fall > 0 else 0.5
    return here + share * (there - here)
