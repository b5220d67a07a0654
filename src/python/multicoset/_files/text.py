"""CSV and similar text: finding the table of samples among titles, headings and time columns."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

import numpy as np

from .._checks import Array
from .._warnings import RecordingWarning, warn
from . import text_cells
from .text_cells import Row, looks_numeric
from .tracks import Source, StoredArray

_PROBE_ROWS = 200
_SHORTEST_RAMP = 8
_MISSING = re.compile(r"|[-+]?(nan|inf(inity)?)|n/?a|null|none|#.*[!?]|#n/a|-", re.IGNORECASE)
_TIME_HEADING = re.compile(r"[#%\s]*(t|time|timestamp|zeit|temps|tiempo|seconds?|sec|s)(?![a-z\d])")
_TIME_UNIT = re.compile(r"(?<![a-z])([mµμunp]?)s(?:ec|econds?)?(?![a-z])")
_SECONDS = {"": 1.0, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_IQ_HEADING = re.compile(r"[#%\s]*(i|q|re|im|real|imag)[ _]?(\d*)")


def open_text(path: str, decimal: str | None) -> Source:
    text = text_cells.decode(Path(path).read_bytes())
    rows, delimiter = text_cells.split(text)
    columns = _numeric_columns(rows)
    above, table = _find_table(rows, columns, ends_mid_line=not text.endswith(("\n", "\r")))
    if delimiter == "," and decimal != "." and _may_be_decimal_commas(above, table):
        if decimal is None:
            raise ValueError(
                f"line {table[0].line}, {','.join(table[0].cells)!r}, could be one number with a "
                'decimal comma, or two numbers; say which with decimal "," or "."'
            )
        table, columns = [Row(row.line, [",".join(row.cells)]) for row in table], [0]
    values = _parse(table, columns, decimal or text_cells.decimal_mark(table, columns))

    source = Source("text")
    headings = [_heading(above, column) for column in columns]
    signals = _take_out_time(values, headings, source)
    if len(signals) % 2 == 0 and (order := _iq_order([headings[i] for i in signals])):
        signals, source.iq = [signals[i] for i in order], True
    if ignored := [i + 1 for i, cell in enumerate(table[-1].cells) if cell and i not in columns]:
        source.description += f", less the words in column {', '.join(map(str, ignored))}"
    samples = values[:, signals]
    source.array = StoredArray(samples.dtype, samples.shape, samples.__getitem__)
    return source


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


def _heading(above: list[Row], column: int) -> str:
    """Return a column's name and units, from the two rows above the table."""
    full = [row for row in above[-2:] if len(row.cells) >= len(above[-1].cells) > column]
    return " ".join(row.cells[column] for row in full).strip().lower()


def _take_out_time(values: Array, headings: list[str], source: Source) -> list[int]:
    """Return the columns of samples, and note in `source` what the others say."""
    signals: list[int] = []
    for column, heading in enumerate(headings):
        times = values[:, column].real
        steps = np.diff(times)
        is_named = any(_TIME_HEADING.match(words) for words in (heading, heading.split(" ")[-1]))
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
            unit = _TIME_UNIT.search(heading)
            slope = np.polyfit(np.arange(len(times)), times - times[0], 1)[0]
            source.rate = float(f"{1 / (slope * _SECONDS[unit[1] if unit else '']):.9g}")
    if not signals:
        raise ValueError("it has a time or index column, but no samples")
    return signals


def _iq_order(headings: list[str]) -> list[int] | None:
    """Return the order I1, Q1, I2, … if the headings name every column as I or Q."""
    matches = [
        _IQ_HEADING.fullmatch(heading.split(" ")[0] if "(" in heading else heading)
        for heading in headings
    ]
    in_phase = [i for i, match in enumerate(matches) if match and match[1] in ("i", "re", "real")]
    quadrature = [i for i, match in enumerate(matches) if match and i not in in_phase]
    if not all(matches) or len(in_phase) != len(quadrature):
        return None
    return [i for both in zip(in_phase, quadrature, strict=True) for i in both]
