"""An opened recording, read as chunks of channels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import either, phrase
from .._support.units import engineering
from .._support.warnings import RecordingWarning, warn
from . import datatypes, dates, layouts
from .clipping import ClippingMeter
from .failures import explained
from .tracks import Capture, Source, held_start

# A chunk holds at most this many stored bytes, and this many samples once decoded.
_CHUNK_BYTES = 32 << 20
_CHUNK_SAMPLES = 1 << 19
# Blocks are not decoded, so they may be longer, which reduces the overhead.
_BLOCK_BYTES = 8 << 20
# A slow pipe's blocks last only this long, which limits the latency of its results.
_LIVE_SECONDS, _FEWEST_LIVE_SAMPLES = 0.1, 1024


@dataclass(frozen=True, eq=False)
class Reader:
    """The implementation of the public `Recording`, which documents the members they share."""

    name: str
    description: str
    pattern: Pattern | None
    fs: float | None
    source: Source
    captures: Sequence[Capture]
    arrangement: layouts.Arrangement
    tuning_origin: str | None = None  # where the file gives its tuning, if that is in use
    iq_order: str | None = None  # which part is I, and how that is known
    is_swapped: bool = False  # so its spectrum is the mirror image of the stored samples'
    dropped: int | None = None  # a channel that is left out of the chunks, and of `pattern`
    clipping: ClippingMeter = field(default_factory=ClippingMeter)
    # If this is not None, a capture ends quietly where it cannot be read or is not finite. The
    # error is kept here, under the capture's start, until the results are written.
    failures: dict[int, ValueError] | None = None
    all_captures: Sequence[Capture] = ()  # those of the whole file, whatever part is being read
    # At each tuning, the samples per channel that come before the part being read.
    omitted: Mapping[float | None, int] = field(default_factory=dict)

    @property
    def channels(self) -> int:
        return self.arrangement.channels - (self.dropped is not None)

    @property
    def is_real(self) -> bool:
        return not (self.arrangement.iq or datatypes.is_complex(self.captures[0].track.dtype))

    @property
    def is_scaled(self) -> bool:
        """Whether the file holds integers, which are scaled to ±1."""
        return datatypes.full_scale(self.captures[0].track.dtype) is not None

    @property
    def is_full_rate(self) -> bool:
        """Whether the file is one stream at the Nyquist rate, which the pattern samples."""
        return self.arrangement.kept_steps is not None

    @property
    def row_rate(self) -> float:
        """The stored rows per second."""
        return self.known_fs() / self.arrangement.rate_factor

    @property
    def sample_rate(self) -> float:
        """Each channel's samples per second."""
        return self.row_rate / self.arrangement.steps

    @property
    def first_sample(self) -> int:
        """The index per channel of the first sample read, in the whole recording at its tuning."""
        return self.omitted.get(self.captures[0].center_frequency, 0)

    @property
    def start(self) -> float:
        """The time of `first_sample`, in seconds of signal."""
        return self.first_sample / self.sample_rate

    @property
    def start_times(self) -> list[datetime | None]:
        """Each capture's date and time at its first snapshot. Naive if the file names no zone."""
        row_seconds = 1 / self.row_rate if self.fs else 0.0
        return [dates.later(one.time, self.skipped(one) * row_seconds) for one in self.captures]

    @property
    def capture_starts(self) -> Array:
        """When each capture starts, in seconds of signal, so without the gaps between them."""
        lengths = [self.length_of(capture) or 0 for capture in self.captures[:-1]]
        return self.start + np.cumsum([0, *lengths]) / self.sample_rate

    def clock_times(self, times: Array, undated: datetime) -> tuple[datetime, Array]:
        """Return the first capture's date, and the seconds since then of these signal times.

        Unlike signal time, clock time includes gaps and other tunings. A recording with no date is
        taken to start at `undated`.
        """
        clocks = [
            time or undated + timedelta(seconds=capture.start / self.row_rate)
            for time, capture in zip(self.start_times, self.captures, strict=True)
        ]
        starts = self.capture_starts
        shifts = np.array([dates.to_unix(clock) for clock in clocks]) - dates.to_unix(clocks[0])
        return clocks[0], times + (shifts - starts)[np.searchsorted(starts, times, "right") - 1]

    @property
    def ended_early(self) -> bool:
        return any(capture.start in (self.failures or ()) for capture in self.captures)

    @property
    def samples(self) -> int | None:
        lengths = [self.length_of(capture) for capture in self.captures]
        return None if None in lengths else sum(filter(None, lengths))

    @property
    def _snapshot_bytes(self) -> int:
        track = self.captures[0].track
        return self.arrangement.steps * track.streams * track.dtype.itemsize

    @property
    def chunk_size(self) -> int:
        most = _CHUNK_SAMPLES // self.arrangement.channels
        return max(1, min(_CHUNK_BYTES // self._snapshot_bytes, most))

    @property
    def block_size(self) -> int:
        size = max(self.chunk_size, _BLOCK_BYTES // self._snapshot_bytes)
        if self.captures[0].track.length is None and self.pattern and self.fs:
            return min(size, max(_FEWEST_LIVE_SAMPLES, int(_LIVE_SECONDS * self.sample_rate)))
        return size

    @property
    def center_frequency(self) -> float:
        tunings = {capture.center_frequency for capture in self.captures}
        if len(tunings) > 1:
            cure = either(
                "take each of by_frequency() alone",
                "only the commands survey, estimate and extract take several",
            )
            text = "{name} is tuned to {count} frequencies, which must not be averaged; {cure}"
            raise ValueError(phrase(text, name=self.name, count=len(tunings), cure=cure))
        return tunings.pop() or 0.0

    def known_fs(self) -> float:
        if self.fs is None:
            problem = "does not give its rate"
            if (rate := self.source.rate) and rate.rival:
                problem += f" beyond doubt: {rate.readings}"
            elif rate:
                problem += (
                    f" beyond doubt: {engineering(rate.hertz)}, from {rate.origin}, could be "
                    "that of the stored samples or the Nyquist rate"
                )
            text, how = (
                "{name} {problem}; give the Nyquist rate {how}",
                either("as fs", "with --rate"),
            )
            raise ValueError(phrase(text, name=self.name, problem=problem, how=how))
        return self.fs

    def known_pattern(self) -> Pattern:
        if self.pattern is None:
            raise ValueError("estimating needs a pattern; give one to read()")
        return self.pattern

    def by_frequency(self) -> list[Reader]:
        groups: dict[float | None, list[Capture]] = {}
        for capture in self.captures:
            groups.setdefault(capture.center_frequency, []).append(capture)
        return [replace(self, captures=captures) for captures in groups.values()]

    def by_capture(self) -> list[Reader]:
        """One of several captures counts time from its own first sample."""
        omitted = self.omitted if len(self.captures) == 1 else {}
        return [replace(self, captures=[capture], omitted=omitted) for capture in self.captures]

    def sampled(self, pattern: Pattern) -> Reader:
        """Take a recording that has no pattern to be at the full rate, and sample it."""
        plain, period, first = self.arrangement, pattern.period, self.captures[0]
        try:
            arrangement = layouts.with_pattern(plain, pattern, "full-rate", self.is_real)
        except ValueError as error:
            raise explained(self.name, error) from None
        # Periods are counted from the start of the whole recording, whatever part is read.
        if lead := -self.first_sample % period:
            end = checks.LONGEST_RECORD if first.track.length is None else first.rows
            first = first.between(
                min(lead, end), end, dates.later(first.time, lead / self.row_rate)
            )
        return replace(
            self,
            description=self.description.removesuffix(plain.description) + arrangement.description,
            pattern=pattern,
            arrangement=arrangement,
            captures=[first, *self.captures[1:]],
            omitted={tuning: -(-rows // period) for tuning, rows in self.omitted.items()},
        )

    def without(self, channel: int) -> Reader:
        return replace(self, pattern=self.known_pattern().without(channel), dropped=channel)

    def adapted(self, calibration: Calibration | None) -> Calibration | None:
        """Return a calibration with its DC offsets scaled as this recording's integers are."""
        in_counts = isinstance(calibration, Calibration) and calibration.dc_units == "counts"
        if calibration is None or not (in_counts and self.is_scaled):
            return calibration
        dtype, offsets = self.captures[0].track.dtype, np.array(calibration.dc_offsets)
        scaled = datatypes.rescale(offsets.real, dtype)
        if not self.is_real or np.iscomplexobj(offsets):
            scaled = scaled + 1j * datatypes.rescale(offsets.imag.copy(), dtype)
        return calibration._with(scaled * self.captures[0].track.gain, "scaled")

    def chunks(self, size: int | None = None, start: int = 0) -> Iterator[Array]:
        """Yield floating-point samples, with shape (channels, size)."""
        yield from map(self.decode, self.stored_chunks(size, start))
        self.clipping.report()

    def blocks(self, size: int | None = None, start: int = 0) -> Iterator[Block]:
        """Yield what `chunks` does, but leave integers as they are stored, for the core to read."""
        yield from map(self._block, self.stored_chunks(size or self.block_size, start))
        self.clipping.report()

    def _block(self, values: Array) -> Block:
        scale, dtype = datatypes.full_scale(values.dtype), values.dtype
        is_strided = self.arrangement.iq and values.strides[1] != dtype.itemsize
        if scale is None or dtype == datatypes.INT24 or is_strided:
            return Block(self.decode(values))
        if self.arrangement.iq:
            values = values.view([("real", dtype), ("imag", dtype)])
        rows = None if self.dropped is None else np.delete(range(values.shape[1]), self.dropped)
        zero = scale * (datatypes.part_of(dtype).kind == "u")
        kept = None if rows is None else rows.tolist()
        block = Block(values.T, kept, 0, zero, self.captures[0].track.gain / scale)
        self.clipping.add_stored(block, scale)
        return block

    def read_ahead(self, samples: int) -> Reader:
        """Return a reader whose first samples can be read repeatedly, even from a pipe."""
        capture = self.captures[0]
        if capture.track.length is not None:
            return self
        rows = self.skipped(capture) + samples * self.arrangement.steps
        return replace(self, captures=[capture._replace(track=held_start(capture.track, rows))])

    def head(self, samples: int) -> Array:
        """Return up to this many samples from the start. For a pipe, `read_ahead` first."""
        unmetered = replace(self.by_capture()[0], clipping=ClippingMeter())
        empty = np.zeros((self.channels, 0), float if self.is_real else complex)
        return next(unmetered.chunks(samples), empty)

    def decode(self, values: Array) -> Array:
        """Turn one of `stored_chunks` into samples, and count those that are clipped."""
        samples = self.arrangement.decode(values)
        if self.dropped is not None:
            samples = np.delete(samples, self.dropped, axis=0)
        self.clipping.add(values.dtype, samples)
        gain = self.captures[0].track.gain
        return samples if gain == 1 else samples * gain

    def stored_chunks(self, size: int | None = None, start: int = 0) -> Iterator[Array]:
        """Yield the values in use as they are stored, with shape (size, values)."""
        if len(self.captures) > 1:
            raise ValueError(
                f"{self.name} has {len(self.captures)} separate captures; read each of captures()"
            )
        capture, arrangement = self.captures[0], self.arrangement
        steps = arrangement.steps
        size = self.chunk_size if size is None else checks.integer("size", size, 1)
        position = self.skipped(capture) + checks.integer("start", start, 0) * steps
        while True:
            try:
                rows = capture.track.read(position, position + size * steps)
            except (OSError, RuntimeError, MemoryError) as error:
                return self._fail(error, position)
            count, values = len(rows), arrangement.select(rows)
            del rows
            if self.failures is not None and (fault := _first_fault(values, self._kept_values())):
                good, kind = fault
                yield from [values[:good]] * bool(good)
                return self._fail(ValueError(f"it holds {kind}"), position + good * steps)
            if values.size:
                yield values
            del values
            position += count
            if count < size * steps:
                break
        if error_of_pipe := self.source.live.error:
            return self._fail(error_of_pipe, position)
        if count % steps and arrangement.kept_steps is None and not self.source.live.stop.is_set():
            warn(f"the last {count % steps} sample(s) do not fill a period", RecordingWarning)

    def _kept_values(self) -> Array | slice:
        if self.dropped is None:
            return slice(None)
        return np.repeat(
            np.arange(self.arrangement.channels) != self.dropped, 1 + self.arrangement.iq
        )

    def _fail(self, error: Exception, row: int) -> None:
        if self.failures is None:
            raise explained(self.name, error) from error
        capture = self.captures[0]
        index = (row - self.skipped(capture)) // self.arrangement.steps
        where = f" of the capture from sample {capture.start}" * bool(capture.start)
        text = "{cause} at index {index} per channel{where}; only the samples before were used"
        self.failures[capture.start] = ValueError(
            phrase(text, cause=explained(self.name, error), index=index, where=where)
        )

    def skipped(self, capture: Capture) -> int:
        """Return the rows before an interleaved capture's first whole period."""
        interleaved = self.arrangement.kept_steps is None
        return -capture.stream_index % self.arrangement.steps if interleaved else 0

    def length_of(self, capture: Capture) -> int | None:
        """Return a capture's samples per channel, or None for a pipe."""
        rows = capture.track.length
        if rows is None:
            return None
        return max(0, rows - self.skipped(capture)) // self.arrangement.steps


def _first_fault(values: Array, kept: Array | slice) -> tuple[int, str] | None:
    """Return the first snapshot with a value that is not finite, and say which that is."""
    if values.dtype.names and values.dtype[0].kind == "f":
        values = datatypes.decode(values)
    if values.dtype.kind not in "fc" or not values.size:
        return None
    flat = values.ravel("K")
    with np.errstate(all="ignore"):
        if np.isfinite(np.vdot(flat, flat)):  # which is much quicker than looking at each
            return None
    faults = np.argwhere(~np.isfinite(values := values[:, kept]))
    if not len(faults):
        return None
    snapshot, column = faults[0].tolist()
    return (
        snapshot,
        f"{'NaN' if np.isnan(values[snapshot, column]) else 'infinity'} in stream {column}",
    )
