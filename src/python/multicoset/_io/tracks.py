"""What every reader gives: stretches of stored values that can be read piece by piece."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.units import engineering
from .timing import Timing


class Request(NamedTuple):
    """The user's options for a file. Each format takes only some of them."""

    datatype: str | None = None
    variable: str | None = None
    decimal: str | None = None
    columns: Sequence[str | int] | None = None
    hex: str | None = None
    unpack: int | None = None


class Track(NamedTuple):
    """Simultaneous streams of values, as stored."""

    dtype: np.dtype[Any]
    streams: int
    length: int | None  # None for a pipe, which must be read in order
    read: Callable[[int, int], Array]  # (start, stop) to (rows, streams); fewer rows at the end
    gain: float = 1.0  # the file's own scale, which multiplies the values once they are decoded

    def between(self, first: int, end: int) -> Track:
        """Return rows `first` to `end`. Part of a pipe is still of unknown length."""

        def read(start: int, stop: int) -> Array:
            return self.read(min(first + start, end), min(first + stop, end))

        return self._replace(length=None if self.length is None else end - first, read=read)

    def converted(self, dtype: np.dtype[Any], convert: Callable[[Array], Array]) -> Track:
        return self._replace(dtype=dtype, read=lambda start, stop: convert(self.read(start, stop)))


class Capture(NamedTuple):
    """A stretch recorded without a break or a change of frequency."""

    track: Track
    center_frequency: float | None = None
    start: int = 0  # its first row in the file
    stream_index: int = 0  # the rows that the sampler had made before it, lost ones included
    time: datetime | None = None  # of its first row; naive if the file names no time zone

    @property
    def rows(self) -> int:
        """The length, which counts as 0 for a pipe."""
        return self.track.length or 0

    def between(self, first: int, end: int, time: datetime | None) -> Capture:
        """Return rows `first` to `end`, whose first row is at `time`."""
        track, index = self.track.between(first, end), self.stream_index + first
        return Capture(track, self.center_frequency, self.start + first, index, time)


class StoredArray(NamedTuple):
    """An array whose time axis is not known yet."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    read: Callable[[tuple[Any, ...]], Array]
    frames_may_be_last: bool = False
    breaks: Sequence[int] = ()  # the rows of a table at which a new record starts


class Stated(NamedTuple):
    """A rate or a tuning, and where it was found."""

    hertz: float
    origin: str = "the file"
    may_be_nyquist: bool = False  # it could be the Nyquist rate, and not that of the stored rows
    rival: float | None = None  # a second possible value, in which case neither is used

    @classmethod
    def from_interval(
        cls, seconds: float, origin: str = "the file", may_be_nyquist: bool = False
    ) -> Stated:
        """Return the rate for a sample interval, without the division's rounding error."""
        return cls(float(f"{1 / seconds:.15g}"), origin, may_be_nyquist)

    @property
    def readings(self) -> str:
        assert self.rival is not None
        return f"{self.origin} could mean {engineering(self.rival)} or {engineering(self.hertz)}"


@dataclass
class Liveness:
    """The state of a pipe that is being read."""

    stop: threading.Event = field(default_factory=threading.Event)  # ends it early
    waited: float = 0.0  # the seconds for which it has been empty
    error: OSError | None = None  # that ended it
    arrival: datetime | None = None  # of its first samples


@dataclass
class Source:
    """An opened file: either `captures` or an `array`."""

    description: str
    captures: Sequence[Capture] = ()
    array: StoredArray | None = None
    rate: Stated | None = None  # of each stream
    tuning: Stated | None = None  # used only for I and Q, unlike a capture's own
    tuning_origin: str | None = None  # of the captures' own tunings, if not "the file"
    iq: bool | None = None  # whether the format says that real streams pair up as I and Q
    iq_origin: str | None = None  # what says which of a pair is I, if anything does
    iq_doubt: str | None = None  # why pairing its streams by their places may be wrong
    may_alternate: bool = False  # whether a lone stream may hold I and Q alternately
    timing: Timing | None = None
    is_unpacked: bool = False  # its reader has dealt with Request.unpack
    samples_per_row: int = 1  # of the table that `timing` comes from
    faults: dict[int, str] = field(default_factory=dict)  # why a stream cannot be read
    has_uncounted_gaps: bool = False
    live: Liveness = field(default_factory=Liveness)
    metadata: dict[str, Any] = field(default_factory=dict)  # SigMF's
    data_path: str | None = None  # where the samples lie, if SigMF metadata could point there
    files: list[str] = field(default_factory=list)  # every file that is part of the recording

    def use_timing(self, period_rows: int) -> None:
        """Prefer the time column's rate to a stated one, which may be out of date."""
        stated = self.rate and self.rate.hertz / self.samples_per_row
        if self.timing is not None and (rate := self.timing.rate(period_rows, stated)):
            self.rate = Stated(rate * self.samples_per_row, self.timing.origin)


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
        return np.concatenate(list(parts), dtype=tracks[0].dtype)

    return tracks[0]._replace(length=starts[-1], read=read)


def side_by_side(tracks: Sequence[Track]) -> Track:
    """Join tracks of one dtype and known lengths as streams of one, up to the shortest's end."""
    length = min(track.length or 0 for track in tracks)

    def read(start: int, stop: int) -> Array:
        return np.vstack([np.array(t.read(start, min(stop, length)).T) for t in tracks]).T

    streams = sum(track.streams for track in tracks)
    return tracks[0]._replace(streams=streams, length=length, read=read)


def held_start(pipe: Track, rows: int) -> Track:
    """Read a pipe's first rows now, and keep them for every read that asks."""
    held = np.array(pipe.read(0, rows))

    def read(start: int, stop: int) -> Array:
        if stop <= len(held) or len(held) < rows:
            return held[start:stop]
        rest = pipe.read(max(start, len(held)), stop)
        return np.concatenate([held[start:], rest], dtype=held.dtype) if start < len(held) else rest

    return pipe._replace(read=read)
