"""The part of a stream that is still needed."""

from __future__ import annotations

from .._sampler.blocks import Block


class Backlog:
    """Blocks of one record, end to end. They are not copied, so they must stay as they are."""

    def __init__(self) -> None:
        self.length = 0  # of all that was ever added
        self.blocks: list[Block] = []

    def add(self, block: Block) -> None:
        self.blocks.append(block._replace(origin=self.length))
        self.length += block.length

    def peek(self, start: int, stop: int) -> Block:
        return Block.joined(
            [
                block.between(max(0, start - block.origin), stop - block.origin)
                for block in self.blocks
                if block.origin < stop and block.origin + block.length > start
            ]
            or [self.blocks[-1].between(self.blocks[-1].length)]
        )

    def between(self, start: int, stop: int) -> Block:
        """Return samples, and forget those before."""
        earlier = sum(block.origin + block.length <= start for block in self.blocks[:-1])
        self.blocks = self.blocks[earlier:]
        return self.peek(start, stop)
