"""Moving powers from the tiles' frequencies to coarser ones."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array


def regridded(power: Array, count: int) -> Array:
    """Add up powers in an even number of steps to each of `count`. Both run from the lowest up."""
    size = power.shape[-1]
    if size == count:
        return power
    ratio = size // count
    # The step at a coarse step's edge is shared with its neighbour.
    shifted = np.roll(power, count // 2 * ratio + ratio // 2 - size // 2, axis=-1)
    parts = shifted.reshape(*power.shape[:-1], count, ratio)
    return parts[..., 1:].sum(axis=-1) + (parts[..., 0] + np.roll(parts[..., 0], -1, axis=-1)) / 2
