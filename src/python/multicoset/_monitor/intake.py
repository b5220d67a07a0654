"""Emptying a pipe in a thread of its own, so that a pause in the survey costs no samples."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from .._sampler.blocks import Block

# The queue is full when it holds this much signal, or this much memory.
_MOST_SECONDS, _MOST_BYTES = 4.0, 128 << 20
# Once it has been full, blocks are skipped until it is down to this share. Each gap breaks the
# record, so a few long ones are better than many short ones.
_RESUMING_SHARE = 0.25
_PATIENCE_SECONDS = 0.2


class Gap(NamedTuple):
    length: int  # in snapshots


class Intake:
    """A full queue leaves the pipe unread or, with `skips`, turns what arrives into a `Gap`.

    `rate` is in snapshots a second, and setting `stop` ends the blocks.
    """

    def __init__(
        self, blocks: Iterator[Block], rate: float, skips: bool, stop: threading.Event
    ) -> None:
        self._blocks, self._rate, self._skips, self._stop = blocks, rate, skips, stop
        self._queue: deque[Block | Gap] = deque()
        self._changed = threading.Condition()
        self._snapshots = self._bytes = 0  # in the queue
        self._error: BaseException | None = None
        self._has_ended = False

    @property
    def seconds(self) -> float:
        """Of the signal that is waiting."""
        return self._snapshots / self._rate

    @property
    def fullness(self) -> float:
        return max(self.seconds / _MOST_SECONDS, self._bytes / _MOST_BYTES)

    def __iter__(self) -> Iterator[Block | Gap | None]:
        """Yield the blocks and gaps in order, and None now and then while the pipe is silent."""
        thread = threading.Thread(target=self._read, name="intake")
        thread.start()
        try:
            while not (self._has_ended and not self._queue):
                yield self._take()
        finally:
            with self._changed:
                if not self._has_ended:
                    self._stop.set()  # or the thread could wait on the pipe for ever
                self._has_ended = True
                self._changed.notify_all()
            thread.join()
        if self._error:
            raise self._error

    def _take(self) -> Block | Gap | None:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._has_ended, _PATIENCE_SECONDS)
            item = self._queue.popleft() if self._queue else None
            if isinstance(item, Block):
                self._count(item, -1)
            return item

    def _read(self) -> None:
        skipped = whole = 0
        try:
            for block in self._blocks:
                with self._changed:
                    # The pipe's last block is short, and may be too short to stand alone.
                    is_stub, whole = block.length < whole, max(whole, block.length)
                    if skipped and (is_stub or self.fullness > _RESUMING_SHARE):
                        skipped += block.length
                    elif self._skips and self.fullness >= 1:
                        skipped = block.length
                    else:
                        self._changed.wait_for(lambda: self.fullness < 1 or self._has_ended)
                        self._queue += [*[Gap(skipped)] * bool(skipped), block]
                        self._count(block, 1)
                        skipped = 0
        except BaseException as error:  # The reader of the queue raises it, after the blocks.
            self._error = error
        with self._changed:
            self._queue += [Gap(skipped)] * bool(skipped)
            self._has_ended = True
            self._changed.notify_all()

    def _count(self, block: Block, sign: int) -> None:
        self._snapshots += sign * block.length
        self._bytes += sign * block.array.nbytes
        self._changed.notify_all()
