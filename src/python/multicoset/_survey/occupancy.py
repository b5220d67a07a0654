"""The share of the time for which each frequency is in use."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array


def shares(rows: Array, count: int, seen: float, is_real: bool) -> Array:
    """Return it for `count` frequencies, from transmissions in the order in which they start."""
    used, busy_until = np.zeros((2, 3 * count))
    firsts, lasts = (
        np.rint(rows[name] * count).astype(int) + count + count // 2 for name in ("low", "high")
    )
    times = (rows[name].tolist() for name in ("start", "stop", "duration", "count"))
    for first, last, start, stop, duration, many in zip(firsts, lasts, *times, strict=True):
        band = slice(first, last + 1)
        if many > 1:
            used[band] += duration
        else:
            used[band] += (stop - busy_until[band].clip(start, stop)) * (duration / (stop - start))
            np.maximum(busy_until[band], stop, out=busy_until[band])
    used = np.minimum(used.reshape(3, count).sum(axis=0) / seen, 1)
    return used[(count // 2 + np.abs(np.arange(count) - count // 2)) % count] if is_real else used
