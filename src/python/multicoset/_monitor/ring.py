"""The latest samples: the newest in memory, and older ones in temporary files."""

from __future__ import annotations

import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from .._sampler.blocks import Block

_MEMORY_BYTES = 64 << 20
# Space is given back a file at a time.
_FILE_BYTES, _MOST_FILES = 64 << 20, 32


class _Entry(NamedTuple):
    start: int
    stop: int
    block: Block  # which is empty if its samples are in a file
    file: IO[bytes] | None = None
    offset: int = 0


class Ring:
    """Places are in snapshots. They rise, and may jump where samples were skipped."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._bytes = folder, 0
        self._held: deque[_Entry] = deque()
        self._spilt: deque[_Entry] = deque()
        self._files: deque[IO[bytes]] = deque()

    @property
    def start(self) -> int:
        """The place of the oldest snapshot."""
        return (self._spilt or self._held)[0].start

    def add(self, block: Block, start: int, wanted: int) -> None:
        """Keep all that the memory holds and, as far as the files allow, the `wanted` latest."""
        # A copy lets go of a full-rate recording's other samples, and of a file's mapped pages.
        own = Block(np.array(block.values(), order="K"), None, 0, block.zero, block.scale)
        self._held.append(_Entry(start, start + block.length, own))
        self._bytes += own.array.nbytes
        while self._bytes > _MEMORY_BYTES and len(self._held) > 1:
            oldest = self._held.popleft()
            self._bytes -= oldest.block.array.nbytes
            if oldest.stop > start - wanted:
                self._spill(oldest)
        while self._spilt and (
            self._spilt[0].stop <= start - wanted or len(self._files) > _MOST_FILES
        ):
            file = self._spilt.popleft().file
            if not self._spilt or self._spilt[0].file is not file:
                self._files.popleft().close()

    def between(self, start: int, stop: int) -> Iterator[Block]:
        for entry in [e for e in (*self._spilt, *self._held) if e.start < stop and e.stop > start]:
            block, first = entry.block, max(start - entry.start, 0)
            end = min(stop, entry.stop) - entry.start
            if entry.file is None:
                yield block.between(first, end)
                continue
            array = np.empty((end - first, len(block.array)), block.array.dtype)
            entry.file.seek(entry.offset + first * array.strides[0])
            entry.file.readinto(array.view(np.uint8).data)  # type: ignore[attr-defined]
            yield block._replace(array=array.T)

    def clear(self) -> None:
        self._held.clear()
        self._spilt.clear()
        self._bytes = 0
        while self._files:
            self._files.pop().close()

    def _spill(self, entry: _Entry) -> None:
        if not self._files or self._files[-1].seek(0, 2) >= _FILE_BYTES:
            # The system's own folder for such files is often in memory.
            self._files.append(tempfile.TemporaryFile(dir=self._folder, buffering=0))  # noqa: SIM115
        file, array = self._files[-1], entry.block.array
        offset, data = file.tell(), np.ascontiguousarray(array.T).view(np.uint8).ravel().data
        while data:  # An unbuffered file may take only a part.
            data = data[file.write(data) :]
        empty = entry.block._replace(array=array[:, :0].copy())
        self._spilt.append(entry._replace(block=empty, file=file, offset=offset))
