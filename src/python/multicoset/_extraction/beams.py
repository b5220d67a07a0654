"""The frequencies around a band for which the tile solver forms MVDR beams."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._tiles.solver import TileSolver
from .band import Band, quick_length

# Beyond the band's skirts, this many steps of frequency keep a gain of 1, and over this many more
# it falls to nothing. A window spreads the band into them.
_FLAT_STEPS, _FALLING_STEPS = 1, 14


class Beams(NamedTuple):
    """Their sum has `size` samples for every `zoom` snapshots, so it is aliased as a whole."""

    steps: Array  # in FFT bins
    tapers: Array
    shares: Array  # how much of each the output holds
    size: int

    @classmethod
    def around(cls, band: Band, skirt: float, zoom: int) -> Beams:
        centre, flat = zoom * band.centre, zoom * (band.width / 2 + skirt) + _FLAT_STEPS
        reach = flat + _FALLING_STEPS
        steps = np.arange(math.floor(centre - reach) + 1, math.ceil(centre + reach))
        falls = np.maximum(np.abs(steps - centre) - flat, 0) / _FALLING_STEPS
        half = zoom * (band.width + skirt) / 2
        shares = np.diff(np.clip(steps - centre + [[-0.5], [0.5]], -half, half), axis=0)[0]
        multiple = zoom if zoom % 2 else 2  # so that windows start on whole samples
        size = multiple * quick_length(-(-len(steps) // multiple))
        return cls(steps, np.cos(np.pi / 2 * falls) ** 2, shares, size)

    def add_to(self, solver: TileSolver) -> None:
        front_end, zoom = solver.front_end, solver.zoom
        pattern, positions = front_end.true_pattern, front_end.bin_positions(solver.is_real)
        # A real signal has only half the bins. The other steps are their mirror images' conjugates.
        is_mirrored = self.steps % zoom >= len(positions)
        solved = np.where(is_mirrored, -self.steps, self.steps)
        bins = solved % zoom
        subbands = (solved - positions[bins]) // zoom
        # Off the Nyquist grid, a subband beyond ±fs/2 may have a column that is not its alias's.
        bands = solver.model.bands[0]
        distances = np.abs(subbands[:, None] - bands)
        columns = (distances % pattern.period * 2 + (distances > 0)).argmin(axis=1)
        places = np.stack(
            [self.steps, bins, bands[columns] + np.abs(bands).max(), is_mirrored], axis=1
        )
        vectors = pattern._steering(subbands).T
        solver.core.add_band(
            places, np.stack([self.tapers, self.shares], axis=1), vectors, self.size
        )
