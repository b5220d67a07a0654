"""One file of a Digital RF channel: HDF5 with an index of its unbroken blocks."""

from __future__ import annotations

import contextlib
from datetime import datetime, timezone
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.checks import Array
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes
from ..mapping import BLOCK_BYTES
from ..tracks import Capture, Source, Stated, StoredArray, Track

SAMPLES, _INDEX = "rf_data", "rf_data_index"
# An overdriven converter also gives the lowest integer, but not for this long in every stream.
_SHORTEST_INTEGER_GAP = 16


def is_digital_rf(file: Any) -> bool:
    return SAMPLES in file and _INDEX in file and file[SAMPLES].ndim == 2


def interpret(source: Source, array: StoredArray, file: Any) -> None:
    """Replace the source's array with captures, and add what the attributes say."""
    attributes = {key: np.ravel(value) for key, value in file[SAMPLES].attrs.items()}
    if "sample_rate_numerator" in attributes:
        top, bottom = (int(attributes[f"sample_rate_{n}"][0]) for n in ("numerator", "denominator"))
        source.rate = Stated(checks.positive("the sample rate", top / bottom))
    source.rate = source.rate and Stated(source.rate.hertz, "the file's attributes")
    rows, streams = array.shape
    track = Track(array.dtype, streams, rows, lambda start, stop: array.read((slice(start, stop),)))
    blocks = [(int(count), int(row)) for count, row in file[_INDEX][()]]
    starts = [*(row for _, row in blocks), rows]
    if not blocks or starts != sorted(starts):
        raise ValueError(f"it is damaged: its {_INDEX} is empty or out of order")
    tunings, captures = _tunings(file), []
    is_filled = attributes.get("is_continuous", [1])[0]
    for (count, row), end in zip(blocks, starts[1:], strict=True):
        block = track.between(row, end)
        for first, last in _written(block) if is_filled else [(0, end - row)]:
            retunings = [at - count for at in tunings if first < at - count < last]
            for low, high in pairwise([first, *retunings, last]):
                tuning = tunings.get(max((at for at in tunings if at <= count + low), default=-1))
                time = _time(count + low, source.rate)
                captures.append(
                    Capture(block.between(low, high), tuning, row + low, count + low, time)
                )
    if missing := rows - sum(capture.track.length or 0 for capture in captures):
        warn(
            f"{missing} samples are a gap that was never written, and are left out",
            RecordingWarning,
        )
    source.description = f"Digital RF, {datatypes.describe(array.dtype)}"
    source.array, source.captures = None, captures


def _time(count: int, rate: Stated | None) -> datetime | None:
    """Samples are counted from the Unix epoch."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        return rate and datetime.fromtimestamp(count / rate.hertz, timezone.utc)
    return None


def _is_fill(rows: Array) -> Array:
    """The writer leaves NaN, or the lowest integer, wherever it was given no sample."""
    if rows.dtype.names:
        real, imag = (_is_fill(rows[name]) for name in rows.dtype.names)
        return real & imag
    is_integer = rows.dtype.kind in "iu"
    fill = rows == np.iinfo(rows.dtype).min if is_integer else np.isnan(rows)
    return np.asarray(fill.all(axis=1))


def _written(track: Track) -> list[tuple[int, int]]:
    """Return the stretches between runs of fill values."""
    rows, step = track.length or 0, max(1, BLOCK_BYTES // track.streams)
    edges, before = [], False
    for start in range(0, rows, step):
        fill = _is_fill(track.read(start, start + step))
        edges += (start + np.flatnonzero(np.diff(fill, prepend=before))).tolist()
        before = fill[-1]
    edges += [rows] * bool(before)
    shortest = _SHORTEST_INTEGER_GAP if datatypes.full_scale(track.dtype) else 1
    gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b - a >= shortest]
    bounds = [0, *(edge for gap in gaps for edge in gap), rows]
    return [(a, b) for a, b in zip(bounds[::2], bounds[1::2], strict=True) if a < b]


def _tunings(file: Any) -> dict[int, float]:
    """Return the tuning from each sample count on, as the channel's Digital Metadata gives it."""
    found = {}
    for path in Path(file.filename).absolute().parent.parent.glob("metadata/*/metadata@*.h5"):
        with type(file)(path, "r") as metadata:
            for count, fields in metadata.items():
                if count.isdigit() and "center_frequencies" in fields:
                    tunings = np.unique(fields["center_frequencies"][()])
                    if len(tunings) == 1 and np.isfinite(tunings[0]):
                        found[int(count)] = float(tunings[0])
    return dict(sorted(found.items()))
