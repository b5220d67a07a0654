"""Where a spectrum's frequencies lie."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .checks import Array

# How far each frequency lies above a multiple of the step, in steps.
GRID_SHIFTS = {"centres": 0.0, "edges": 0.5}


class FrequencyAxis(NamedTuple):
    """So many equal steps around the band, from the lowest frequency up."""

    size: int
    shift: float = 0.0

    @property
    def steps(self) -> Array:
        """Each frequency, in steps from the tuning."""
        return np.arange(self.size) - self.size // 2 + self.shift

    @property
    def mirrors(self) -> Array:
        """The index of minus each frequency."""
        return (self.size // 2 * 2 - round(2 * self.shift) - np.arange(self.size)) % self.size

    def tiling(self) -> tuple[Array, Array]:
        """Return edges from −0.5 to 0.5 cycles per sample, and the index between each two.

        A step that ±fs/2 cuts has one half at each end of the band.
        """
        order = np.arange(-1, self.size + 1)
        edges = np.append(order, self.size + 1) - self.size // 2 + self.shift - 0.5
        edges = np.clip(edges / self.size, -0.5, 0.5)
        return np.unique(edges), order[np.diff(edges) > 0] % self.size

    def intervals(self, mask: Array) -> list[tuple[float, float]]:
        """Return the runs of True, in cycles per sample."""
        edges, order = self.tiling()
        changes = np.flatnonzero(np.diff(mask[order], prepend=False, append=False))
        return [(low, high) for low, high in edges[changes].reshape(-1, 2).tolist()]

    def shares_within(self, low: float, high: float) -> Array:
        """Return the share of each step that lies in a band, given in cycles per sample."""
        edges, order = self.tiling()
        return np.bincount(order, np.diff(np.clip(edges, low, high)) * self.size)
