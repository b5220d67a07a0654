"""Finding the table of numbers among a text file's titles, headings and footers."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import RecordingWarning, warn
from . import text_cells
from .text_cells import Row, looks_numeric

_PROBE_ROWS = 200
_HEADING_ROWS = 3
_MISSING = re.compile(r"|[-+]?(nan|inf(inity)?)|n/?a|null|none|#.*[!?]|#n/a", re.IGNORECASE)
_QUANTITY = re.compile(r"[-+(]?[\d.,]+([eE][-+]?\d+)? ?([^\W\d]{1,4}|[%)-])")
_MEASUREMENT = re.compile(r"\d[.,]\d|^-\d|^\d{3}")


class Table(NamedTuple):
    values: Array  # (rows, columns)
    headings: list[list[str]]  # for each column, the cells above it, in lower case
    interval: float | None  # seconds between rows, if an instrument's settings give it


def read_table(data: bytes, decimal: str | None) -> Table:
    text = text_cells.decode(data)
    rows, delimiter = text_cells.split(text)
    columns = _numeric_columns(rows)
    above, table = _find_table(rows, columns, ends_mid_line=not text.endswith(("\n", "\r")))
    if delimiter == "," and decimal != "." and _may_be_decimal_commas(above, table):
        if decimal is None:
            message = (
                "line {line}, {cells!r}, could be one number with a decimal comma, or two "
                'numbers; say which with {decimal} "," or "."'
            )
            raise ValueError(phrase(message, line=table[0].line, cells=",".join(table[0].cells)))
        table, columns = [Row(row.line, [",".join(row.cells)]) for row in table], [0]
    values = _parse(table, columns, decimal or text_cells.decimal_mark(table, columns))
    named = [r for r in above[-_HEADING_ROWS:] if any(r.cells[columns[-1] : columns[-1] + 1])]
    _warn_of_doubts(named, table, columns, delimiter)
    headings = [[row.cells[column].lower() for row in named] for column in columns]
    return Table(values, headings, _stated_interval(rows[:_PROBE_ROWS]))


def _stated_interval(rows: list[Row]) -> float | None:
    """Find "Sample Interval" left of a number, or "Increment" above one, as oscilloscopes write."""
    for row, below in pairwise(rows):
        for i, cell in enumerate(map(str.lower, row.cells)):
            found = {"sample interval": row.cells[i + 1 :], "increment": below.cells[i:]}.get(cell)
            if found and re.fullmatch(r"\d+([.,]\d+)?([eE][-+]?\d{1,2})?", found[0]):
                return float(found[0].replace(",", "."))
    return None


def _warn_of_doubts(named: list[Row], table: list[Row], columns: list[int], delimiter: str) -> None:
    """Point out what is being left out, although it might be samples."""
    adjoins = named and named[-1].line + 1 == table[0].line
    width = None if delimiter == " " else columns[-1] + 1
    if adjoins and any(map(_MEASUREMENT.search, named[-1].cells[:width])):
        warn(f"line {named[-1].line} holds numbers, but is taken for a heading", RecordingWarning)
    for column, cell in enumerate(table[-1].cells):
        if column not in columns and _QUANTITY.fullmatch(cell):
            warn(f"column {column + 1} is left out: {cell!r} is no plain number", RecordingWarning)
    steps = np.diff([row.line for row in table])
    if len(columns) == 1 and steps.size and steps.min() < steps.max():
        line = table[steps.argmax()].line + 1
        warn(f"line {line} is skipped, though it may be a missing sample", RecordingWarning)


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Judge by the last rows, since titles come first and may run beside the first samples."""
    patterns = Counter(
        tuple(i for i, cell in enumerate(row.cells) if looks_numeric(cell))
        for row in rows[-_PROBE_ROWS:]
    )
    del patterns[()]
    if not patterns:
        raise ValueError("it holds no columns of numbers")
    return list(max(patterns, key=lambda found: patterns[found] * len(found)))


def _find_table(
    rows: list[Row], columns: list[int], ends_mid_line: bool
) -> tuple[list[Row], list[Row]]:
    """Return the rows above the table, and the table's own."""

    def cells(row: Row) -> list[str]:
        return [row.cells[i] if i < len(row.cells) else "" for i in columns]

    def is_data(row: Row) -> bool:
        """A row with gaps counts, so that it is reported and not mistaken for a heading."""
        found = cells(row)
        if len(columns) == 1:
            return looks_numeric(found[0]) or bool(found[0] and _MISSING.fullmatch(found[0]))
        numeric = list(map(looks_numeric, found))
        plausible = all(looks_numeric(cell) or _MISSING.fullmatch(cell) for cell in found)
        return (plausible and any(numeric)) or (numeric[0] and all(found))

    def is_numbering(row: Row) -> bool:
        """Whether it is the heading that pandas gives unnamed columns."""
        named = cells(row)[cells(row)[0] == "" :]
        others = (cell for later in rows[1:4] for cell in cells(later)[-1:])
        return named == [str(i) for i in range(len(named))] and (
            cells(row)[0] == "" or not all(cell.lstrip("-").isdigit() for cell in others)
        )

    first = next(i for i, row in enumerate(rows) if is_data(row))
    first += is_numbering(rows[first])
    last = next((i for i in range(len(rows), first, -1) if is_data(rows[i - 1])), first)
    table = [row for row in rows[first:last] if not row.cells[0].startswith(("# ", "% "))]
    if not table:
        raise ValueError("it holds no rows of numbers")
    left_out = [row for row in rows[last:] if any(map(looks_numeric, row.cells))]
    if ends_mid_line and last == len(rows) and not all(map(looks_numeric, cells(table[-1]))):
        left_out.append(table.pop())
    if left_out:
        warn(
            f"line {left_out[0].line} is not a whole row of samples, and is left out",
            RecordingWarning,
        )
    known = set(columns)
    for i, row in enumerate(table):
        if len(row.cells) <= columns[-1]:
            table[i] = Row(row.line, row.cells + [""] * (columns[-1] + 1 - len(row.cells)))
        elif any(
            looks_numeric(c) for j, c in enumerate(row.cells) if j > columns[0] and j not in known
        ):
            raise ValueError(
                f"line {row.line} has more numbers than the last lines; "
                "every row needs the same columns"
            )
    return rows[:first], table


def _may_be_decimal_commas(above: list[Row], table: list[Row]) -> bool:
    """Whether "12,5" throughout could be one column, with no heading to say that it is two."""
    if above and len(above[-1].cells) == 2:
        return False
    whole, fraction = re.compile(r"[-+]?\d+"), re.compile(r"\d+([eE][-+]?\d+)?")
    return all(
        len(row.cells) == 2
        and whole.fullmatch(row.cells[0])
        and (fraction.fullmatch(row.cells[1]) or not row.cells[1])
        for row in table
    )


def _parse(table: list[Row], columns: list[int], mark: str) -> Array:
    values = []
    for row in table:
        for column in columns:
            cell = row.cells[column]
            try:
                if not looks_numeric(cell):
                    raise ValueError
                values.append(text_cells.number(cell, mark))
            except ValueError:
                found = f"holds {cell[:40]!r}, which is not a number" if cell else "is empty"
                raise ValueError(
                    f"line {row.line}, column {column + 1} {found}; every sample needs a value"
                ) from None
    return np.array(values).reshape(len(table), len(columns))
