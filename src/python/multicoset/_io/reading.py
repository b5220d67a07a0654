"""Opening a recording: from the user's options to its captures and their arrangement."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import either, phrase
from .._support.storage import PathLike
from .._support.warnings import RecordingWarning, warn
from . import datatypes, dates, excerpts, formats, joining, layouts, pairing, sequences, unpacking
from .reader import Reader
from .streams.sigmf import DATA, META
from .tracks import Capture, Request, Source, Stated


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
    variable: str | Sequence[str] | None = None,
    decimal: str | None = None,
    columns: Iterable[str | int] | str | int | None = None,
    hex: str | None = None,
    unpack: int | None = None,
    swap_iq: bool = False,
    start: float = 0.0,
    duration: float | None = None,
) -> Reader:
    """The parameters are those of the public `read`."""
    given = [path] if isinstance(path, str | bytes | os.PathLike) else path
    paths = [os.fsdecode(one) for one in given]
    if pattern is not None:
        checks.instance("pattern", pattern, Pattern)
    if layout is not None and layout not in layouts.LAYOUTS:
        raise ValueError(f"layout must be one of {', '.join(layouts.LAYOUTS)}, got {layout!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
    if hex not in (None, "signed", "unsigned"):
        raise ValueError(f'hex must be "signed" or "unsigned", got {hex!r}')
    if unpack is not None:
        unpack = checks.integer("unpack", unpack, 1, unpacking.WIDEST_SAMPLE)
    swap_iq = checks.flag("swap_iq", swap_iq)
    start = checks.non_negative("start", start)
    duration = None if duration is None else checks.positive("duration", duration)
    request = Request(datatype, None, decimal, _columns(columns), hex, unpack)
    source = _source_of(paths, request, _variables(variable))
    name = ", ".join(map(formats.name_of, paths))
    try:
        captures, axes = layouts.captures_of(source, pattern, layout)
        if not any(capture.track.length != 0 for capture in captures):
            raise ValueError("it holds no samples")
        # A stream of a WAV file is one of its channels, not a pair of them.
        paired = (source.iq if stream is None or source.array else None) if iq is None else iq
        captures, rate_factor = _as_samples(source, captures, unpack, bool(paired))
        arrangement = layouts.arrange(captures[0].track, pattern, layout, paired, stream)
        _require_readable(source, captures[0].track.streams, arrangement.kept_streams)
        is_complex = arrangement.iq or datatypes.is_complex(captures[0].track.dtype)
        if swap_iq and not is_complex:
            raise ValueError(phrase("its samples are real; leave out {swap_iq}, or give {iq}"))
    except ValueError as error:
        raise ValueError(phrase("cannot read {name}: {error}", name=name, error=error)) from None

    if swap_iq:
        captures = [one._replace(track=pairing.swapped(one.track)) for one in captures]
    if iq is False and captures[0].track.streams % 2 and not source.may_alternate:
        text = "{name} has no effect, because the streams could not pair up as I and Q"
        warn(phrase(text, name=either("iq=False", "--no-iq")), RecordingWarning)
    if arrangement.iq and source.iq_doubt:
        warn(source.iq_doubt, RecordingWarning)
    if layout == "interleaved" and source.has_uncounted_gaps:
        warn(
            "its timestamps show a gap, but no core:global_index or other count says how many "
            "samples were lost; unless that is whole periods, the later samples go to the wrong "
            "channels",
            RecordingWarning,
        )
    source.use_timing(arrangement.steps if layout == "interleaved" else 1)
    source.rate = source.rate and source.rate._replace(hertz=source.rate.hertz * rate_factor)
    fs = _rate(source.rate, arrangement.rate_factor) if fs is None else checks.positive("fs", fs)
    captures, origin = _tuned(source, captures, is_complex, center_frequency, name)
    if fs is not None:
        captures = dates.filled_in(captures, fs / arrangement.rate_factor)
    description = "; ".join(filter(None, [source.description, axes, arrangement.description]))
    order = _iq_order(source, arrangement.iq, swap_iq) if is_complex else None
    reader = Reader(
        name,
        description,
        pattern,
        fs,
        source,
        captures,
        arrangement,
        origin,
        order,
        swap_iq,
        all_captures=captures,
    )
    return excerpts.excerpt(reader, start, duration) if start or duration else reader


def _source_of(paths: Sequence[str], request: Request, variables: Sequence[str]) -> Source:
    """Several files are parts of one recording if they follow each other, and else its channels."""
    checks.integer("the number of files", len(paths), 1)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("a file is given twice; each channel needs its own")
    # A shell's "name.sigmf-*" gives both files of a pair.
    halves = {path.removesuffix(META) + DATA for path in paths if path.endswith(META)}
    paths = [path for path in paths if path not in halves]
    sources = [formats.open_source(path, request, variables) for path in paths]
    if len(sources) == 1:
        return sources[0]
    if whole := sequences.in_sequence(sources):
        return whole
    checks.integer("the number of files", len(paths), 1, checks.MAX_CHANNELS)
    joining.check_order("files", paths)
    return joining.join_channels(sources, [*map(formats.name_of, paths)])


def _as_samples(
    source: Source, captures: Sequence[Capture], bits: int | None, paired: bool
) -> tuple[Sequence[Capture], float]:
    """Return captures with one sample of each stream to a row, and those rows to a stored one."""
    factor = 1.0
    if bits and not source.is_unpacked:
        captures, counts = zip(*(unpacking.of_capture(one, bits) for one in captures), strict=True)
        factor, source.metadata, source.data_path = counts[0], {}, None
    source.description += f", unpacked to samples of {bits} bits" * bool(bits)
    if bits and not paired and factor == source.samples_per_row == 1:
        text = "{unpack} splits nothing, because each word holds one sample of {bits} bits"
        warn(phrase(text, bits=bits), RecordingWarning)
    if paired and (bits or source.may_alternate) and captures[0].track.streams == 1:
        captures = [pairing.deinterleaved(capture) for capture in captures]
        factor /= 2
    return captures, factor


def _rate(stated: Stated | None, factor: float) -> float | None:
    if stated is None or stated.rival or (factor != 1 and stated.may_be_nyquist):
        return None
    return stated.hertz * factor


def _tuned(
    source: Source, captures: Sequence[Capture], is_complex: bool, given: float | None, name: str
) -> tuple[Sequence[Capture], str | None]:
    """Return the captures with their tunings, and where the file gives those."""
    tunings, stated = {capture.center_frequency for capture in captures}, source.tuning
    origin = (source.tuning_origin or "the file") if tunings != {None} else None
    if given is not None:
        tuning = checks.finite("center_frequency", given)
        if len(tunings) > 1:
            text = "{name} is tuned to several frequencies; leave out {center_frequency}"
            raise ValueError(phrase(text, name=name))
    elif not (stated and is_complex):
        return captures, origin
    elif stated.rival:
        text = "the tuning is left unknown, as {readings}; give {center_frequency}"
        warn(phrase(text, readings=stated.readings), RecordingWarning)
        return captures, origin
    else:
        tuning, origin = stated.hertz, stated.origin
    return [capture._replace(center_frequency=tuning) for capture in captures], origin


def _iq_order(source: Source, is_paired: bool, is_swapped: bool) -> str:
    if source.iq_origin and is_paired:
        order = f"I and Q as {source.iq_origin} say, in whatever order they come"
    elif is_paired and not source.iq:
        order = "the first of each two streams is taken for I, as nothing names them"
    else:
        order = "I first, as the format has it"
    return order + ", then swapped as asked" * is_swapped


def _variables(given: str | Sequence[str] | None) -> list[str]:
    names = [given] if isinstance(given, str) else [] if given is None else list(given)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(phrase("{variable} must be a name, or several that differ"))
    return names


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
