"""What the headings above a column say about time."""

from __future__ import annotations

import re

from ..timing import SECONDS

_TIME_WORDS = {"time", "timestamp", "zeit", "temps", "tiempo"}
_FILLER_WORDS = {"t", "in", "x", "axis"}


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", heading.lower())


def is_unnamed(heading: list[str]) -> bool:
    """Oscilloscopes head their times "X", or not at all."""
    return set(_words(" ".join(heading[-1:]))) <= _FILLER_WORDS


def time_unit(heading: list[str]) -> tuple[bool, float | None]:
    """Return whether the cells above a column name it as time, and its unit if that is certain."""
    rows = [set(_words(cell)) for cell in heading]
    named = [i for i, words in enumerate(rows) if words & _TIME_WORDS or "t" in words]
    if named and (rows[named[-1]] & _TIME_WORDS or not any(map(str.isdigit, rows[named[-1]]))):
        # Only the heading and the rows below it count: those above are titles.
        rest = set().union(*rows[named[-1] :]) - _TIME_WORDS - _FILLER_WORDS
        if not rest:
            return True, 1.0
        if len(rest) == 1 and (unit := rest.pop()) in SECONDS:
            return True, SECONDS[unit]
        return bool(rows[named[-1]] & _TIME_WORDS), None
    if rows and len(rows[-1]) == 1 and (unit := rows[-1].pop()) in SECONDS:
        return True, SECONDS[unit]
    return False, None
