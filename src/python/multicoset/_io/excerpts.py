"""Selecting part of a recording by time."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

from .._support import checks
from .._support.phrases import phrase
from .._support.units import engineering
from .._support.warnings import RecordingWarning, warn
from . import dates
from .reader import Reader

_ROUNDING = 1e-14  # relative; without it, 0.3 s at 10 S/s would be just under 3 samples


def excerpt(reader: Reader, start: float, duration: float | None) -> Reader:
    """Return the whole periods that lie within `duration` seconds from `start`.

    These are seconds of signal, which run through the captures in order and leave out the gaps.
    """
    rate, total = reader.sample_rate, reader.samples
    first = math.ceil(min(start * rate * (1 - _ROUNDING), checks.LONGEST_RECORD))
    stop = math.inf if duration is None else start + duration
    end = math.floor(min(stop * rate * (1 + _ROUNDING), checks.LONGEST_RECORD))
    if total is not None and first >= total:
        text = "{name} holds {length} of signal; give an earlier {start}"
        raise ValueError(phrase(text, name=reader.name, length=engineering(total / rate, "s")))
    if end <= first:
        text = "the part holds no whole period, which lasts {period}; give a longer {duration}"
        raise ValueError(phrase(text, period=engineering(1 / rate, "s")))
    if total is not None and duration is not None and end > total + 1:
        text = "the recording ends before {duration} has passed, and is read to its end"
        warn(phrase(text), RecordingWarning)

    captures, omitted, steps = [], Counter[float | None](), reader.arrangement.steps
    for capture in reader.captures:
        length = reader.length_of(capture)
        length = checks.LONGEST_RECORD if length is None else length
        low, high = min(max(first, 0), length), min(end, length)
        omitted[capture.center_frequency] += low
        if low < high:
            row = reader.skipped(capture) + low * steps
            time = dates.later(capture.time, row / reader.row_rate)
            captures.append(capture.between(row, row + (high - low) * steps, time))
        first, end = first - length, end - length
    return replace(reader, captures=captures, omitted=omitted)
