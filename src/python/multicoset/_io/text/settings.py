"""What the titles and comments above a table say about it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from ..._support import units
from ..tracks import Stated
from .cells import Row

_UNIT = r"[kMG]?(?:Hz|Sa?/s|sps)"
_RATE = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?<!db )fs"
_TUNING = r"cent(?:er|re)[ _]?freq(?:uency)?|inputcenter"
_IQ_SETTINGS = ("iq_centerfrequency", "iq_span", "iq_rbw", "iq_fftlength")
_INTERVALS = ("sample interval", "xincrement", "xdelta", "delta_x")


def rate(rows: Sequence[Row], lines: Sequence[str]) -> Stated | None:
    """Oscilloscopes write "Sample Interval" left of a number, or "Increment" above one."""
    for row, below in pairwise(rows):
        for i, cell in enumerate(map(str.lower, row.cells)):
            found = (
                row.cells[i + 1 :]
                if cell in _INTERVALS
                else below.cells[i:] * (cell == "increment")
            )
            is_number = found and re.fullmatch(r"\d+([.,]\d+)?([eE][-+]?\d{1,2})?", found[0])
            if is_number and (interval := float(found[0].replace(",", "."))):
                return Stated.from_interval(interval, f"the file's {row.cells[i]!r}")
    return _quantity(_RATE, lines)


def tuning(lines: Sequence[str]) -> Stated | None:
    return _quantity(_TUNING, lines)


def holds_iq(rows: Sequence[Row]) -> bool:
    """Tektronix writes I and Q alternately in one column, and says so only in its settings."""
    starts = [[cell.lower() for cell in row.cells[:2]] for row in rows]
    return any(cells == ["waveform type", "iq"] or cells[0] in _IQ_SETTINGS for cells in starts)


def segment_size(rows: Sequence[Row]) -> int | None:
    """LeCroy's sequence mode writes records of this many rows, one after another."""
    pairs = (pair for row in rows for pair in pairwise(row.cells))
    return next((int(b) for a, b in pairs if a.lower() == "segmentsize" and b.isdecimal()), None)


def _quantity(label: str, lines: Sequence[str]) -> Stated | None:
    """Find "label: 2.5 MHz" or "label (MHz),2.5". A number that could be read two ways is none."""
    pattern = re.compile(
        rf"(?<![^\W_])({label})[ _]*(?:[(\[]?({_UNIT})[)\]]?)?[\s\"]*[:=,;\s][\s\"]*"
        r"(\d+(?:\.\d+|,(?!\d{3}\b)\d+(?= ?[a-z;]))?(?:e[-+]?\d+)?)(?![.,' ]?\d)"
        rf"(?:[\s\",;]*({_UNIT}|[kMG]\b))?(?! ?[^\W_]|[*/^])",
        re.IGNORECASE,
    )
    for number, line in enumerate(lines, 1):
        if match := pattern.search(line):
            name, unit_before, digits, unit_after = match.groups()
            unit = unit_after or unit_before or ""
            prefix = {"k": "k", "K": "k", "M": "M", "G": "G", "g": "G"}.get(unit[:1], "")
            hertz = float(digits.replace(",", ".")) * units.parse("1" + prefix)
            if 0 < hertz < math.inf and not unit.startswith("m"):
                origin = f"line {number} of the file"
                return Stated(float(f"{hertz:.15g}"), origin, may_be_nyquist=name.lower() == "fs")
    return None
