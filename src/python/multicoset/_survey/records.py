"""Transmissions as rows of an array. Times are in snapshots, and frequencies in cycles a sample."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Array
from .._tiles.solver import TileGrid

# The fields of the core's Transmission (see src/cpp/transmissions/measure.hpp). A row may stand for
# `count` transmissions, which were on for `duration` in all.
_BAND = ("low", "high", "outer_low", "outer_high")
_FIELDS = ("start", "stop", *_BAND, "energy", "error", "noise", "drift", "duration")
DTYPE = np.dtype(
    [
        (name, float)
        for name in (
            *_FIELDS,
            "is_first",
            "is_last",
            "is_impulse",
            "is_splatter",
            "is_line",
            "count",
        )
    ]
)
NONE = np.zeros(0, DTYPE)
# A faint signal has under this SNR in its tiles, 13 dB.
_FAINT = 20


def from_core(found: Array, grid: TileGrid, unit: float) -> Array:
    return converted(np.pad(found, ((0, 0), (0, 1))).view(DTYPE)[:, 0], grid, unit)


def converted(rows: Array, grid: TileGrid, unit: float) -> Array:
    """Bring single transmissions from the core's nodes and `unit`, in place."""
    rows["count"] = 1
    turns = centres(rows) > grid.nodes - 0.5
    for name in _BAND:
        edge = (rows[name] + grid.lowest) / grid.count - turns
        # Only a complex band that reaches well beyond ±fs/2 wraps round.
        wraps = (np.abs(edge) > 0.5 + 2 / grid.count) & (not grid.is_real)
        rows[name] = np.where(wraps, edge, np.clip(edge, 0 if grid.is_real else -0.5, 0.5))
    # A line at an end of the band may lie wholly beyond it, by less than a tile.
    half, lowest = 0.25 / grid.count, 0 if grid.is_real else -0.5
    rows["low"], rows["high"] = (
        np.minimum(rows["low"], 0.5 - half),
        np.maximum(rows["high"], lowest + half),
    )
    for name in ("energy", "error", "noise"):
        rows[name] *= unit * (1 + grid.is_real)  # with the mirror image
    return rows


def centres(rows: Array) -> Array:
    return (rows["low"] + rows["high"]) / 2


def widths(rows: Array) -> Array:
    return rows["high"] - rows["low"]


def widened(rows: Array, least: float) -> Array:
    """Return rows whose bands are at least so wide. A line's own width depends on its length."""
    rows, spare = rows.copy(), np.maximum(least - widths(rows), 0) / 2
    rows["low"] -= spare
    rows["high"] += spare
    return rows


def powers(rows: Array) -> Array:
    """Return each one's power while it is on."""
    return rows["energy"] / rows["duration"]


def snrs(rows: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(powers(rows) / rows["noise"])


def tile_snrs(rows: Array, tile: float) -> Array:
    """Return each one's SNR in its tiles, as a ratio. A line spreads over two."""
    return powers(rows) / rows["noise"] * widths(rows) / np.maximum(widths(rows), 2 * tile)


def is_faint(rows: Array, tile: float) -> Array:
    return tile_snrs(rows, tile) < _FAINT


def overlaps(rows: Array, other: Array) -> Array:
    """Return the width that two bands share, which is negative if they lie apart."""
    return np.minimum(rows["high"], other["high"]) - np.maximum(rows["low"], other["low"])


def likeness(rows: Array, other: Array) -> Array:
    """Return two bands' intersection over their union (IoU)."""
    shared = overlaps(rows, other)
    return shared / np.maximum(widths(rows) + widths(other) - shared, 1e-300)


def within(factor: Any, values: Any, others: Any) -> Any:
    return (values <= factor * others) & (others <= factor * values)


def summed(rows: Array, owners: Array) -> Array:
    """Return a row for each owner, from 0 up, with the band that most of its energy has."""
    counts = np.bincount(owners)
    firsts, totals = np.cumsum(counts) - counts, np.zeros(len(counts), DTYPE)
    if not len(rows):
        return totals
    for name in ("energy", "duration", "count"):
        totals[name] = np.bincount(owners, rows[name])
    shares = rows["energy"] / totals["energy"][owners]
    totals["noise"] = np.bincount(owners, rows["noise"] * rows["duration"]) / totals["duration"]
    for name in (*_BAND, "drift", "is_impulse", "is_splatter", "is_line"):
        order = np.lexsort((rows[name], owners))
        middles = np.searchsorted(np.cumsum(shares[order]), np.arange(len(counts)) + 0.5)
        totals[name] = rows[name][order[middles]]
    grouped = rows[np.argsort(owners, kind="stable")]
    joins = {"start": np.minimum, "stop": np.maximum, "error": np.hypot}
    for name, join in (joins | {"is_first": np.maximum, "is_last": np.maximum}).items():
        totals[name] = join.reduceat(grouped[name], firsts)
    return totals


def members(owners: Array) -> list[Array]:
    """Return the indices of each owner's rows."""
    order = np.argsort(owners, kind="stable")
    return np.split(order, np.cumsum(np.bincount(owners))[:-1]) if len(owners) else []


def spans(rows: Array) -> Array:
    """Return the (start, stop) of each span of time in which any of them is on."""
    rows = rows[rows["count"] == 1]
    return union(rows["start"], rows["stop"])


def union(starts: Array, stops: Array) -> Array:
    starts, stops = np.sort(starts), np.sort(stops)
    is_gap = starts[1:] > stops[:-1]
    ends = np.append(starts[:1], starts[1:][is_gap]), np.append(stops[:-1][is_gap], stops[-1:])
    return np.stack(ends, axis=1)


def time_on(rows: Array, during: Array) -> float:
    """Return how long any is on, without what was skipped, given their `spans`."""
    single = rows[rows["count"] == 1]
    shared = np.sum(single["stop"] - single["start"]) - np.diff(during).sum()
    return float(max(rows["duration"].sum() - shared, rows["duration"].max()))


def is_within(times: Array, during: ArrayLike) -> Array:
    """`during` holds spans that are disjoint and in order."""
    return np.searchsorted(np.ravel(during), times) % 2 == 1


def share_within(own: Array, others: Array, slack: float) -> float:
    """Return the share of some spans' time that lies within others, once those are widened."""
    during = union(others[:, 0] - slack, others[:, 1] + slack)
    if not (len(own) and len(during)):
        return 0.0
    totals = np.cumsum(np.diff(during))
    clock = np.column_stack([totals - np.diff(during)[:, 0], totals]).ravel()
    return float(np.diff(np.interp(own, during.ravel(), clock)).sum() / np.diff(own).sum())
