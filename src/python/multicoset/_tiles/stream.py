"""From a record's samples to solved frames that know their times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .. import _core
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._support.checks import Array
from .segments import Cutter
from .solver import SegmentBatch, TileSolver

Step = Block | int  # samples, or the end of a capture with the snapshots skipped after it


class TileStream:
    """Times are in snapshots, and count those that are skipped.

    It may take just a part of a record, from `start` on. Unless that `is_last`, its last samples
    are the first of the next part.
    """

    def __init__(self, solver: TileSolver, start: int = 0, is_last: bool = True) -> None:
        self.solver, self.cutter = solver, Cutter(solver)
        self.windows = 0  # those solved
        self._origin = start  # of the capture
        self._has_ends = not start, is_last
        self._earlier_sums: Array | float = 0.0

    def solved(self, steps: Iterable[Step], workers: int) -> Iterator[_core.TileFrames]:
        """A capture that is too short for a window is skipped."""
        for step in steps:
            if isinstance(step, Block):
                yield from (self._solve(batch, workers) for batch in self.cutter.add(step, workers))
                continue
            if (length := self.cutter.samples) >= self.solver.extent(1):
                yield self._solve(self.cutter.finish(), workers)
            self.cutter.clear()
            self._origin += length + step

    def recalibrate(self, options: Options) -> None:
        """Solve the segments from the next one on with another calibration."""
        self._earlier_sums, old = self.sums(), self.solver
        self.solver = TileSolver(options, old.zoom, old.is_real, old.core.unit)

    def sums(self) -> Array:
        """Return each bin's sum of y·yᴴ over the windows."""
        return self._earlier_sums + self.solver.core.covariances() * self.solver.unit

    def _solve(self, batch: SegmentBatch, workers: int) -> _core.TileFrames:
        solver, (starts, windows) = self.solver, batch.own.T
        frames = solver.solve(batch, workers)
        starts = starts + self._origin + batch.block.origin + solver.corrections.lead
        # Frames meet halfway through the samples that they share.
        shared = (solver.zoom - solver.stride) / 2
        edges = np.append(starts[0], starts + windows * solver.stride) + shared
        if batch.is_first and self._has_ends[0]:
            edges[0] = self._origin
        if batch.is_last and self._has_ends[1]:
            edges[-1] = self._origin + batch.block.origin + batch.block.length
        frames.set_times(edges, starts)
        self.windows += int(windows.sum())
        return frames
