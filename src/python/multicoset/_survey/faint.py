"""Steady signals that are too faint to show in one frame, from the mean spectrum."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._statistics.assessment import normal_quantile
from .._support.checks import Array
from . import records
from .observer import Observation
from .transmitters import MOSTLY, STEADY_SHARE

# No receiver's floor is flatter than this factor, 1 dB, but none has so steep an edge.
_FLATNESS = 1.26
# A faint signal's peaks stay under this SNR, 6 dB.
_PEAK_SNR = 4



def with_faint_signals(seen: Observation, false_alarm: float) -> Array:
    """Return the transmissions, and a row for each raised run of frequencies that has none."""
    found, faint = seen.transmissions, _faint_signals(seen, false_alarm)
    inside = np.searchsorted(faint["low"], records.centres(found)) - 1
    is_peak = records.centres(found) < np.append(faint["high"], -np.inf)[inside]
    is_peak &= _may_be_peak(seen)
    explained = np.bincount(inside[is_peak], found["energy"][is_peak], len(faint))
    longest = np.zeros(len(faint))
    np.maximum.at(longest, inside[is_peak], found["duration"][is_peak])
    is_steady = (_FLATNESS * explained < faint["energy"]) | (longest > MOSTLY * seen.seen)
    is_peak[is_peak] = is_steady[inside[is_peak]]
    return np.concatenate([found[~is_peak], faint[is_steady]])


def _may_be_peak(seen: Observation) -> Array:
    """Return which transmissions may be where noise lifts a faint signal over the gate."""
    is_weak = records.tile_snrs(seen.transmissions, 1 / seen.grid.count) < _PEAK_SNR
    return is_weak & (seen.transmissions["duration"] < STEADY_SHARE * seen.seen)


def _faint_signals(seen: Observation, false_alarm: float) -> Array:
    grid, unit = seen.grid, seen.mean.max() or 1.0
    floor = unit * _core.tile_floor(seen.mean / unit, grid.is_real).astype(float)
    excess, is_free = seen.measured - floor, _is_free(seen)
    is_raised = is_free & (excess > np.maximum((_FLATNESS - 1) * floor, seen.error))
    firsts, stops = np.flatnonzero(np.diff(is_raised, prepend=False, append=False)).reshape(-1, 2).T
    if not len(firsts):
        return records.NONE
    widths = stops - firsts
    power, noise, variance = (
        np.add.reduceat(values * is_raised, firsts)
        for values in (excess / unit, floor / unit, (seen.error / unit) ** 2)
    )
    # A Hann window's neighbouring bins correlate, and a mean of few powers has a long upper tail.
    error, least = (
        np.sqrt(variance * np.minimum(widths, 2)),
        -normal_quantile(false_alarm / grid.nodes / 4),
    )
    skew = np.sqrt(seen.frame / seen.seen / 8) * (least**2 - 1) / 3
    is_apart = is_free[(firsts - 1).clip(0)] & is_free[stops.clip(max=grid.nodes - 1)]
    margins = (excess - (_FLATNESS - 1) * floor - (least + skew) * seen.error) * is_raised
    has_line = np.maximum.reduceat(margins, firsts) > 0
    is_sure = is_apart & (has_line | (power - (_FLATNESS - 1) * noise > (least + skew) * error))
    # A click raises the mean too, but few of the waterfall's rows.
    heard = seen.rows[seen.rows.any(axis=1)] if is_sure.any() else seen.rows
    for i in np.flatnonzero(is_sure):
        levels = heard[:, firsts[i] : stops[i]].sum(axis=1)
        flank = np.arange(1, 3 + widths[i] // 8)
        beside = seen.measured.take([firsts[i] - flank, stops[i] - 1 + flank], mode="wrap").mean()
        has_edges = seen.measured[firsts[i] : stops[i]].mean() > _FLATNESS * beside
        is_sure[i] = has_edges and np.median(levels) > max(
            levels.mean() / _FLATNESS, unit * noise[i] * _FLATNESS**0.5
        )
    rows = np.zeros(is_sure.sum(), records.DTYPE)
    rows["start"], rows["stop"], rows["duration"] = seen.times[0, 0], seen.times[-1, 1], seen.seen
    rows["low"] = rows["outer_low"] = firsts[is_sure] - 0.5
    rows["high"] = rows["outer_high"] = stops[is_sure] - 0.5
    rows["energy"], rows["error"] = seen.seen * power[is_sure], seen.seen * error[is_sure]
    rows["noise"] = noise[is_sure]
    return records.converted(rows, grid, unit)


def _is_free(seen: Observation) -> Array:
    """Return the nodes at which the transmissions add too little to the mean to explain a rise."""
    grid, found = seen.grid, seen.transmissions
    found = found[(found["is_impulse"] == 0) & ~_may_be_peak(seen)]
    skirts = records.widths(found) / 2 * (records.snrs(found) < 10)
    rises = np.minimum(found["energy"] / found["noise"] / seen.seen, 1)
    changes = np.zeros(3 * grid.count)
    for name, way in (("outer_low", -1), ("outer_high", 1)):
        places = np.rint((found[name] + way * skirts) * grid.count + way).astype(int)
        places += grid.count - grid.lowest
        np.add.at(changes, places.clip(0, len(changes) - 1), -way * rises)
    return np.cumsum(changes).reshape(3, -1).max(axis=0)[: grid.nodes] < (_FLATNESS - 1) / 2
