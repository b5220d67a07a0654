"""What every reader gives: stretches of stored values that can be read piece by piece."""

from __future__ import annotations

import math
import mmap
import os
import tempfile
import threading
import weakref
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import IO, Any, NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn

BLOCK_BYTES = 1 << 20


class Request(NamedTuple):
    """What the user said about a file. Each format takes only some of it."""

    datatype: str | None = None
    variable: str | None = None
    decimal: str | None = None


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


class Timing(NamedTuple):
    """A text file's time or index column."""

    times: Array
    seconds: float | None  # its unit, if known

    def rate(self, period_rows: int) -> float | None:
        """Return the rows per second, if the spacing repeats after `period_rows` rows."""
        periods = len(self.times) // period_rows
        if periods < 2:
            return None
        elapsed = self.times[: periods * period_rows].reshape(periods, period_rows) - self.times[0]
        ramp = np.arange(periods)
        step = np.polyfit(ramp, elapsed.mean(axis=1), 1)[0]
        # Times may be rounded to a few digits, but a lost row shifts the later ones by a step.
        drift = np.ptp(elapsed - step * ramp[:, None], axis=0).max()
        if not drift < 0.45 * step / period_rows:
            warn(
                "the rows' times are not evenly spaced: rows may be missing, or times rounded",
                RecordingWarning,
            )
            return None
        return self.seconds and float(f"{period_rows / (step * self.seconds):.9g}")


@dataclass
class Source:
    """An opened file: either `captures` or an `array`."""

    description: str
    captures: Sequence[Capture] = ()
    array: StoredArray | None = None
    rate: float | None = None  # of each stream
    iq: bool | None = None  # whether the format says that real streams pair up as I and Q
    timing: Timing | None = None
    stop: threading.Event = field(default_factory=threading.Event)  # ends a pipe early
    metadata: dict[str, Any] = field(default_factory=dict)  # SigMF's
    data_path: str | None = None  # where the samples lie, if SigMF metadata could point there
    files: list[str] = field(default_factory=list)  # every file that is part of the recording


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
        while block := stream.read(BLOCK_BYTES):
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
        while stream.read(BLOCK_BYTES):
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
