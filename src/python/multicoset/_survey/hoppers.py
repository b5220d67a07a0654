"""Which channels are one hopper's. That takes evidence which chance would rarely give."""

from __future__ import annotations

import math

import numpy as np

from .._support.checks import Array
from . import records

# A hopper uses at least this many channels, for each hop that is on at a time.
_FEWEST_CHANNELS = 5
# Its hops' widths and lengths agree within the first factor, and their powers within the second.
_LIKE_SHAPE, _LIKE_POWER = 2, 10
# Independent users would give the evidence with this chance.
_CHANCE = 1e-5


def hoppers_of(rows: Array, channels: Array, frame: float) -> list[Array]:
    """Return the indices of each hopper's transmissions. Times are known to a `frame`."""
    lengths = rows["duration"] / rows["count"] + frame
    shapes, centres = (
        np.array([records.widths(rows), lengths, records.powers(rows)]),
        records.centres(rows),
    )
    factors = np.array([[_LIKE_SHAPE], [_LIKE_SHAPE], [_LIKE_POWER]])
    is_left, is_tried, found = np.ones(len(rows), bool), np.zeros(len(rows), bool), []

    def like(shape: Array, factor: Array = factors) -> Array:
        return is_left & records.within(factor, shapes, shape[:, None]).all(axis=0)

    while not is_tried.all():
        is_tried |= (is_alike := like(shapes[:, leader := is_tried.argmin()]))
        is_tried[leader] = True
        if is_alike.sum() < _FEWEST_CHANNELS:
            continue
        usual = np.median(shapes[:, is_alike], axis=1)
        hops = np.flatnonzero((is_alike := like(usual)) & (rows["count"] == 1))
        hops = hops[np.argsort(rows["start"][hops])]
        if not _is_hopper(rows[hops], channels[hops], frame):
            continue
        # A hop that met another signal was measured too short, too long or too wide.
        others = np.bincount(channels, is_left & ~is_alike)[channels]
        is_stray = like(usual, factors * [[3], [1.5], [1]]) & (others <= 3)
        is_stray &= (
            np.abs(centres - centres.clip(centres[hops].min(), centres[hops].max())) < 2 * usual[0]
        )
        found.append(np.flatnonzero(is_alike | is_stray))
        is_left[found[-1]], is_tried[found[-1]] = False, True
    return found


def _is_hopper(hops: Array, channels: Array, frame: float) -> bool:
    starts, stops, uses = hops["start"], hops["stop"], np.unique(channels, return_counts=True)[1]
    if len(uses) < _FEWEST_CHANNELS:
        return False
    count, length = len(hops), np.median(stops - starts)
    at_once = np.median(np.arange(1, count + 1) - np.searchsorted(np.sort(stops), starts + frame))
    if len(uses) < _FEWEST_CHANNELS * at_once:
        return False
    # Users that each keep a period meet every time or never, so one round holds all the evidence.
    order = np.lexsort((starts, channels))
    returns = np.diff(starts[order])[np.diff(channels[order]) == 0]
    if len(returns) > len(uses) and np.median(np.abs(returns - np.median(returns))) < frame:
        count, uses = len(uses) + 1, np.ones(len(uses) + 1, int)
        starts, stops, channels = (
            one[len(hops) // 2 :][:count] for one in (starts, stops, channels)
        )
    # Each pair of independent bursts on two channels would overlap with this chance. With no clock,
    # twice the evidence is needed, since a weak burst is easily missed under a strong one.
    expected = (count**2 - uses @ uses) * max(length - frame, 0) / (stops.max() - starts[0])
    collisions = np.sum(np.maximum.accumulate(stops)[:-1] > starts[1:] + frame)
    if expected > -2 * math.log(_CHANCE) and collisions <= min(expected, count) / 10:
        return True
    # Stations that share a clock start together, which a hopper's channels never do.
    spacing = (starts[-1] - starts[0]) / (count - 1)
    if np.mean(np.diff(starts) <= min(frame, spacing / 4) / 2) > 0.25:
        return False
    steps = min(4, len(uses) // _FEWEST_CHANNELS - 1)
    return _keeps_clock(starts, channels, spacing, frame, int(max(at_once, 1))) or _is_regular(
        starts, steps
    )


def _is_regular(starts: Array, steps: int) -> bool:
    """Whether so many hops take a far more even time than a Poisson process would."""
    if steps < 2:
        return False
    lags = starts[steps:] - starts[:-steps]
    ratio = max(np.var(lags) / np.mean(lags) ** 2 * steps, 1e-9)
    return bool(
        ratio < 0.5
        and len(lags) / steps / 2 * (ratio - 1 - math.log(ratio)) > -math.log(_CHANCE) / 2
    )


def _keeps_clock(
    starts: Array, channels: Array, spacing: float, frame: float, at_once: int
) -> bool:
    """Whether most hops are followed at one lag by another, on another channel."""
    steps = range(1, min(2 * at_once, len(starts) - 1) + 1)
    lags = np.sort(
        np.concatenate([(starts[n:] - starts[:-n])[channels[n:] != channels[:-n]] for n in steps])
    )
    if not len(lags):
        return False
    tolerances = min(frame, spacing / 2) / np.array([1, 2, 4, 16])
    for tolerance in tolerances:
        on_time = np.max(np.searchsorted(lags, lags + tolerance) - np.arange(len(lags)), initial=1)
        by_chance = len(starts) * tolerance / spacing
        # This is Chernoff's bound for a Poisson count, at any of the lags and tolerances.
        evidence = (
            on_time * math.log(max(on_time / by_chance, 1))
            - on_time
            + by_chance
            - math.log(len(tolerances) * len(lags) / on_time)
        )
        if 2 * on_time >= len(starts) and evidence > -math.log(_CHANCE):
            return True
    return False
