"""Text as oscilloscopes and spreadsheets save it: from bytes to cells to numbers."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..._support.phrases import phrase
from ..._support.warnings import RecordingWarning, warn

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBE_BYTES = 4096
_PROBE_LINES = 200
_COMMENT = re.compile(r"\s*[#%]|; ?[^\W\d_]")
_TIDY: dict[int, Any] = str.maketrans(
    {"\ufeff": "", "\x1a": "", "\u2212": "-", "\u00a0": " ", "\u202f": " "}
)
_TIDY |= {full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)}
_REAL = r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?"
_COMPLEX = rf"{_REAL}([-+][\d.,eE+-]*)?[ij]"
_NUMBER_LIKE = re.compile(rf"{_REAL}|{_COMPLEX}|\({_COMPLEX}\)")
_GROUPED = {m: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{m}\d{{3}})+(?!\d)") for m in ".,"}


class Row(NamedTuple):
    line: int
    cells: list[str]


def decode(data: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:_PROBE_BYTES]
    if start.count(0) > len(start) / 8:  # digits in UTF-16 are half zeros; a stray one is not that
        little = start[1::2].count(0) > start[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers are the same in every code page; only labels could be misspelt.
        return data.decode("cp1252", errors="replace")


def lines_of(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text.translate(_TIDY))


def split(lines: list[str]) -> tuple[list[Row], str]:
    """Return the rows that are not empty, and the delimiter."""
    kept = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    probe = [line for _, line in kept[-_PROBE_LINES:] if not _COMMENT.match(line)]
    delimiter = _delimiter(probe)
    rows = (Row(number, _cells(line, delimiter)) for number, line in kept)
    return [row for row in rows if any(row.cells)], delimiter


def _delimiter(lines: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in unquoted) > len(lines)

    for delimiter in ";\t|":
        if usual(re.escape(delimiter)) and not usual(f",{re.escape(delimiter)}"):
            return delimiter
    # Spaces part the cells if they stand between numbers that have decimal commas or no commas.
    spaced = r"^[-+.\deE]+(,[-+\deE]+)?( +[-+.\deE]+(,[-+\deE]+)?)+$"
    return "," if usual(",") and not usual(spaced) else " "


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    return [cell.strip() for cell in cells]


def warn_of_partial(row: Row) -> None:
    warn(f"line {row.line} is not a whole row of samples, and is left out", RecordingWarning)


def looks_numeric(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def decimal_mark(rows: Iterable[Row], columns: list[int]) -> str:
    """Work out whether "." or "," is the decimal mark, or explain why that cannot be known."""
    votes: Counter[str] = Counter()
    doubtful = None
    for row in rows:
        for cell in (row.cells[column] for column in columns):
            mark = "," if cell.rfind(",") > cell.rfind(".") else "." if "." in cell else ""
            if mark and _GROUPED[mark].fullmatch(cell):
                doubtful = doubtful or (row.line, cell)
            elif mark:
                votes[mark] += 1
        if votes.total() > _PROBE_LINES:
            break
    if doubtful and not votes:
        message = (
            "in line {line}, {cell!r} could have a decimal mark or a thousands separator; "
            'say which with {decimal} "." or ","'
        )
        raise ValueError(phrase(message, line=doubtful[0], cell=doubtful[1]))
    return votes.most_common(1)[0][0] if votes else "."


def number(cell: str, mark: str) -> float | complex:
    """Raises ValueError unless the cell is a number with this decimal mark."""
    other = "," if mark == "." else "."
    if other in cell:
        grouped = _GROUPED[other].match(cell)
        if not grouped or other in cell[grouped.end() :]:
            raise ValueError(cell)
        cell = cell.replace(other, "")
    cell = cell.replace(",", ".")
    return complex(cell.replace("i", "j")) if cell[-1:] in ("i", "j", ")") else float(cell)
