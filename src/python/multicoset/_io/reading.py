"""Opening a recording: from the user's options to its captures and their arrangement."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import phrase
from .._support.storage import PathLike
from .._support.warnings import RecordingWarning, warn
from . import datatypes, formats, joining, layouts
from .reader import Reader
from .tracks import Request, Source


def open_recording(
    path: PathLike | Sequence[PathLike],
    pattern: Pattern | None = None,
    *,
    layout: str | None = None,
    datatype: str | None = None,
    fs: float | None = None,
    center_frequency: float | None = None,
    iq: bool | None = None,
    stream: int | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    columns: Iterable[str | int] | str | int | None = None,
    hex: str | None = None,
) -> Reader:
    """The parameters are those of the public `read`."""
    given = [path] if isinstance(path, str | bytes | os.PathLike) else path
    paths = [os.fsdecode(one) for one in given]
    checks.integer("the number of files", len(paths), 1, checks.MAX_CHANNELS)
    if pattern is not None:
        checks.instance("pattern", pattern, Pattern)
    if layout is not None and layout not in layouts.LAYOUTS:
        raise ValueError(f"layout must be one of {', '.join(layouts.LAYOUTS)}, got {layout!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
    if hex not in (None, "signed", "unsigned"):
        raise ValueError(f'hex must be "signed" or "unsigned", got {hex!r}')
    request = Request(datatype, variable, decimal, _columns(columns), hex)
    joining.check_channel_files(paths)
    sources, names = (
        [formats.open_source(p, request) for p in paths],
        [*map(formats.name_of, paths)],
    )
    source = sources[0] if len(sources) == 1 else joining.join_channels(sources, names)
    name = ", ".join(names)
    try:
        captures, axes = layouts.captures_of(source, pattern, layout)
        if not any(capture.track.length != 0 for capture in captures):
            raise ValueError("it holds no samples")
        # A stream of a WAV file is one of its channels, not a pair of them.
        paired = (source.iq if stream is None or source.array else None) if iq is None else iq
        arrangement = layouts.arrange(captures[0].track, pattern, layout, paired, stream)
        _require_readable(source, captures[0].track.streams, arrangement.kept_streams)
    except ValueError as error:
        raise ValueError(phrase("cannot read {name}: {error}", name=name, error=error)) from None

    if layout == "interleaved" and source.has_uncounted_gaps:
        warn(
            "its timestamps show a gap, but no core:global_index says how many samples were lost; "
            "unless that is whole periods, the later samples go to the wrong channels",
            RecordingWarning,
        )
    source.use_timing(arrangement.steps if layout == "interleaved" else 1)
    if fs is not None:
        fs = checks.positive("fs", fs)
    elif source.rate and (arrangement.rate_factor == 1 or not source.rate.may_be_nyquist):
        fs = source.rate.hertz * arrangement.rate_factor
    origin = "the file" if any(c.center_frequency is not None for c in captures) else None
    if source.tuning and (arrangement.iq or datatypes.is_complex(captures[0].track.dtype)):
        captures = [capture._replace(center_frequency=source.tuning.hertz) for capture in captures]
        origin = source.tuning.origin
    if center_frequency is not None:
        tuning = checks.finite("center_frequency", center_frequency)
        if len({capture.center_frequency for capture in captures}) > 1:
            text = "{name} is tuned to several frequencies; leave out {center_frequency}"
            raise ValueError(phrase(text, name=name))
        captures = [capture._replace(center_frequency=tuning) for capture in captures]
    description = "; ".join(filter(None, [source.description, axes, arrangement.description]))
    return Reader(name, description, pattern, fs, source, captures, arrangement, origin)


def _columns(given: Iterable[str | int] | str | int | None) -> list[str | int] | None:
    if given is None:
        return None
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    columns = [c if isinstance(c, str) else checks.integer("a column", c, 0) for c in listed]
    if not columns:
        raise ValueError("columns must name at least one column")
    return columns


def _require_readable(source: Source, streams: int, kept: slice) -> None:
    """A table's column may hold anything, so long as it is not in use."""
    streams_are_columns = source.array is not None and streams == source.array.shape[-1]
    for column, fault in source.faults.items():
        if not streams_are_columns or column in range(streams)[kept]:
            raise ValueError(fault)
