"""CSV and similar text: telling samples from time columns, and I from Q."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._checks import Array
from .text_table import read_table
from .tracks import Source, StoredArray

_SHORTEST_RAMP = 8
_TIME_HEADING = re.compile(r"[#%\s]*(t|time|timestamp|zeit|temps|tiempo|seconds?|sec|s)(?![a-z\d])")
_TIME_UNIT = re.compile(r"(?<![a-z])([mµμunp]?)s(?:ec|econds?)?(?![a-z])")
_SECONDS = {"": 1.0, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_IQ_HEADING = re.compile(r"[#%\s]*(i|q|re|im|real|imag)[ _]?\d*( ?[(\[].*)?")


def open_text(path: str, decimal: str | None) -> Source:
    values, headings = read_table(Path(path).read_bytes(), decimal)
    source = Source("text")
    signals = _take_out_time(values, headings, source)
    for row in zip(*(headings[column] for column in signals), strict=True):
        if order := _iq_order(row):
            signals, source.iq = [signals[i] for i in order], True
            break
    samples = values[:, signals]
    source.array = StoredArray(samples.dtype, samples.shape, samples.__getitem__)
    return source


def _take_out_time(values: Array, headings: list[list[str]], source: Source) -> list[int]:
    """Return the columns of samples, and note in `source` what the others say."""
    signals: list[int] = []
    for column, heading in enumerate(headings):
        times = values[:, column].real
        steps = np.diff(times)
        is_named = any(map(_TIME_HEADING.match, heading))
        one_way = len(times) >= _SHORTEST_RAMP and ((steps >= 0).all() or (steps <= 0).all())
        ramp = np.linspace(times[0], times[-1], len(times))
        step = (times[-1] - times[0]) / max(len(times) - 1, 1)
        # Times may be rounded to a few digits, but one lost row shifts some by half a step.
        is_even = step != 0 and np.abs(times - ramp).max() < 0.45 * abs(step)
        if not (is_named and len(headings) > 1) and not (one_way and step and not signals):
            signals.append(column)
            continue
        if step < 0:
            raise ValueError(f"time runs backwards in column {column + 1}; sort the rows by it")
        source.description += f", less the {'time' if is_named else 'index'} column"
        if not is_even:
            source.uneven_times = "the rows' times are not evenly spaced"
        elif is_named and source.rate is None:
            unit = _TIME_UNIT.search(" ".join(reversed(heading)))
            slope = np.polyfit(np.arange(len(times)), times - times[0], 1)[0]
            source.rate = float(f"{1 / (slope * _SECONDS[unit[1] if unit else '']):.9g}")
    if not signals:
        raise ValueError("it has a time or index column, but no samples")
    return signals


def _iq_order(headings: Sequence[str]) -> list[int] | None:
    """Return the order I1, Q1, I2, … if the headings name every column as I or Q."""
    matches = list(map(_IQ_HEADING.fullmatch, headings))
    in_phase = [i for i, match in enumerate(matches) if match and match[1] in ("i", "re", "real")]
    quadrature = [i for i, match in enumerate(matches) if match and i not in in_phase]
    if not all(matches) or len(in_phase) != len(quadrature):
        return None
    return [i for both in zip(in_phase, quadrature, strict=True) for i in both]
