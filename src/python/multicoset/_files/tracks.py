"""What every reader gives: stretches of stored values that can be read piece by piece."""

from __future__ import annotations

import contextlib
import math
import mmap
import os
import select
import tempfile
import weakref
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import IO, Any, NamedTuple

import numpy as np

from .._checks import Array
from .._warnings import RecordingWarning, warn

_BLOCK_BYTES = 1 << 20
_PATIENCE_SECONDS = 0.2


class Track(NamedTuple):
    """Simultaneous streams of values, as stored."""

    dtype: np.dtype[Any]
    streams: int
    length: int | None  # None for a pipe, which must be read in order
    read: Callable[[int, int], Array]  # (start, stop) to (rows, streams); fewer rows at the end


class Capture(NamedTuple):
    """A stretch recorded without a break or a change of frequency."""

    track: Track
    center_frequency: float | None = None
    start: int = 0  # its first row in the file


class StoredArray(NamedTuple):
    """An array whose time axis is not known yet."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    read: Callable[[tuple[Any, ...]], Array]
    frames_may_be_last: bool = False


@dataclass
class Source:
    """An opened file: either `captures` or an `array`."""

    description: str
    captures: Sequence[Capture] = ()
    array: StoredArray | None = None
    rate: float | None = None  # of each stream
    iq: bool | None = None  # whether the format says that real streams pair up as I and Q
    uneven_times: str = ""  # why a time column shows that the rows are not evenly spaced
    metadata: dict[str, Any] = field(default_factory=dict)  # SigMF's
    data_path: str | None = None  # where the samples lie, if SigMF metadata could point there


class MappedFile:
    """Maps a file afresh for each read, so that pages already used do not stay resident."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.path.abspath(path)
        self.size = os.path.getsize(path)

    @classmethod
    def copy_of(cls, stream: IO[bytes]) -> MappedFile:
        """Unpack a compressed stream into a temporary file that lasts as long as the result."""
        copy = tempfile.NamedTemporaryFile(prefix="multicoset-")  # noqa: SIM115
        result = cls(copy.name)
        weakref.finalize(result, copy.close)
        while block := stream.read(_BLOCK_BYTES):
            result.size += copy.write(block)
        copy.flush()
        return result

    def array(self, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
        if not math.prod(shape):
            return np.empty(shape, dtype)
        with open(self.path, "rb") as file:
            if os.fstat(file.fileno()).st_size < offset + math.prod(shape) * dtype.itemsize:
                raise ValueError(f"{self.path} has become shorter since it was opened")
            mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapping, dtype, math.prod(shape), offset).reshape(shape)

    def track(self, offset: int, size: int, dtype: np.dtype[Any], streams: int = 1) -> Track:
        """Return `size` bytes as interleaved streams, less a last sample that was cut short."""
        length, extra = divmod(size, dtype.itemsize * streams)
        warn_if_cut(extra)
        shape = (length, streams)
        return Track(dtype, streams, length, lambda a, b: self.array(offset, dtype, shape)[a:b])


def zip_member(path: str, archive: zipfile.ZipFile, name: str) -> tuple[MappedFile, int, int]:
    """Check a member's CRC, and return a file that holds it, with its offset and size there."""
    member = archive.getinfo(name)
    with archive.open(member) as stream:
        if member.compress_type != zipfile.ZIP_STORED:
            copy = MappedFile.copy_of(stream)
            return copy, 0, copy.size
        while stream.read(_BLOCK_BYTES):
            pass
    file = MappedFile(path)
    # The data follow a 30-byte local header, which ends with the lengths of two more fields.
    field_lengths = file.array(member.header_offset + 26, np.dtype("<u2"), (2,))
    return file, member.header_offset + 30 + int(field_lengths.sum()), member.file_size


def warn_if_cut(extra_bytes: int) -> None:
    if extra_bytes:
        warn(
            f"the file ends in the middle of a sample; its last {extra_bytes} byte(s) are left out",
            RecordingWarning,
        )


def _read_some(pipe: Any, most: int) -> bytes:
    """Wait in short spells: a blocked read misses a Ctrl-C that came just before it."""
    with contextlib.suppress(OSError):  # an object with no descriptor cannot be waited on
        while not select.select([pipe], [], [], _PATIENCE_SECONDS)[0]:
            pass
    return pipe.read1(min(most, _BLOCK_BYTES))


def pipe_track(pipe: IO[bytes], dtype: np.dtype[Any]) -> Track:
    position = 0

    def read(start: int, stop: int) -> Array:
        nonlocal position
        if start != position:
            raise ValueError("a pipe can be read only once, from its start")
        buffer = bytearray()
        wanted = (stop - start) * dtype.itemsize
        while len(buffer) < wanted and (block := _read_some(pipe, wanted - len(buffer))):
            buffer += block
        count, extra = divmod(len(buffer), dtype.itemsize)
        warn_if_cut(extra)
        position += count
        return np.frombuffer(buffer, dtype, count)[:, None]

    return Track(dtype, 1, None, read)


def end_to_end(tracks: Sequence[Track]) -> Track:
    if len(tracks) == 1:
        return tracks[0]
    starts = [0, *accumulate(track.length or 0 for track in tracks)]

    def read(start: int, stop: int) -> Array:
        first = min(bisect_right(starts, start), len(tracks)) - 1
        last = min(bisect_right(starts, stop), len(tracks))
        parts = (
            np.array(tracks[i].read(max(0, start - starts[i]), stop - starts[i]))
            for i in range(first, last)
        )
        return np.concatenate(list(parts))

    return tracks[0]._replace(length=starts[-1], read=read)


def side_by_side(tracks: Sequence[Track]) -> Track:
    """Join tracks of one dtype and known lengths as streams of one, up to the shortest's end."""
    length = min(track.length or 0 for track in tracks)

    def read(start: int, stop: int) -> Array:
        return np.vstack([np.array(t.read(start, min(stop, length)).T) for t in tracks]).T

    return Track(tracks[0].dtype, sum(track.streams for track in tracks), length, read)
