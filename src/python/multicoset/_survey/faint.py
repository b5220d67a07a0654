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
# A signal stands this factor over what is beside it: at once, 1.5 dB, or at its peak, 3.3 dB.
_STEEP, _RIPPLE = 1.4, 2.15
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

    def sums_in(firsts: Array, stops: Array) -> tuple[Array, Array, Array]:
        power, noise, variance = (
            np.add.reduceat(np.append(values, 0), np.column_stack([firsts, stops]).ravel())[::2]
            for values in (excess / unit, floor / unit, (seen.error / unit) ** 2)
        )
        # A Hann window's neighbouring bins correlate.
        return power, noise, np.sqrt(variance * np.minimum(stops - firsts, 2))

    widths, (power, noise, error) = stops - firsts, sums_in(firsts, stops)
    # A mean of few powers has a long upper tail.
    least = -normal_quantile(false_alarm / grid.nodes / 4)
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
        inside = seen.measured[firsts[i] : stops[i]]
        rim = np.append(inside[: len(flank)], inside[-len(flank) :]).mean()
        has_edges = rim > _STEEP * beside or inside.max() > _RIPPLE * beside
        is_sure[i] = has_edges and np.median(levels) > max(
            levels.mean() / _FLATNESS, unit * noise[i] * _FLATNESS**0.5
        )
    runs = _with_skirts(firsts[is_sure], stops[is_sure], excess, floor, is_free)
    rows = np.zeros(len(runs), records.DTYPE)
    rows["start"], rows["stop"], rows["duration"] = seen.times[0, 0], seen.times[-1, 1], seen.seen
    rows["low"], rows["high"] = rows["outer_low"], rows["outer_high"] = runs.T - 0.5
    power, rows["noise"], error = sums_in(*runs.T)
    rows["energy"], rows["error"] = seen.seen * power, seen.seen * error
    return records.converted(rows, grid, unit)


def _with_skirts(firsts: Array, stops: Array, excess: Array, floor: Array, is_free: Array) -> Array:
    """Return the runs, each widened across the dips that noise makes in its skirts."""
    runs = np.column_stack([firsts, stops])
    for run in runs:
        first, stop = run
        gains = excess - np.maximum((_FLATNESS - 1) * floor, excess[first:stop].mean() / 4)
        gains[~is_free] = -np.inf
        for end, way, skirt in (0, -1, gains[:first][::-1]), (1, 1, gains[stop:]):
            run[end] += way * np.append(0, np.cumsum(skirt[: (stop - first) // 2])).argmax()
    return records.union(*runs.T).astype(int).reshape(-1, 2)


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
