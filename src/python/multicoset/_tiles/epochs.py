"""Cutting a stream into frames, and those into the epochs that the core takes at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._sampler.blocks import Block, require_length
from .._support.checks import Array
from .backlog import Backlog
from .solver import Epoch, TileSolver

# An epoch holds this many samples of all channels together, but at least this many frames.
_EPOCH_SAMPLES, _FEWEST_FRAMES = 1 << 19, 16
# Where results are wanted soon, it has at most this many frames.
_PROMPT_FRAMES = 128


class Cutter:
    """Epochs do not depend on the blocks in which the samples arrive.

    Frames follow each other without a break. Or, given `columns` of some length and hop, each
    column is cut into `pieces` frames, and samples that fill no column are left out.
    """

    def __init__(
        self, solver: TileSolver, columns: tuple[int, int] | None = None, is_prompt: bool = False
    ) -> None:
        self._solver, self._is_unbroken = solver, columns is None
        most, stride = solver.windows, solver.stride
        length, hop = columns or (int(solver.extent(most)), most * stride)
        self._length, self._hop = length, hop
        windows = solver.windows_in(self._length)
        self.pieces = -(-windows // most)
        self._cuts = np.arange(self.pieces + 1) * windows // self.pieces
        frames = max(_FEWEST_FRAMES, _EPOCH_SAMPLES // (solver.channels * most * stride))
        self.epoch = min(frames, _PROMPT_FRAMES) if is_prompt else frames
        self._backlog, self._done = Backlog(), 0

    @property
    def samples(self) -> int:
        """Those of the record so far."""
        return self._backlog.length

    def add(self, block: Block) -> Iterator[Epoch]:
        self._backlog.add(block)
        while (stop := self._done + self.epoch) + self._solver.margin < self._whole_frames():
            yield self._take(self._frames(stop + self._solver.margin), stop, False)

    def finish(self) -> Epoch:
        """Return the record's last epoch. Samples that come after it start a new record."""
        solver, whole = self._solver, self._whole_frames()
        require_length(self.samples, solver.extent(1), f"zoom={solver.zoom}")
        frames, start = self._frames(whole), whole * self._hop
        if self._is_unbroken and (windows := solver.windows_in(self.samples - start)):
            frames, whole = np.vstack([frames, [start, windows]]), whole + 1
        epoch = self._take(frames, whole, True)
        self._backlog, self._done = Backlog(), 0
        return epoch

    def _whole_frames(self) -> int:
        return max(0, (self.samples - self._length) // self._hop + 1) * self.pieces

    def _frames(self, stop: int) -> Array:
        first = max(0, self._done - self._solver.margin)
        column, piece = np.divmod(np.arange(first, stop), self.pieces)
        starts = column * self._hop + self._cuts[piece] * self._solver.stride
        return np.stack([starts, self._cuts[piece + 1] - self._cuts[piece]], axis=1)

    def _take(self, frames: Array, stop: int, is_last: bool) -> Epoch:
        # Columns may overlap, so a later frame may start before this epoch's first.
        start = max(0, self._done - self._solver.margin) // self.pieces * self._hop
        ends = frames[:, 0] + self._solver.extent(frames[:, 1])
        block = self._backlog.between(start, self.samples if is_last else int(ends.max()))
        number, first, self._done = self._done, min(self._done, self._solver.margin), stop
        return Epoch(block, frames - [start, 0], first, first + stop - number, number, is_last)
