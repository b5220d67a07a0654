"""Cutting a stream into frames, and those into the segments that the core's threads share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._sampler.blocks import Block, require_length
from .._support.checks import Array
from .backlog import Backlog
from .solver import SegmentBatch, TileSolver

# A segment holds about this many samples of all channels together, in whole blocks.
_SEGMENT_SAMPLES = 1 << 19
# A record's last segment has at least this many frames.
_FEWEST_FRAMES = 8
# The core takes so many segments at a time for each thread, up to this many.
_SEGMENTS_PER_THREAD, _MOST_SEGMENTS = 4, 32


def segment_frames(solver: TileSolver) -> int:
    block = solver.core.block_frames
    return block * max(1, _SEGMENT_SAMPLES // (solver.channels * solver.frame * block))


class Cutter:
    """Segments depend neither on the blocks in which the samples arrive, nor on the threads.

    Frames follow each other without a break. Or, given `columns` of some length and hop, each
    column is cut into `pieces` frames, and samples that fill no column are left out. `segment` is
    in frames. Up to `patience` segments wait for more, so that every thread has one.
    """

    def __init__(
        self,
        solver: TileSolver,
        columns: tuple[int, int] | None = None,
        segment: int | None = None,
        patience: int = _MOST_SEGMENTS,
    ) -> None:
        self._solver, self._is_unbroken = solver, columns is None
        self._length, self._hop = columns or (int(solver.extent(solver.windows)), solver.frame)
        windows = solver.windows_in(self._length)
        self.pieces = -(-windows // solver.windows)
        self._cuts = np.arange(self.pieces + 1) * windows // self.pieces
        self.segment, self.patience = segment or segment_frames(solver), patience
        self._margin = solver.core.margin
        self.held_back = max(self._margin, _FEWEST_FRAMES)
        self.clear()

    @property
    def samples(self) -> int:
        """Those of the record so far."""
        return self._backlog.length

    def add(self, block: Block, workers: int) -> Iterator[SegmentBatch]:
        self._backlog.add(block)
        most = min(_SEGMENTS_PER_THREAD * workers, _MOST_SEGMENTS)
        while (ready := self._ready()) >= min(workers, self.patience):
            count = min(ready, most)
            edges = self._edges(count - count % workers if count > workers else count)
            yield self._take(self._frames(edges[-1] + self._margin), edges, False)

    def finish(self) -> SegmentBatch:
        """Return the record's last segments. Samples that come after them start a new record."""
        solver, whole = self._solver, self._whole_frames()
        require_length(self.samples, solver.extent(1), f"zoom={solver.zoom}")
        frames, start, edges = self._frames(whole), whole * self._hop, self._edges(self._ready())
        if self._is_unbroken and (windows := solver.windows_in(self.samples - start)):
            frames, whole = np.vstack([frames, [start, windows]]), whole + 1
        batch = self._take(frames, [*edges, whole], True)
        self.clear()
        return batch

    def clear(self) -> None:
        self._backlog, self._done = Backlog(), 0

    def _whole_frames(self) -> int:
        return max(0, (self.samples - self._length) // self._hop + 1) * self.pieces

    def _ready(self) -> int:
        return max(0, self._whole_frames() - self._done - self.held_back) // self.segment

    def _edges(self, segments: int) -> list[int]:
        return [self._done + self.segment * number for number in range(segments + 1)]

    def _frames(self, stop: int) -> Array:
        first = max(0, self._done - self._margin)
        column, piece = np.divmod(np.arange(first, stop), self.pieces)
        starts = column * self._hop + self._cuts[piece] * self._solver.stride
        return np.stack([starts, self._cuts[piece + 1] - self._cuts[piece]], axis=1)

    def _take(self, frames: Array, edges: list[int], is_last: bool) -> SegmentBatch:
        first = max(0, self._done - self._margin)
        # Columns may overlap, so a later frame may start before the first.
        start = first // self.pieces * self._hop
        ends = frames[:, 0] + self._solver.extent(frames[:, 1])
        block = self._backlog.between(start, self.samples if is_last else int(ends.max()))
        is_first, self._done = not self._done, edges[-1]
        own = [edge - first for edge in edges]
        return SegmentBatch(block, frames - [start, 0], own, is_first, is_last)
