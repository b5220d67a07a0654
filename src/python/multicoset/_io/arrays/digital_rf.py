"""Digital RF: a folder of HDF5 files, each with an index of its unbroken blocks."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.checks import Array
from ..._support.phrases import phrase
from ..._support.runtime import require
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes, dates, sequences
from ..failures import warn_of_no_effect
from ..mapping import BLOCK_BYTES
from ..tracks import Capture, Source, Stated, Track

SAMPLES, _INDEX = "rf_data", "rf_data_index"
_FILES, _PROPERTIES = "rf@*.h5", "drf_properties.h5"
# An overdriven converter also gives the lowest integer, but not for this long in every stream.
_SHORTEST_INTEGER_GAP = 16


class _File(NamedTuple):
    captures: list[Capture]  # its stretches of written samples
    rate: Stated | None
    rows: int  # with those that were never written


def is_digital_rf(file: Any) -> bool:
    return SAMPLES in file and _INDEX in file and file[SAMPLES].ndim == 2


def open_channel(folder: str, variable: str | None) -> Source:
    """Open a channel's folder, or the folder that holds the channels."""
    if channels := {
        path.parent.name: path.parent for path in Path(folder).glob(f"*/{_PROPERTIES}")
    }:
        if variable not in channels and (variable or len(channels) > 1):
            text = "choose one of its channels with {variable}: {listed}"
            raise ValueError(phrase(text, listed=", ".join(sorted(channels))))
        folder = str(channels[variable or next(iter(channels))])
    elif variable not in (None, Path(folder).resolve().name):
        warn_of_no_effect("variable", "the folder is a single Digital RF channel")
    paths = sorted(_files_in(folder), key=lambda path: float(path.stem.partition("@")[2]))
    if not paths:
        raise ValueError("it holds no samples")
    return open_files(list(map(str, paths)))


def is_channel(folder: str) -> bool:
    return any(_files_in(folder)) or any(Path(folder).glob(f"*/{_PROPERTIES}"))


def _files_in(folder: str) -> Iterator[Path]:
    """A channel has a folder for each hour or so."""
    return chain(Path(folder).glob(_FILES), Path(folder).glob(f"*/{_FILES}"))


def open_files(paths: Sequence[str]) -> Source:
    """Join consecutive files of one channel. None stays open, since there may be thousands."""
    tunings = _tunings(paths[0])
    files = [_file(path, tunings, path == paths[0], path == paths[-1]) for path in paths]
    captures = [capture for file in files for capture in file.captures]
    types = {(capture.track.dtype, capture.track.streams) for capture in captures}
    if len({file.rate for file in files}) > 1 or len(types) > 1:
        raise ValueError("its files differ in rate or sample type")
    if missing := _filled_gaps([file for file in files if file.captures]):
        warn(
            f"{missing} samples are a gap that was never written, and are left out",
            RecordingWarning,
        )
    follows_on = [not sequences.counted_gap(*seam) for seam in pairwise(captures)]
    kind = "".join(f", {datatypes.describe(dtype)}" for dtype, _ in types)
    count = f", {len(paths)} files" * (len(paths) > 1)
    return Source(
        f"Digital RF{kind}{count}{sequences.gaps(follows_on)}",
        sequences.merged(sequences.renumbered(captures) if count else captures, follows_on),
        rate=files[0].rate,
        files=list(paths),
    )


def _filled_gaps(files: Sequence[_File]) -> int:
    """Count the unwritten rows, less the padding before the first sample and after the last."""
    if not files:
        return 0
    first, last = files[0].captures[0], files[-1].captures[-1]
    spanned = sum(file.rows for file in files[:-1]) + last.start + last.rows - first.start
    return spanned - sum(capture.rows for file in files for capture in file.captures)


def _open(path: str | Path) -> Any:
    try:
        return require("h5py", "hdf5", "reading Digital RF").File(path, "r")
    except OSError as error:
        raise OSError(error.errno, f"{Path(path).name}: {error}") from None


def _file(path: str, tunings: dict[int, float], is_first: bool, is_last: bool) -> _File:
    path = os.path.abspath(path)

    def read(start: int, stop: int) -> Array:
        with _open(path) as file:
            return file[SAMPLES][start:stop]

    with _open(path) as file:
        attributes = {key: np.ravel(value)[0] for key, value in file[SAMPLES].attrs.items()}
        rows, streams = file[SAMPLES].shape
        track = Track(file[SAMPLES].dtype, streams, rows, read)
        blocks = [(int(count), int(row)) for count, row in file[_INDEX][()]]
    hertz = attributes.get("samples_per_second")
    if "sample_rate_numerator" in attributes:
        hertz = int(attributes["sample_rate_numerator"]) / int(
            attributes["sample_rate_denominator"]
        )
    rate = None
    if hertz is not None:
        rate = Stated(checks.positive("the sample rate", float(hertz)), "the file's attributes")
    starts = [*(row for _, row in blocks), rows]
    if not blocks or starts != sorted(starts):
        raise ValueError(f"it is damaged: its {_INDEX} is empty or out of order")
    captures, is_filled = [], attributes.get("is_continuous", 1)
    for (count, row), end in zip(blocks, starts[1:], strict=True):
        block = Capture(track.between(row, end), None, row, count)
        is_padded = is_first and row == 0, is_last and end == rows
        for first, last in _written(block.track, *is_padded) if is_filled else [(0, block.rows)]:
            retunings = [at - count for at in tunings if first < at - count < last]
            for low, high in pairwise([first, *retunings, last]):
                tuning = tunings.get(max((at for at in tunings if at <= count + low), default=-1))
                # Samples are counted from the Unix epoch.
                time = dates.from_unix((count + low) / rate.hertz) if rate else None
                captures.append(block.between(low, high, time)._replace(center_frequency=tuning))
    return _File(captures, rate, rows)


def _is_fill(rows: Array) -> Array:
    """The writer leaves NaN, or the lowest integer, wherever it was given no sample."""
    if rows.dtype.names:
        real, imag = (_is_fill(rows[name]) for name in rows.dtype.names)
        return real & imag
    is_integer = rows.dtype.kind in "iu"
    fill = rows == np.iinfo(rows.dtype).min if is_integer else np.isnan(rows)
    return np.asarray(fill.all(axis=1))


def _written(track: Track, is_first: bool, is_last: bool) -> list[tuple[int, int]]:
    """Return the stretches between runs of fill values. A recording's ends may have short runs."""
    rows, step = track.length or 0, max(1, BLOCK_BYTES // track.streams)
    edges, before = [], False
    for start in range(0, rows, step):
        fill = _is_fill(track.read(start, start + step))
        edges += (start + np.flatnonzero(np.diff(fill, prepend=before))).tolist()
        before = fill[-1]
    edges += [rows] * bool(before)
    shortest = _SHORTEST_INTEGER_GAP if datatypes.full_scale(track.dtype) else 1
    gaps = [
        (a, b)
        for a, b in zip(edges[::2], edges[1::2], strict=True)
        if b - a >= shortest or (is_first and a == 0) or (is_last and b == rows)
    ]
    bounds = [0, *(edge for gap in gaps for edge in gap), rows]
    return [(a, b) for a, b in zip(bounds[::2], bounds[1::2], strict=True) if a < b]


def _tunings(file: str) -> dict[int, float]:
    """Return the tuning from each sample count on, as the channel's Digital Metadata gives it."""
    found = {}
    for path in Path(file).absolute().parent.parent.glob("metadata/*/metadata@*.h5"):
        with _open(path) as metadata:
            for count, fields in metadata.items():
                if count.isdigit() and "center_frequencies" in fields:
                    tunings = np.unique(fields["center_frequencies"][()])
                    if len(tunings) == 1 and np.isfinite(tunings[0]):
                        found[int(count)] = float(tunings[0])
    # A recorder may repeat the tuning with every other setting that it writes.
    runs = groupby(sorted(found.items()), key=lambda entry: entry[1])
    return dict(next(run) for _, run in runs)
