"""Which transmissions use one channel."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from . import records

# Two bands are the same if they have this IoU.
_SAME_BAND = 0.5
# One transmitter's power varies by up to this factor, 15 dB.
_FADING = 30
# Up to this share of a channel's bursts may be faint however strong the rest are.
_STRAYS = 0.05
# A burst's length and its SNR change its measured width by up to this factor.
_WIDTHS = 4
# If its band moves, its power and its width keep within this factor.
_DRIFTED = 1.5


def channels_of(rows: Array, tile: float) -> Array:
    """Return each one's channel. From the most energetic down, each takes its like."""
    measured, rows = rows, records.widened(rows, 2 * tile)
    centres, widths = records.centres(rows), records.widths(rows)
    # Powers are taken over the floor's density, which follows the receiver's gain.
    powers = records.powers(measured) / measured["noise"] * records.widths(measured)
    energies = powers * measured["duration"] / measured["count"]
    order, is_faint = np.argsort(centres), records.is_faint(measured, tile) & (rows["is_line"] == 0)
    firsts, stops = (
        np.searchsorted(centres[order], centres + way * 1.25 * widths) for way in (-1, 1)
    )
    owners, count = np.full(len(rows), -1), 0
    for leader in np.argsort(-rows["energy"], kind="stable"):
        if owners[leader] >= 0:
            continue
        near = order[firsts[leader] : stops[leader]]
        near, own = near[owners[near] < 0], rows[leader]
        if len(near) == 1:
            owners[leader], count = count, count + 1
            continue
        others = rows[near]
        narrower = np.minimum(widths[near], widths[leader])
        is_same = records.likeness(others, own) >= _SAME_BAND
        is_same |= (records.overlaps(others, own) >= _SAME_BAND * narrower) & records.within(
            _WIDTHS, widths[near], widths[leader]
        )
        is_stray = is_same & is_faint[near]
        # A pulse's length may be unresolved, and with it its power, but its energy is not.
        is_same &= records.within(_FADING, powers[near], powers[leader]) | records.within(
            _DRIFTED**2, energies[near], energies[leader]
        )
        is_same |= is_stray & (np.sum(is_stray & ~is_same) < _STRAYS * is_same.sum())
        # Only the peaks of a faint signal pass the gate, so its width tells nothing.
        if is_faint[leader]:
            is_same |= is_faint[near] & (records.overlaps(others, own) >= _SAME_BAND * narrower)
        # A cheap oscillator drifts from one burst to the next, but keeps its power and its shape.
        is_same |= (
            (records.overlaps(others, own) > narrower / 10)
            & records.within(_DRIFTED, widths[near], widths[leader])
            & records.within(_DRIFTED, powers[near], powers[leader])
            & ((others["stop"] < own["start"]) | (others["start"] > own["stop"]))
        )
        is_same &= others["is_impulse"] == own["is_impulse"]
        is_same |= others["is_impulse"] * own["is_impulse"] > 0
        owners[near[is_same]] = owners[leader] = count
        count += 1
    return owners
