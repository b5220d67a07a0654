"""Captures of Vivado's integrated logic analyser: three counters, and a column for each probe."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..._support.warnings import RecordingWarning, warn
from ..joining import check_order
from . import cells, columns
from .cells import Row
from .columns import Column

_BUFFER, _WINDOW, _GAP = "sample in buffer", "sample in window", "gap"
_BOOKKEEPING = (_BUFFER, _WINDOW, "trigger", _GAP)
_BASES = {"HEX": 16, "BINARY": 2, "OCTAL": 8}
_VALID = re.compile(r"valid|vld", re.IGNORECASE)
_UNKNOWN = re.compile(r"x+", re.IGNORECASE)
_NOT_DECIMAL = re.compile(r"[a-f]|^0\d", re.IGNORECASE)


def heading_row(rows: Sequence[Row]) -> int | None:
    found = (i for i, row in enumerate(rows) if {_BUFFER, _WINDOW} & {*map(str.lower, row.cells)})
    return next(found, None)


def read_capture(
    rows: Sequence[Row],
    wanted: Sequence[str | int] | None,
    sign: str | None,
    decimal: str | None,
    ends_mid_line: bool,
) -> tuple[list[Column], list[int], str]:
    """Return the probes in use, the rows at which a new window starts, and a description."""
    names = rows[0].cells[: 1 + max(i for i, name in enumerate(rows[0].cells) if name)]
    own = {name.lower(): i for i, name in enumerate(names) if name.lower() in _BOOKKEEPING}
    table, radixes = _samples(rows[1:], len(names), own.get(_GAP), ends_mid_line)
    probes = [place for place in range(len(names)) if place not in own.values()]
    # ChipScoPy fills the rows of a gap with X, whether or not it writes the GAP column.
    table = [row for row in table if not all(_UNKNOWN.fullmatch(row.cells[p]) for p in probes)]
    seen = {place: {row.cells[place] for row in table} for place in probes}
    flags = [p for p in probes if _is_one_bit(seen[p], names[p])]
    numeric = [
        p
        for p in probes
        if any(columns.WORD.fullmatch(c) or cells.looks_numeric(c) for c in seen[p])
    ]
    if not numeric:
        raise ValueError("it holds no samples")
    buses = [place for place in numeric if place not in flags]
    chosen = columns.find(wanted, [Row(0, names)])[0] if wanted else buses or numeric
    if not wanted:
        check_order("probes", [names[place] for place in chosen])
    for place in flags:
        if place not in chosen and _VALID.search(names[place]) and "0" in seen[place]:
            warn(
                f"{names[place]} is 0 in some rows, but every row is read as a sample; make it the "
                "analyser's capture condition if it qualifies these probes",
                RecordingWarning,
            )
    if not radixes:  # older versions leave the row out, and give every bus one radix
        is_hex = sign or any(_NOT_DECIMAL.search(c) for p in chosen for c in seen.get(p, ()))
        radixes = dict.fromkeys(probes, "HEX" if is_hex else "")
        radixes |= {p: "BINARY" for p in probes if _are_bits(seen[p], names[p])}

    def read(place: int) -> Column:
        if (base := _BASES.get(radixes.get(place, ""))) and place not in flags:
            return columns.words(table, place, [names[place]], base, sign)
        mark = decimal or cells.decimal_mark(table, [place])
        return columns.decimals(table, place, [names[place]], mark)

    counter = columns.decimals(
        table, own[_WINDOW if _WINDOW in own else _BUFFER], [], decimal or "."
    )
    if counter.fault:
        raise ValueError(counter.fault)
    breaks = (1 + np.flatnonzero(np.diff(counter.values) != 1)).tolist()
    left_out = " and probes of one bit or of text" * (not wanted and chosen != probes)
    return [read(place) for place in chosen], breaks, f"Vivado ILA, less its counters{left_out}"


def _is_one_bit(words: set[str], name: str) -> bool:
    """A single wire has no range in its name, or one such as [2:2]."""
    return columns.bus_width([name]) in (None, 1) and words <= {"0", "1"}


def _are_bits(words: set[str], name: str) -> bool:
    """Whether each word has a 0 or a 1 for each wire of its bus."""
    bits = columns.bus_width([name]) or 1
    return bits > 1 and all(len(word) == bits and not word.strip("01") for word in words)


def _samples(
    rows: Sequence[Row], width: int, gap: int | None, ends_mid_line: bool
) -> tuple[list[Row], dict[int, str]]:
    """Return the rows that hold samples, and each column's radix if a row gives them."""
    table, radixes = list(rows), {}
    if table and any("SIGNED" in cell.upper() for cell in table[0].cells):
        listed = [cell.upper() for cell in table.pop(0).cells]
        if gap is not None and sum(map(bool, listed)) == width - 1 and all(listed[: gap + 1]):
            listed.insert(gap, "")  # ChipScoPy gives its GAP column no radix
        radixes = dict(enumerate(listed))
    while table and not any(map(cells.looks_numeric, table[-1].cells)):
        table.pop()
    if len(table) > 1 and _is_cut(table, width, ends_mid_line):
        cells.warn_of_partial(table.pop())
    padded = (Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in table)
    return [row for row in padded if gap is None or row.cells[gap] == "0"], radixes


def _is_cut(table: Sequence[Row], width: int, ends_mid_line: bool) -> bool:
    """Whether the last row lacks cells, or digits of a word that is otherwise of one length."""
    last = table[-1].cells
    if len(last) < width or (not last[-1] and table[-2].cells[-1]):
        return True
    lengths = {len(row.cells[-1]) for row in table[:-1]}
    return ends_mid_line and len(lengths) == 1 and len(last[-1]) < lengths.pop()
