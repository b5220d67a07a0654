"""Transmissions as rows of an array. Times are in snapshots, and frequencies in cycles a sample."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Array

# The fields of the core's TransmissionRecord (see src/cpp/transmissions/transmission.hpp), but with
# an energy's error in place of its variance. A row may stand for `count` transmissions, which were
# on for `duration` in all.
_FIELDS = "start stop low high core_low core_high energy error noise drift duration count"
DTYPE = np.dtype([(name, float) for name in _FIELDS.split()])
NONE = np.zeros(0, DTYPE)


def from_core(found: Array, lowest: int, count: int, unit: float, is_real: bool) -> Array:
    """`lowest` is the first node's frequency, in steps of one over `count`."""
    rows = np.column_stack([found, found[:, 1] - found[:, 0], np.ones(len(found))])
    rows[:, 2:6] = np.clip((rows[:, 2:6] + lowest) / count, 0 if is_real else -0.5, 0.5)
    rows[:, 7] = np.sqrt(rows[:, 7])
    rows[:, 6:9] *= unit * (1 + is_real)  # with the mirror image
    rows[:, 9] /= count
    return rows.view(DTYPE)[:, 0]


def centres(rows: Array) -> Array:
    return (rows["low"] + rows["high"]) / 2


def powers(rows: Array) -> Array:
    """Return each one's power while it is on."""
    return rows["energy"] / rows["duration"]


def snrs(rows: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(powers(rows) / rows["noise"])


def summed(rows: Array) -> Array:
    """Return one row that stands for all of these, with the band that most of their energy has."""
    total = np.zeros((), DTYPE)
    for name in ("low", "high", "core_low", "core_high", "noise", "drift"):
        order = np.argsort(rows[name])
        shares = np.cumsum(rows["energy"][order])
        total[name] = rows[name][order[np.searchsorted(shares, shares[-1] / 2)]]
    for name in ("energy", "duration", "count"):
        total[name] = rows[name].sum()
    total["start"], total["stop"] = rows["start"].min(), rows["stop"].max()
    total["error"] = np.hypot.reduce(rows["error"])
    return total


def spans(rows: Array) -> Array:
    """Return the (start, stop) of each stretch of time in which any of them is on."""
    rows = rows[rows["count"] == 1]
    return union(rows["start"], rows["stop"])


def union(starts: Array, stops: Array) -> Array:
    starts, stops = np.sort(starts), np.sort(stops)
    is_gap = starts[1:] > stops[:-1]
    ends = np.append(starts[:1], starts[1:][is_gap]), np.append(stops[:-1][is_gap], stops[-1:])
    return np.stack(ends, axis=1)


def time_on(rows: Array) -> float:
    return float(np.diff(spans(rows)).sum() + rows["duration"][rows["count"] > 1].sum())


def time_within(rows: Array, during: Array) -> Array:
    """Return how long each is on within some spans."""
    if not len(during):
        return np.zeros(len(rows))
    totals = np.cumsum(np.diff(during))
    clock = np.stack([totals - np.diff(during)[:, 0], totals], axis=1).ravel()
    start, stop = (np.interp(rows[end], during.ravel(), clock) for end in ("start", "stop"))
    return (stop - start) * rows["duration"] / (rows["stop"] - rows["start"])


def is_within(times: Array, during: ArrayLike) -> Array:
    """`during` holds spans that are disjoint and in order."""
    return np.searchsorted(np.ravel(during), times) % 2 == 1
