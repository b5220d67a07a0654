"""Reading parts of a file of any size."""

from __future__ import annotations

import contextlib
import math
import mmap
import os
import sys
import weakref
from typing import IO, Any

import numpy as np

from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from .tracks import Track

BLOCK_BYTES = 1 << 20
_LIMITED_MAP_BYTES = 64 << 20  # twice a chunk, so that a chunk in one piece is never copied
# A chunk's pages are mapped in one call, on Linux, which is quicker than page faults.
_POPULATED_BYTES = 16 << 20


class MappedFile:
    """Maps only the part that each read needs, so that pages already used are released."""

    def __init__(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """An open file, such as a temporary one with no name, is closed along with this."""
        self._file: str | IO[bytes]
        if isinstance(file, str | os.PathLike):
            self._file, self.size = os.path.abspath(file), os.path.getsize(file)
        else:
            self._file, self.size = file, os.fstat(file.fileno()).st_size
            weakref.finalize(self, file.close)

    def open(self) -> contextlib.AbstractContextManager[IO[bytes]]:
        file = self._file
        return open(file, "rb") if isinstance(file, str) else contextlib.nullcontext(file)

    def read(self, offset: int, size: int) -> bytes:
        with self.open() as file:
            size = max(0, min(size, self.size - offset))
            if hasattr(os, "pread"):
                return os.pread(file.fileno(), size, offset)
        return self.array(offset, np.dtype(np.uint8), (size,)).tobytes()

    def array(self, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        count = math.prod(shape)
        if not count:
            return np.empty(shape, dtype)
        lead, end = offset % mmap.ALLOCATIONGRANULARITY, offset + count * dtype.itemsize
        with self.open() as file:
            if os.fstat(file.fileno()).st_size < end:
                raise ValueError(f"{file.name} has become shorter since it was opened")
            start = offset - lead
            mapping = _map(file.fileno(), start, end - start)
        return np.frombuffer(mapping, dtype, count, lead).reshape(shape)

    def part(
        self, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...], index: tuple[Any, ...]
    ) -> Array:
        """Return ``array(offset, dtype, shape)[index]``, for whole numbers and plain slices."""
        first, rest = index[0], index[1:]
        row_bytes = math.prod(shape[1:]) * dtype.itemsize
        if not isinstance(first, slice):
            offset += first * row_bytes
            if rest:
                return self.part(offset, dtype, shape[1:], rest)
            return self.array(offset, dtype, shape[1:])
        start, stop, _ = first.indices(shape[0])

        def rows(low: int, high: int) -> Array:
            mapped = self.array(offset + low * row_bytes, dtype, (max(0, high - low), *shape[1:]))
            return mapped[(slice(None), *rest)]

        # Channels stored as rows span the whole file. Mapping that costs nothing, unless the
        # address space is limited: then they are gathered.
        if not (rest and (stop - start) * row_bytes > _LIMITED_MAP_BYTES and _is_limited()):
            return rows(start, stop)
        if most := _LIMITED_MAP_BYTES // row_bytes:
            pieces = [rows(i, min(i + most, stop)).copy() for i in range(start, stop, most)]
            return np.concatenate(pieces, dtype=dtype)
        singles = [self.part(offset, dtype, shape, (i, *rest)).copy() for i in range(start, stop)]
        return np.array(singles, dtype)

    def track(self, offset: int, size: int, dtype: np.dtype[Any], streams: int = 1) -> Track:
        """Return `size` bytes as interleaved streams, less a last sample that was cut short."""
        length, extra = divmod(size, dtype.itemsize * streams)
        warn_if_cut(extra)

        def read(start: int, stop: int) -> Array:
            return self.part(offset, dtype, (length, streams), (slice(start, stop),))

        return Track(dtype, streams, length, read)


def _map(descriptor: int, start: int, size: int) -> mmap.mmap:
    if sys.platform == "linux" and size <= _POPULATED_BYTES:
        flags = mmap.MAP_SHARED | mmap.MAP_POPULATE
        return mmap.mmap(descriptor, size, flags, mmap.PROT_READ, offset=start)
    position = os.lseek(descriptor, 0, os.SEEK_CUR)
    try:
        return mmap.mmap(descriptor, size, access=mmap.ACCESS_READ, offset=start)
    finally:  # On Windows, mapping resets the file position without updating the buffer.
        os.lseek(descriptor, position, os.SEEK_SET)


def _is_limited() -> bool:
    """Whether the address space has a limit."""
    try:
        import resource
    except ImportError:  # as on Windows
        return False
    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY


def warn_if_cut(extra_bytes: int) -> None:
    if extra_bytes:
        warn(
            f"the file ends in the middle of a sample; its last {extra_bytes} byte(s) are left out",
            RecordingWarning,
        )


def bytes_present(declared: int, available: int) -> int:
    if declared > available:
        warn("the file is shorter than its header says; all of it is read", RecordingWarning)
    return max(0, min(declared, available))
