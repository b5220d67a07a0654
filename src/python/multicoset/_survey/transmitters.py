"""Which transmissions come from one transmitter. Each step returns groups of rows' indices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from . import records

# Two bands are the same if they share this much of what they cover together.
_SAME_BAND = 0.5
_EDGES = ("low", "high", "core_low", "core_high")
# One transmitter's power varies by up to the first factor. If its band moves too, by the second.
_FADING, _DRIFTED = 30, 4
# Its skirts widen its band by up to this factor. More is another signal that was on with it.
_SKIRTS = 8
# A hopper uses at least this many channels. Its hops' widths and lengths agree within the first
# factor, and their powers within the second.
_FEWEST_CHANNELS, _LIKE_SHAPE, _LIKE_POWER = 5, 1.6, 10
# One thing is on with another, or within its band, if this share of it is.
_MOSTLY = 0.8
# A transmitter's splatter has under this share of its power, which its band leaves out.
MINOR = 0.01


class Transmitter(NamedTuple):
    kind: str
    own: Array  # the rows that set its band
    rows: Array  # those and its parts'


def transmitters(rows: Array, length: float, frame: float) -> list[Transmitter]:
    """`length` is the record's, and `frame` is the length to which times are known."""
    is_sweep = rows["drift"] != 0
    fixed = channels(rows, np.flatnonzero(~is_sweep))
    found = [Transmitter("sweeping", own, own) for own in _sweeps(rows, np.flatnonzero(is_sweep))]
    for family in _families(rows, fixed, frame):
        own = np.concatenate(family)
        found.append(Transmitter("hopping" if len(family) > 1 else "bursts", own, own))
    return _with_parts(rows, found, length, frame)


def channels(rows: Array, left: Array) -> list[Array]:
    """Group transmissions with the same band, and then the groups with the same usual band."""
    groups = _same_bands(rows, left)
    totals = np.array([records.summed(rows[own]) for own in groups], records.DTYPE)
    merged = _same_bands(totals, np.arange(len(groups)))
    return [np.concatenate([groups[i] for i in members]) for members in merged]


def _same_bands(rows: Array, left: Array) -> list[Array]:
    """From the most energetic down, each takes those that are like it."""
    left, found = left[np.argsort(-rows["energy"][left], kind="stable")], []
    columns = np.array([*(rows[name][left] for name in _EDGES), records.powers(rows[left])])
    while left.size:
        low, high, core_low, core_high, power = columns
        shared, core_shared = (
            overlap(low, high, *columns[:2, 0]),
            overlap(*columns[2:4], *columns[2:4, 0]),
        )
        width, core = high - low, core_high - core_low
        is_same = shared >= _SAME_BAND * (width + width[0] - shared)
        is_same |= core_shared >= _SAME_BAND * (core + core[0] - core_shared)
        is_same &= _alike(power, power[0], _FADING)
        # A cheap oscillator drifts from one burst to the next, but keeps its power and its shape.
        is_near = shared >= _SAME_BAND * np.minimum(width, width[0])
        is_same |= is_near & _alike(power, power[0], _DRIFTED) & _alike(core, core[0], _DRIFTED)
        is_same &= _alike(width, width[0], _SKIRTS)
        is_same[0] = True
        found.append(left[is_same])
        left, columns = left[~is_same], columns[:, ~is_same]
    return found


def overlap(low: Any, high: Any, other_low: Any, other_high: Any) -> Any:
    return np.minimum(high, other_high) - np.maximum(low, other_low)


def _alike(values: Array, value: Any, factor: float) -> Array:
    return (values <= factor * value) & (value <= factor * values)


def _sweeps(rows: Array, left: Array) -> list[Array]:
    """Group sweeps of like speed and power."""
    left, found = left[np.argsort(-rows["energy"][left], kind="stable")], []
    while left.size:
        speeds, powers = np.abs(rows["drift"][left]), records.powers(rows[left])
        is_same = _alike(speeds, speeds[0], _LIKE_SHAPE) & _alike(powers, powers[0], _LIKE_POWER)
        found.append(left[is_same])
        left = left[~is_same]
    return found


def _families(rows: Array, fixed: list[Array], frame: float) -> list[list[Array]]:
    """Group the channels of each hopper. Every other channel is a family of its own."""
    if not fixed:
        return []
    shapes = rows["high"] - rows["low"], rows["duration"] / rows["count"], records.powers(rows)
    width, length, power = (np.array([np.median(a[own]) for own in fixed]) for a in shapes)
    is_alike = (
        _alike(width, width[:, None], _LIKE_SHAPE)
        & _alike(power, power[:, None], _LIKE_POWER)
        & _alike(length + frame, length[:, None] + frame, _LIKE_SHAPE)
    )
    is_left, found = np.ones(len(fixed), bool), []
    for first in np.argsort(-is_alike.sum(axis=1), kind="stable"):
        members = np.flatnonzero(is_alike[first] & is_left)
        if not is_left[first] or len(members) < _FEWEST_CHANNELS:
            continue
        hops = rows[np.concatenate([fixed[i] for i in members])]
        # They take turns if, on average, no more than a tenth of them are on beside the first.
        if hops["duration"].sum() <= (1 + len(members) / 10) * records.time_on(hops):
            # Two hops in a row, on one channel or on neighbours, look like a longer or wider one.
            is_hop = _alike(power, power[first], _LIKE_POWER) & is_left
            is_hop &= _alike(width, width[first], _LIKE_SHAPE**2) & (length < 3 * length[first])
            members = np.union1d(members, np.flatnonzero(is_hop))
            is_left[members] = False
            found.append([fixed[i] for i in members])
    return found + [[fixed[i]] for i in np.flatnonzero(is_left)]


def _with_parts(
    rows: Array, found: list[Transmitter], length: float, frame: float
) -> list[Transmitter]:
    """Give a transmitter what is on only while it is, and is either in its band or its splatter."""
    if not found:
        return []
    owners = np.zeros(len(rows), int)
    for number, one in enumerate(found):
        owners[one.own] = number
    duration, energy = (np.bincount(owners, rows[name]) for name in ("duration", "energy"))
    hosts = np.arange(len(found))
    for number in np.argsort(-energy, kind="stable"):
        if hosts[number] != number:
            continue
        own = rows[found[number].own]
        band, time_on = records.summed(own), records.time_on(own)
        switches = np.append(own["start"], own["stop"])
        together, clicking = (
            np.bincount(owners, records.time_within(rows, records.union(*times))) / duration
            for times in (
                (own["start"] - frame, own["stop"] + frame),
                (switches - 3 * frame, switches + 3 * frame),
            )
        )
        inside = overlap(rows["low"], rows["high"], band["low"], band["high"])
        is_inside = inside >= _MOSTLY * (rows["high"] - rows["low"])
        is_part = np.bincount(owners, rows["energy"] * is_inside) >= _MOSTLY * energy
        is_part &= (together >= _MOSTLY) & (found[number].kind == "bursts")
        # Splatter comes with its host's switching, or is there for much of the host's time.
        is_minor = energy / duration < MINOR * energy[number] / duration[number]
        is_along = (
            (together >= _MOSTLY) & (duration > (1 - _MOSTLY) * time_on) & (2 * time_on < length)
        )
        is_click = (clicking > 1 - _MOSTLY) & (duration < 3 * frame * np.bincount(owners))
        moments = records.union(switches - frame, switches + frame)
        starts, stops = (records.is_within(rows[end], moments) for end in ("start", "stop"))
        ends_at_once = starts & stops
        is_in_step = np.bincount(owners, rows["energy"] * ends_at_once) >= _MOSTLY * energy
        # What keeps time with a host that seldom switches does not do so by chance.
        is_seldom = 4 * frame * len(switches) < length
        is_part |= is_minor & (is_along | is_click)
        is_part |= (
            (energy < MINOR * energy[number])
            & (together >= _MOSTLY)
            & (is_in_step | is_click)
            & is_seldom
        )
        is_free = (hosts == np.arange(len(found))) & (energy < energy[number])
        hosts[is_free & is_part] = number
    return [
        one._replace(rows=np.flatnonzero(hosts[owners] == number))
        for number, one in enumerate(found)
        if hosts[number] == number
    ]
