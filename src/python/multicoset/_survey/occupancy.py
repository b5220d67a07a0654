"""The share of the time for which each frequency is in use."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from . import records
from .emitters import Emitter, Transmission


def shares(
    emitters: list[Emitter],
    boxes: list[Transmission],
    frequencies: Array,
    whole: Array,
    is_real: bool,
) -> Array:
    """`whole` is when the record starts and ends."""
    spans = [(t.start, t.stop, t.low, t.high) for t in boxes]
    spans += [(*whole, e.low, e.high) for e in emitters if e.kind == "steady"]
    start, stop, low, high = np.reshape(spans, (-1, 4)).T
    half, tuning = np.diff(frequencies[:2]).sum() / 2, frequencies[len(frequencies) // 2]
    sides = tuning + abs(frequencies - tuning) if is_real else frequencies
    holding = ((low < f + half) & (f - half < high) for f in sides)
    used = np.array([np.diff(records.union(start[h], stop[h])).sum() for h in holding])
    return used / np.ptp(whole)
