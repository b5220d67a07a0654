"""Opening a recording: from the user's options to its captures and their arrangement."""

from __future__ import annotations

import os
from collections.abc import Sequence

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import phrase
from .._support.storage import PathLike
from . import formats, layouts
from .reader import Reader
from .tracks import Request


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
    formats.check_channel_files(paths)
    sources = [formats.open_source(one, Request(datatype, variable, decimal)) for one in paths]
    source = sources[0] if len(sources) == 1 else formats.join_channels(sources, paths)
    name = ", ".join(map(formats.name_of, paths))
    try:
        captures, axes = layouts.captures_of(source, pattern, layout)
        if not any(capture.track.length != 0 for capture in captures):
            raise ValueError("it holds no samples")
        # A stream of a WAV file is one of its channels, not a pair of them.
        paired = (source.iq if stream is None or source.array else None) if iq is None else iq
        arrangement = layouts.arrange(captures[0].track, pattern, layout, paired, stream)
    except ValueError as error:
        raise ValueError(phrase("cannot read {name}: {error}", name=name, error=error)) from None

    if source.timing is not None:
        period_rows = arrangement.steps if layout == "interleaved" else 1
        source.rate = source.timing.rate(period_rows) or source.rate
    if fs is not None:
        fs = checks.positive("fs", fs)
    elif source.rate is not None:
        fs = source.rate * arrangement.rate_factor
    if center_frequency is not None:
        tuning = checks.finite("center_frequency", center_frequency)
        if len({capture.center_frequency for capture in captures}) > 1:
            text = "{name} is tuned to several frequencies; leave out {center_frequency}"
            raise ValueError(phrase(text, name=name))
        captures = [capture._replace(center_frequency=tuning) for capture in captures]
    description = "; ".join(filter(None, [source.description, axes, arrangement.description]))
    return Reader(name, description, pattern, fs, source, captures, arrangement)
