"""The part of a stream that is still needed."""

from __future__ import annotations

import numpy as np

from .._sampler.blocks import Block


class Backlog:
    """Blocks of one record, end to end. They are not copied, so they must stay as they are."""

    def __init__(self) -> None:
        self.length = 0  # of all that was ever added
        self._blocks: list[Block] = []

    def add(self, block: Block) -> None:
        self._blocks.append(block._replace(origin=self.length))
        self.length += block.length

    def between(self, start: int, stop: int) -> Block:
        """Return samples, and forget those before."""
        earlier = sum(block.origin + block.length <= start for block in self._blocks[:-1])
        self._blocks = self._blocks[earlier:]
        first, *others = (
            block.between(max(0, start - block.origin), stop - block.origin)
            for block in self._blocks
            if block.origin < stop
        )
        if not others:
            return first
        arrays = [block.values() for block in (first, *others)]
        if (dtype := first.array.dtype).names:  # NumPy copies whole words much faster than fields
            array = np.concatenate([a.view(f"u{dtype.itemsize}") for a in arrays], -1).view(dtype)
        else:
            array = np.concatenate(arrays, -1)
        return first._replace(array=array, rows=None)
