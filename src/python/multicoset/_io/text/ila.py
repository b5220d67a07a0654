"""Captures of Vivado's integrated logic analyser: three counters, and a column for each probe."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..._support.warnings import RecordingWarning, warn
from . import cells, columns
from .cells import Row
from .columns import Column

_BOOKKEEPING = ("sample in buffer", "sample in window", "trigger", "gap")
_BASES = {"HEX": 16, "BINARY": 2, "OCTAL": 8}
_VALID = re.compile(r"valid|vld", re.IGNORECASE)


def heading_row(rows: Sequence[Row]) -> int | None:
    opening = list(_BOOKKEEPING[:2])
    return next(
        (i for i, r in enumerate(rows) if [c.lower() for c in r.cells[:2]] == opening), None
    )


def read_capture(
    rows: Sequence[Row],
    wanted: Sequence[str | int] | None,
    sign: str | None,
    decimal: str | None,
    ends_mid_line: bool,
) -> tuple[list[Column], list[int], str]:
    """Return the probes in use, the rows at which a new window starts, and a description."""
    names, table, radixes = rows[0].cells, list(rows[1:]), None
    if table and table[0].cells[0].lower().startswith("radix"):
        radixes = [cell.upper() for cell in table.pop(0).cells] + [""] * len(names)
    while not names[-1]:
        names = names[:-1]
    if len(table) > 1 and _is_cut(table, len(names), ends_mid_line):
        warn(f"line {table.pop().line} is not a whole row, and is left out", RecordingWarning)
    own = [name.lower() in _BOOKKEEPING for name in names[:4]] + [False] * len(names)
    table = [Row(row.line, row.cells + [""] * (len(names) - len(row.cells))) for row in table]
    if len(names) > 3 and own[3]:  # rows that the analyser marks as a gap hold no data
        table = [row for row in table if row.cells[3] == "0"]
    probes = [place for place in range(len(names)) if not own[place]]
    if not table or not probes:
        raise ValueError("it holds no samples")

    flags = [
        p for p in probes if not columns.BUS.search(names[p]) and _values(table, p) <= {"0", "1"}
    ]
    buses = [place for place in probes if place not in flags]
    chosen = columns.find(wanted, rows[:1])[0] if wanted else buses or probes
    for place in flags:
        if place not in chosen and _VALID.search(names[place]) and len(_values(table, place)) > 1:
            warn(
                f"{names[place]} is 0 in some rows, but every row is read as a sample; make it the "
                "analyser's capture condition if it qualifies these probes",
                RecordingWarning,
            )
    if radixes is None:  # older versions leave the row out, and give every bus one radix
        is_hex = sign or any(re.search("[a-f]", "".join(_values(table, p)), re.I) for p in chosen)
        radixes = ["HEX" if is_hex and not own[p] else "" for p in range(len(names))]

    def read(place: int) -> Column:
        if radixes[place] in _BASES and place not in flags:
            return columns.words(table, place, [names[place]], _BASES[radixes[place]], sign)
        return columns.decimals(
            table, place, [names[place]], decimal or cells.decimal_mark(table, [place])
        )

    counter = columns.decimals(table, 1, [], ".")
    if counter.fault:
        raise ValueError(counter.fault)
    breaks = (1 + np.flatnonzero(np.diff(counter.values) != 1)).tolist()
    left_out = " and one-bit probes" * (not wanted and chosen != probes)
    return [read(place) for place in chosen], breaks, f"Vivado ILA, less its counters{left_out}"


def _values(table: Sequence[Row], place: int) -> set[str]:
    return {row.cells[place] for row in table}


def _is_cut(table: Sequence[Row], width: int, ends_mid_line: bool) -> bool:
    """Whether the last row lacks cells, or digits of a word that is otherwise of one length."""
    last = table[-1].cells
    if len(last) < width or not last[width - 1]:
        return True
    lengths = {len(row.cells[-1]) for row in table[:-1]}
    return ends_mid_line and len(lengths) == 1 and len(last[-1]) < lengths.pop()
