"""CSV and similar text: telling samples from time columns, and I from Q."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._support.checks import Array
from .text_table import read_table
from .tracks import Source, StoredArray, Timing

_SHORTEST_RAMP = 8
_OVERRANGE = 9.9e37  # what SCPI instruments write for a value that they could not measure
_TIME_WORDS = {"time", "timestamp", "zeit", "temps", "tiempo"}
_FILLER_WORDS = {"t", "in", "x", "axis"}
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9, "p": 1e-12, "pico": 1e-12}
_PREFIXES |= dict.fromkeys(["u", "µ", "μ", "micro"], 1e-6)
_SECONDS = {
    prefix + unit: factor
    for prefix, factor in _PREFIXES.items()
    for unit in ("s", "sec", "secs", "second", "seconds")
}
_PARTS = dict.fromkeys(["i", "re", "real"], 0) | dict.fromkeys(["q", "im", "imag"], 1)


def open_text(path: str, decimal: str | None) -> Source:
    values, headings, interval = read_table(Path(path).read_bytes(), decimal)
    source = Source("text")
    signals = _take_out_time(values, headings, source)
    if interval:
        source.rate = 1 / interval
    for row in zip(*(headings[column] for column in signals), strict=True):
        if order := _iq_order(row):
            signals, source.iq = [signals[i] for i in order], True
            break
    samples = values[:, signals]
    if (overrange := np.argwhere(np.abs(samples) == _OVERRANGE)).size:
        raise ValueError(
            f"sample {overrange[0, 0] + 1} is {_OVERRANGE:g}, an instrument's mark for overrange; "
            "capture again with a wider range"
        )
    source.array = StoredArray(samples.dtype, samples.shape, samples.__getitem__)
    return source


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", heading)


def _take_out_time(values: Array, headings: list[list[str]], source: Source) -> list[int]:
    """Return the columns of samples, and note in `source` what the others say."""
    signals: list[int] = []
    for column, heading in enumerate(headings):
        times = values[:, column].real
        steps = np.diff(times)
        is_named, seconds = _time_unit(heading)
        one_way = len(times) >= _SHORTEST_RAMP and ((steps >= 0).all() or (steps <= 0).all())
        if not (is_named and len(headings) > 1) and not (one_way and steps.any() and not signals):
            signals.append(column)
            continue
        if times[-1] < times[0]:
            raise ValueError(f"time runs backwards in column {column + 1}; sort the rows by it")
        source.description += f", less the {'time' if is_named else 'index'} column"
        if source.timing is None or (seconds and not source.timing.seconds):
            source.timing = Timing(times, seconds)
    if not signals:
        raise ValueError("it has a time or index column, but no samples")
    return signals


def _time_unit(heading: list[str]) -> tuple[bool, float | None]:
    """Return whether the cells above a column name it as time, and its unit if that is certain."""
    rows = [set(_words(cell)) for cell in heading]
    named = [i for i, words in enumerate(rows) if words & _TIME_WORDS or "t" in words]
    if named and (rows[named[-1]] & _TIME_WORDS or not any(map(str.isdigit, rows[named[-1]]))):
        # Only the heading and the rows below it count: those above are titles.
        rest = set().union(*rows[named[-1] :]) - _TIME_WORDS - _FILLER_WORDS
        if not rest:
            return True, 1.0
        if len(rest) == 1 and (unit := rest.pop()) in _SECONDS:
            return True, _SECONDS[unit]
        return bool(rows[named[-1]] & _TIME_WORDS), None
    if rows and len(rows[-1]) == 1 and (unit := rows[-1].pop()) in _SECONDS:
        return True, _SECONDS[unit]
    return False, None


def _iq_order(headings: Sequence[str]) -> list[int] | None:
    """Return the order I1, Q1, I2, … if the headings name every column as one's I or Q."""
    channels: dict[tuple[str, ...], dict[int, int]] = {}
    for column, heading in enumerate(headings):
        words = _words(heading)
        parts = [_PARTS[word] for word in words if word in _PARTS]
        if len(parts) != 1:
            return None
        channels.setdefault(tuple(w for w in words if w not in _PARTS), {})[parts[0]] = column
    if 2 * len(channels) != len(headings) or any(len(pair) != 2 for pair in channels.values()):
        return None
    return [pair[part] for pair in channels.values() for part in (0, 1)]
