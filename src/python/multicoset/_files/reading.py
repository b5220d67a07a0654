"""Opening a recording: from the user's options to its captures and their arrangement."""

from __future__ import annotations

import os
from collections.abc import Sequence

from .. import _checks
from .._patterns.pattern import Pattern
from .._storage import PathLike
from . import formats, layouts
from .recording import Recording


def read(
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
) -> Recording:
    """Open a recording: SigMF, raw IQ, WAV, NPY, NPZ, MATLAB, HDF5 or CSV.

    Integers of up to 32 bits are scaled to ±1. Binary samples are read only when asked for.

    Parameters
    ----------
    path : path, or one path per channel
        "-" is standard input.
    pattern : Pattern, optional
        With one, the recording gives that pattern's channels. Without, it gives the file's streams.
    layout : {"full-rate", "interleaved", "rows", "columns"}, optional
        Needed only where the file could be read two ways, as a single stream always could.
    datatype : str, optional
        For raw samples whose suffix does not say: a SigMF datatype, such as "ci16_le".
    fs, center_frequency : float, optional
        The Nyquist rate and the tuning, in place of those that follow from the file.
    iq : bool, optional
        Whether real streams pair up as I and Q. By default they do in a two-channel WAV file,
        under headings that say so, and where there are two for each of the pattern's channels.
    stream : int, optional
        Read only this one of the file's streams, counted from 0.
    variable : str, optional
        The array or recording to read, where a file has several.
    decimal : {".", ","}, optional
        The decimal mark of a text file that leaves it in doubt.

    Warns
    -----
    RecordingWarning
        If the file is cut short or, once it has been read, clipped.
    """
    given = [path] if isinstance(path, str | bytes | os.PathLike) else path
    paths = [os.fsdecode(one) for one in given]
    _checks.integer("the number of files", len(paths), 1, _checks.MAX_CHANNELS)
    if pattern is not None:
        _checks.instance("pattern", pattern, Pattern)
    if layout is not None and layout not in layouts.LAYOUTS:
        raise ValueError(f"layout must be one of {', '.join(layouts.LAYOUTS)}, got {layout!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
    formats.check_channel_files(paths)
    sources = [formats.open_source(one, datatype, variable, decimal) for one in paths]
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
        raise ValueError(f"cannot read {name}: {error}") from None

    if source.timing is not None:
        period_rows = arrangement.steps if layout == "interleaved" else 1
        source.rate = source.timing.rate(period_rows) or source.rate
    if fs is not None:
        fs = _checks.positive("fs", fs)
    elif source.rate is not None:
        fs = source.rate * arrangement.rate_factor
    if center_frequency is not None:
        tuning = _checks.finite("center_frequency", center_frequency)
        if len({capture.center_frequency for capture in captures}) > 1:
            raise ValueError(f"{name} is tuned to several frequencies; leave out center_frequency")
        captures = [capture._replace(center_frequency=tuning) for capture in captures]
    description = "; ".join(filter(None, [source.description, axes, arrangement.description]))
    return Recording(name, description, pattern, fs, source, captures, arrangement)
