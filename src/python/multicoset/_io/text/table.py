"""Finding the table of numbers among a text file's titles, headings and footers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ..._support.phrases import phrase
from ..._support.warnings import RecordingWarning, warn
from .cells import Row, decimal_mark, looks_numeric, warn_of_partial
from .columns import WORD, Column, decimals, find, words
from .headings import time_unit

PROBE_ROWS = 200
_HEADING_ROWS = 3
_MISSING = re.compile(r"|[-+]?(nan|inf(inity)?|∞)|n/?a|null|none|#.*[!?]|#n/a", re.IGNORECASE)
_QUANTITY = re.compile(r"[-+(]?[\d.,]+([eE][-+]?\d+)? ?([^\W\d]{1,4}|[%)-])")
_MEASUREMENT = re.compile(r"\d[.,]\d|^-\d|^\d{3}")
_HEXADECIMAL_NAME = re.compile(r"(adc|dac)\d*", re.IGNORECASE)


def read_table(
    rows: list[Row],
    delimiter: str,
    wanted: Sequence[str | int] | None,
    sign: str | None,
    decimal: str | None,
    ends_mid_line: bool,
) -> tuple[list[Column], list[Column]]:
    """Return the columns asked for, or else all of numbers; and the others of numbers."""
    hexadecimal = _hexadecimal_columns(rows, expected=sign is not None)
    numeric = _numeric_columns(rows, hexadecimal)
    chosen, start = find(wanted, rows[:PROBE_ROWS]) if wanted else (numeric, 0)
    columns = sorted(chosen)
    start = max(start, _titles(rows, delimiter, hexadecimal, bool(wanted)))
    above, table = _find_table(rows, start, columns, hexadecimal, ends_mid_line)
    if not wanted:
        _require_equal_rows(table, columns)
    if sign and not hexadecimal & set(columns):
        raise ValueError(phrase("it has no column of hexadecimal words; leave out {hex}"))
    is_plain = not (wanted or hexadecimal)
    if is_plain and delimiter == "," and decimal != "." and _may_be_decimal_commas(above, table):
        if decimal is None:
            message = (
                "line {line}, {cells!r}, could be one number with a decimal comma, or two "
                'numbers; say which with {decimal} "," or "."'
            )
            raise ValueError(phrase(message, line=table[0].line, cells=",".join(table[0].cells)))
        table, columns = [Row(row.line, [",".join(row.cells)]) for row in table], [0]
        chosen = numeric = columns
    width = max(columns[-1], numeric[-1]) + 1
    for row in table:
        row.cells.extend([""] * (width - len(row.cells)))
    named = [r for r in above[-_HEADING_ROWS:] if any(r.cells[columns[-1] : columns[-1] + 1])]
    _warn_of_doubts(named, table, columns, delimiter, all_columns=not wanted)
    mark = decimal or decimal_mark(table, [c for c in columns if c not in hexadecimal])

    def read(place: int) -> Column:
        heading = [row.cells[place] for row in named if place < len(row.cells)]
        if place in hexadecimal and not _counts(table, place):
            return words(table, place, heading, 16, sign)
        if place in columns or decimal:
            return decimals(table, place, heading, mark)
        return decimals(table, place, heading, "," if _has_commas(table, place) else ".")

    return [*map(read, chosen)], [read(place) for place in numeric if place not in chosen]


def _has_commas(table: list[Row], place: int) -> bool:
    return any("," in row.cells[place] for row in table[:PROBE_ROWS])


def _counts(table: list[Row], place: int) -> bool:
    """Whether a column beside others rises evenly in decimal, as an index or a time does."""
    if len(table[0].cells) < 2 or not all(row.cells[place].isdecimal() for row in table):
        return False
    return (
        len(steps := set(np.diff([float(row.cells[place]) for row in table]))) == 1
        and min(steps) > 0
    )


def _hexadecimal_columns(rows: list[Row], expected: bool) -> set[int]:
    """Unless it is expected, a column needs digits and, in more than a heading, letters."""
    probe = rows[-PROBE_ROWS:]
    found: dict[int, list[str]] = {}
    for row in probe:
        for place, cell in enumerate(row.cells):
            if WORD.fullmatch(cell):
                found.setdefault(place, []).append(cell)
    return {
        place
        for place, cells in found.items()
        if 2 * len(cells) > len(probe)
        and (expected or (sum(not looks_numeric(c) for c in cells) > 1 and _is_varied(cells)))
    }


def _is_varied(cells: list[str]) -> bool:
    """Labels such as A and B, or A1 throughout, are no samples."""
    return len(set(cells)) > 2 and any(map(str.isdigit, "".join(cells)))


def _is_value(cell: str, is_hexadecimal: bool) -> bool:
    """Overrange counts, so that a column which ends in it is refused and not passed over."""
    is_word = is_hexadecimal and WORD.fullmatch(cell) is not None
    return is_word or looks_numeric(cell) or cell.lstrip("+-") == "∞"


def _titles(rows: list[Row], delimiter: str, hexadecimal: Collection[int], chosen: bool) -> int:
    """Return how many rows are titles or headings, even if some look like samples."""
    count, last = 0, rows[-min(2, len(rows))].cells
    for i, row in enumerate(rows[: min(PROBE_ROWS, len(rows) - 1)]):
        values = [_is_value(cell, place in hexadecimal) for place, cell in enumerate(row.cells)]
        if not any(values):
            # One chosen column cannot tell "Points,40" from samples, but a heading below it can.
            is_text = not any(map(_MISSING.fullmatch, row.cells))
            count = i + 1 if chosen and is_text else count
        elif delimiter == " " and len(row.cells) > len(last) and row.cells[0].isdecimal():
            if any(values[1:]) or row.cells[1].startswith(("#", "%")):
                break
            count = i + 1  # such as "0 (Unit: mV)" or "1024 samples"
        elif hexadecimal and _names_words(row, rows[i + 1]):
            return i + 1
        elif values[0]:
            break
    return count


def _names_words(row: Row, below: Row) -> bool:
    """Whether it is a heading, such as "adc" or "a,b", that happens to be hexadecimal."""
    if any(map(looks_numeric, row.cells)):
        return False
    is_shorter = all(len(a) == 1 < len(b) for a, b in zip(row.cells, below.cells, strict=False))
    return is_shorter or all(
        _HEXADECIMAL_NAME.fullmatch(c) or not WORD.fullmatch(c) for c in row.cells
    )


def _warn_of_doubts(
    named: list[Row], table: list[Row], columns: list[int], delimiter: str, all_columns: bool
) -> None:
    """Warn of rows and columns that are left out, although they might be samples."""
    adjoins = named and named[-1].line + 1 == table[0].line
    width = None if delimiter == " " else columns[-1] + 1
    if adjoins and _seems_measured(named[-1].cells[:width], columns):
        warn(f"line {named[-1].line} holds numbers, but is taken for a heading", RecordingWarning)
    for column, cell in enumerate(table[-1].cells):
        if all_columns and column not in columns and _QUANTITY.fullmatch(cell):
            warn(f"column {column + 1} is left out: {cell!r} is no plain number", RecordingWarning)
    steps = np.diff([row.line for row in table])
    if len(table[0].cells) == 1 and steps.size and steps.min() < steps.max():
        line = table[steps.argmax()].line + 1
        warn(f"line {line} is skipped, though it may be a missing sample", RecordingWarning)


def _seems_measured(heading: list[str], columns: list[int]) -> bool:
    """Whether a heading's numbers are more than the channels' own, such as "x-axis,1,2"."""
    others = [heading[place] for place in columns[1:] if place < len(heading)]
    is_numeric = bool(others) and all(map(looks_numeric, others))
    is_numbering = all(re.fullmatch(r"[0-4]", cell) for cell in others[:1])
    return any(map(_MEASUREMENT.search, heading)) or (is_numeric and not is_numbering)


def _numeric_columns(rows: list[Row], hexadecimal: Collection[int]) -> list[int]:
    """Judge by the last rows, since titles come first and may run beside the first samples."""
    patterns = Counter(
        tuple(i for i, cell in enumerate(row.cells) if _is_value(cell, i in hexadecimal))
        for row in rows[-PROBE_ROWS:]
    )
    del patterns[()]
    if not patterns:
        raise ValueError("it holds no columns of numbers")
    return list(max(patterns, key=lambda found: patterns[found] * len(found)))


def _find_table(
    rows: list[Row],
    start: int,
    columns: list[int],
    hexadecimal: Collection[int],
    ends_mid_line: bool,
) -> tuple[list[Row], list[Row]]:
    """Return the rows above the table, and the table's own."""

    def cells(row: Row) -> list[str]:
        return [row.cells[i] if i < len(row.cells) else "" for i in columns]

    def values(row: Row) -> list[bool]:
        return [_is_value(c, i in hexadecimal) for i, c in zip(columns, cells(row), strict=True)]

    def is_data(row: Row) -> bool:
        """A row with gaps counts, so that it is reported and not mistaken for a heading."""
        found, numeric = cells(row), values(row)
        if len(columns) == 1:
            return numeric[0] or bool(found[0] and _MISSING.fullmatch(found[0]))
        plausible = all(n or _MISSING.fullmatch(c) for n, c in zip(numeric, found, strict=True))
        return (plausible and any(numeric)) or (numeric[0] and all(found))

    def is_numbering(row: Row) -> bool:
        """Whether it is the heading that pandas gives unnamed columns."""
        named = cells(row)[cells(row)[0] == "" :]
        others = (cell for later in rows[1:4] for cell in cells(later)[-1:])
        return named == [str(i) for i in range(len(named))] and (
            cells(row)[0] == "" or not all(cell.lstrip("-").isdigit() for cell in others)
        )

    def has_bad_time(i: int) -> bool:
        """Whether it is a row of samples below a heading, but with a word for its time."""
        if len(columns) < 2 or not all(values(rows[i])[1:]):
            return False
        above = rows[max(0, i - _HEADING_ROWS) : i]
        heading = [cells(row)[0] for row in above if all(cells(row)) and not any(values(row))]
        return time_unit(heading[-2:])[0] and not time_unit(cells(rows[i])[:1])[0]

    first = next((i for i in range(start, len(rows)) if is_data(rows[i])), None)
    if first is None:
        raise ValueError(f"column {columns[0] + 1} holds no numbers")
    first += not (hexadecimal or start) and is_numbering(rows[first])
    while first > start and has_bad_time(first - 1):
        first -= 1
    last = next((i for i in range(len(rows), first, -1) if is_data(rows[i - 1])), first)
    table = [row for row in rows[first:last] if not row.cells[0].startswith(("# ", "% "))]
    if not table:
        raise ValueError("it holds no rows of numbers")
    left_out = [row for row in rows[last:] if any(map(looks_numeric, row.cells))]
    if ends_mid_line and last == len(rows) and not all(values(table[-1])):
        left_out.append(table.pop())
    if left_out:
        warn_of_partial(left_out[0])
    return rows[:first], table


def _require_equal_rows(table: list[Row], columns: list[int]) -> None:
    known = set(columns)
    for row in table:
        if any(
            looks_numeric(c) for j, c in enumerate(row.cells) if j > columns[0] and j not in known
        ):
            text = (
                "line {line} has more numbers than the last lines; every row needs the same "
                "columns, unless {columns} says which to read"
            )
            raise ValueError(phrase(text, line=row.line))


def _may_be_decimal_commas(above: list[Row], table: list[Row]) -> bool:
    """Whether "12,5" throughout could be one column, with no heading to say that it is two."""
    if above and len(above[-1].cells) == 2:
        return False
    if not any(any(row.cells[1:]) for row in table):  # each line ends with a comma
        return False
    whole, fraction = re.compile(r"[-+]?\d+"), re.compile(r"\d+([eE][-+]?\d+)?")
    return all(
        len(row.cells) == 2
        and whole.fullmatch(row.cells[0])
        and (fraction.fullmatch(row.cells[1]) or not row.cells[1])
        for row in table
    )
