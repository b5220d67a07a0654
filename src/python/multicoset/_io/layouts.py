"""How a file's streams map to a pattern's channels. An ambiguous file is refused."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from .._sampler.blocks import whole_offsets
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import either, phrase
from .._support.warnings import RecordingWarning, warn
from . import datatypes
from .failures import warn_of_no_effect
from .tracks import Capture, Source, StoredArray, Track

LAYOUTS = ("full-rate", "interleaved", "rows", "columns")
_MOST_STREAMS = 2 * checks.MAX_CHANNELS


class Arrangement(NamedTuple):
    """Turns stored rows into snapshots, which hold one sample of each channel."""

    description: str
    channels: int
    iq: bool
    rate_factor: float = 1.0  # the Nyquist rate over the file's
    steps: int = 1  # rows per snapshot
    kept_steps: Sequence[int] | None = None
    kept_streams: slice = slice(None)

    def select(self, rows: Array) -> Array:
        """Return the values in use, with shape (snapshots, values), still as they are stored."""
        snapshots = len(rows) // self.steps
        values = rows[: snapshots * self.steps, self.kept_streams]
        values = values.reshape(snapshots, self.steps, values.shape[1])
        if self.kept_steps is not None:
            values = values.take(self.kept_steps, axis=1)
        return values.reshape(snapshots, self.channels * (1 + self.iq))

    def decode(self, values: Array) -> Array:
        """Return the samples, with shape (channels, snapshots)."""
        samples = datatypes.decode(values)
        return (datatypes.pair_neighbours(samples) if self.iq else samples).T


def captures_of(
    source: Source, pattern: Pattern | None, layout: str | None
) -> tuple[Sequence[Capture], str]:
    """Return a source's captures, and a phrase on an array's axes."""
    array = source.array
    if layout == "rows" and (array is None or array.breaks):
        raise ValueError(phrase("its samples are in time order, not in rows; leave out {layout}"))
    if array is None:
        return source.captures, ""
    if array.breaks:
        rows, columns = array.shape
        table = Track(array.dtype, columns, rows, lambda a, b: array.read((slice(a, b),)))
        edges = list(pairwise([0, *array.breaks, rows]))
        return [Capture(table.between(a, b), start=a) for a, b in edges], f"{len(edges)} records"
    long_axes = [axis for axis, size in enumerate(array.shape) if size != 1] or [0]
    if not array.shape or 0 in array.shape or len(long_axes) > 3:
        raise ValueError(f"its array has shape {array.shape}, but samples need 1 to 3 axes")
    frame_axis, stream_axis, time_axis = _axes(array, long_axes, pattern, layout)
    streams = 1 if stream_axis is None else array.shape[stream_axis]

    def track(frame: int) -> Track:
        def read(start: int, stop: int) -> Array:
            index: list[Any] = [frame if a == frame_axis else 0 for a in range(len(array.shape))]
            index[time_axis] = slice(start, stop)
            if stream_axis is None:
                return array.read(tuple(index))[:, None]
            index[stream_axis] = slice(None)
            values = array.read(tuple(index))
            return values.T if stream_axis < time_axis else values

        return Track(array.dtype, streams, array.shape[time_axis], read)

    names = {frame_axis: "frames", stream_axis: "streams", time_axis: "samples"}
    axes = " × ".join(f"{array.shape[axis]} {names[axis]}" for axis in long_axes)
    frames = 1 if frame_axis is None else array.shape[frame_axis]
    return [Capture(track(i), start=i * array.shape[time_axis]) for i in range(frames)], axes


def _axes(
    array: StoredArray, axes: list[int], pattern: Pattern | None, layout: str | None
) -> tuple[int | None, int | None, int]:
    """Return the axes of frames, streams and time."""
    if len(axes) == 1:
        if layout in ("rows", "columns") and pattern is None:
            warn_of_no_effect("layout", "the array has only one axis")
        return None, None, axes[0]
    shape = array.shape
    options: list[tuple[int | None, int, int]] = [(None, axes[0], axes[1])]
    if len(axes) == 3:
        options = [(axes[0], axes[1], axes[2])]
        options += [(axes[2], axes[0], axes[1])] * array.frames_may_be_last
    options += [(frames, time, streams) for frames, streams, time in options]
    if layout in ("rows", "columns"):
        options = [o for o in options if (o[1] < o[2]) == (layout == "rows")]
    if pattern is not None and layout not in ("full-rate", "interleaved"):
        sizes = [pattern.channels] + [2 * pattern.channels] * (
            not datatypes.is_complex(array.dtype)
        )
        fitting = [o for o in options if shape[o[1]] in sizes]
        if not fitting:
            raise ValueError(
                f"its array has shape {shape}, with no axis for the pattern's {pattern.channels} "
                f"channels (or twice as many streams of I and Q)"
                + (f" where layout {layout!r} puts them" if layout else "")
            )
    else:
        fewest = min(shape[o[1]] for o in options)
        fitting = [o for o in options if shape[o[1]] == fewest]
    if len(fitting) > 1:
        text = (
            "its array of shape {shape} could be read two ways; give {layout} 'rows' if each "
            "channel is a row, or 'columns' if each is a column"
        )
        raise ValueError(phrase(text, shape=shape))
    if shape[fitting[0][1]] > _MOST_STREAMS:
        raise ValueError(f"its array of shape {shape} has over {_MOST_STREAMS} streams")
    return fitting[0]


def arrange(
    track: Track,
    pattern: Pattern | None,
    layout: str | None,
    iq: bool | None,
    stream: int | None,
) -> Arrangement:
    """`iq` is the user's choice or else the format's, if there is one."""
    is_real = not datatypes.is_complex(track.dtype)
    if iq is not None and not is_real:
        raise ValueError(phrase("its samples are complex already; leave out {iq}"))
    if iq is None:
        per_channel = pattern is not None and layout not in ("full-rate", "interleaved")
        iq = bool(per_channel and is_real and pattern and track.streams == 2 * pattern.channels)
        iq &= stream is None
    if iq and track.streams % 2:
        raise ValueError(
            f"its {track.streams} stream(s) cannot pair up as I and Q; "
            "for raw IQ, give a complex datatype such as ci16_le"
        )
    width = 1 + iq
    streams, kept, notes = track.streams // width, slice(None), "I and Q paired, " * iq
    if stream is not None:
        stream = checks.integer("stream", stream, 0, streams - 1)
        if streams == 1:
            warn_of_no_effect("stream", "there is only one stream")
        streams, kept = 1, slice(stream * width, (stream + 1) * width)
        notes += f"stream {stream} alone, "
    if pattern is None and layout == "interleaved":
        warn_of_no_effect("layout", "no pattern says how many channels are interleaved")
    plain = Arrangement(f"{notes}{streams} stream(s)", streams, iq, kept_streams=kept)
    return plain if pattern is None else with_pattern(plain, pattern, layout, is_real)


def with_pattern(
    plain: Arrangement, pattern: Pattern, layout: str | None, is_real: bool
) -> Arrangement:
    """Map the streams of an arrangement that has no pattern to a pattern's channels."""
    streams, iq, kept = plain.channels, plain.iq, plain.kept_streams
    notes = plain.description.removesuffix(f"{streams} stream(s)")
    q, period = pattern.channels, pattern.period
    if layout in ("full-rate", "interleaved") and streams > 1:
        text = (
            "it has {count} streams, but a {kind} recording has one; choose one with {stream}, "
            + ("pair them with {iq}, " * (streams == 2 and is_real and not iq))
            + "or give the offsets of the sampler whose channels they are"
        )
        raise ValueError(phrase(text, count=streams, kind=layout))
    if layout == "full-rate":
        notes += f"full rate, keeping {q} of every {period} samples"
        return Arrangement(notes, q, iq, 1.0, period, whole_offsets(pattern), kept)
    if layout == "interleaved":
        if list(pattern.offsets) != sorted(pattern.offsets):
            warn(
                "interleaved samples are assigned to the offsets in the order given, which is not "
                "the order in time; sort the offsets if the stream is in time order",
                RecordingWarning,
            )
        notes += f"{q} interleaved channels"
        return Arrangement(notes, q, iq, period / q, q, None, kept)
    if streams == 1 and (layout is None or q > 1):
        text = (
            "it has a single stream, which could be a full-rate recording or the sampler's "
            "channels in turn; give {layout} 'full-rate' or 'interleaved'"
        ) + ", or {unpaired} if its two streams are channels" * (iq and q == 2)
        raise ValueError(phrase(text, unpaired=either("iq=False", "--no-iq")))
    if streams != q:
        raise ValueError(f"it has {streams} streams, but the pattern has {q} channels")
    return Arrangement(f"{notes}one stream for each of {q} channels", q, iq, period, 1, None, kept)
