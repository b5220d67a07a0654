"""A table's columns: finding the ones that the user names, and reading each as numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.phrases import phrase
from ..._support.warnings import RecordingWarning, warn
from ..plausibility import has_wrong_sign
from ..unpacking import of_integers
from .cells import Row, looks_numeric, number

WORD = re.compile(r"(0[xX])?[\da-fA-F]+")
BUS = re.compile(r"\[(\d{1,4})(?::|\.\.)(\d{1,4})\]")
_OVERRANGE = 9.9e37  # what SCPI instruments write for a value that they could not measure
_WHOLE = re.compile(r"[-+]?\d+")
_PACKED_BITS = 64  # which no single sample has
_BASES = {2: "binary", 8: "octal", 16: "hexadecimal"}


class Column(NamedTuple):
    place: int  # in the file, counted from 0
    heading: list[str]  # the cells above it
    values: Array
    fault: str | None = None  # why it cannot be read, in which case the values are zeros
    cells: Sequence[str] = ()
    base: int = 10
    bits: int | None = None  # of its words, if known


def find(wanted: Sequence[str | int], rows: Sequence[Row]) -> tuple[list[int], int]:
    """Return the places of the columns, and how many rows it takes to reach their names."""
    names = [name for name in wanted if isinstance(name, str)]
    matches = [[_places(name, row.cells) for name in names] for row in rows] if names else [[]]
    line = max(range(len(matches)), key=lambda i: (sum(map(bool, matches[i])), i))
    found = dict(zip(names, matches[line], strict=True))
    for name, places in found.items():
        if len(places) != 1:
            headings = [row for row in rows if not any(map(looks_numeric, row.cells))] or rows
            row = rows[line] if any(matches[line]) else max(headings, key=lambda r: len(r.cells))
            text = "it has {count} named {name!r}; give {columns} as numbers, or from: {cells}"
            count = "several columns" if places else "no column"
            raise ValueError(phrase(text, count=count, name=name, cells=", ".join(row.cells)[:400]))
    chosen = [found[one][0] if isinstance(one, str) else one for one in wanted]
    if len(set(chosen)) < len(chosen):
        raise ValueError(phrase("{columns} names a column twice"))
    if max(chosen) >= (width := max(len(row.cells) for row in rows)):
        raise ValueError(f"it has no column {max(chosen)}; its {width} are counted from 0")
    return chosen, line + 1 if names else 0


def _places(name: str, cells: Sequence[str]) -> list[int]:
    """A name may leave out its case, its unit or bits, and the path through an FPGA's modules."""

    def bare(cell: str) -> str:
        return re.sub(r"\s*(\[[^]]*\]|\([^)]*\))$", "", cell)

    name, plain = name.strip(), [cell.lstrip("#% ") for cell in cells]
    if name in plain:
        return [i for i, cell in enumerate(plain) if cell == name]
    forms = ([c, bare(c), re.split("[/|]", c)[-1], re.split("[/|]", bare(c))[-1]] for c in plain)
    return [i for i, known in enumerate(forms) if name.lower() in map(str.lower, known)]


def decimals(rows: Sequence[Row], place: int, heading: list[str], mark: str) -> Column:
    def convert(cell: str) -> float | complex:
        if not looks_numeric(cell) or abs(value := number(cell, mark)) == _OVERRANGE:
            raise ValueError(cell)
        return value

    return _parsed(rows, place, heading, convert)._replace(bits=bus_width(heading))


def bus_width(heading: list[str]) -> int | None:
    buses = BUS.findall(" ".join(heading))
    return abs(int(buses[-1][0]) - int(buses[-1][1])) + 1 if buses else None


def words(
    rows: Sequence[Row], place: int, heading: list[str], base: int, sign: str | None
) -> Column:
    """Read words as wide as the heading's "[11:0]" says, or else as the longest of them."""
    digits = max(len(row.cells[place].lower().removeprefix("0x")) for row in rows)
    bits = bus_width(heading) or digits * (base.bit_length() - 1)
    if sign is None:
        text = (
            "column {place}{name} is {kind}; give {hex} 'signed' or 'unsigned', "
            "or leave it out with {columns}"
        )
        name = f" ({heading[0]})" if heading else ""
        fault = phrase(text, place=place + 1, name=name, kind=_BASES[base])
        return Column(place, heading, np.zeros(len(rows)), fault, bits=bits)

    def convert(cell: str) -> float:
        if not WORD.fullmatch(cell) or (value := int(cell, base)) >> bits:
            raise ValueError(cell)
        if bits >= _PACKED_BITS:
            return 0.0  # It is refused, or unpacked from its cell.
        return float(value - (value >> (bits - 1) << bits) if sign == "signed" else value)

    column = _parsed(rows, place, heading, convert, f"a {_BASES[base]} word of {bits} bits")
    return column._replace(base=base, bits=bits)


def is_decimal(column: Column) -> bool:
    """Whether it holds decimal numbers that are one sample each."""
    return column.base == 10 and not column.fault and (column.bits or 0) < _PACKED_BITS


def with_sign(column: Column, sign: str) -> Column:
    """Reinterpret a bus that is shown in decimal as two's complement, or as unsigned."""
    bits = column.bits or 0
    if not (is_decimal(column) and bits > 1 and all(map(_WHOLE.fullmatch, column.cells))):
        return column
    half = 2.0 ** (bits - 1) * (sign == "signed")
    return column._replace(values=(column.values + half) % 2.0**bits - half)


def warn_if_wrapped(column: Column) -> None:
    """Warn of a bus that is shown as unsigned, but seems to be two's complement."""
    if is_decimal(column) and column.bits and np.isrealobj(column.values):
        step = 2.0 ** (1 - column.bits)
        if column.values.min() >= 0 and has_wrong_sign(column.values * step - 1, step):
            text = (
                "{name} clusters at both ends of its range; for two's complement give {hex=}signed"
            )
            warn(phrase(text, name=column.heading[-1]), RecordingWarning)


def as_samples(column: Column, bits: int | None, sign: str | None) -> Column:
    """Unpack a column's words to samples of so many bits, or else refuse words that need it."""
    where = f"column {column.place + 1}" + "".join(f" ({name})" for name in column.heading[-1:])
    if bits is None:
        if (column.bits or 0) < _PACKED_BITS:
            return column
        text = "{where} has {bits} bits, or several samples; give their width, as in {unpack=}16"
        return column._replace(fault=phrase(text, where=where, bits=column.bits))
    if column.fault:
        raise ValueError(column.fault)
    if column.bits is None or (column.base == 10 and not all(map(_WHOLE.fullmatch, column.cells))):
        text = "{where} is neither a bus such as data[31:0] nor hexadecimal; leave out {unpack}"
        raise ValueError(phrase(text, where=where))
    words = [int(cell, column.base) for cell in column.cells]
    return column._replace(values=of_integers(words, column.bits, bits, sign != "unsigned"))


def _parsed(
    rows: Sequence[Row],
    place: int,
    heading: list[str],
    convert: Callable[[str], float | complex],
    expected: str = "a number",
) -> Column:
    values = []
    for row in rows:
        cell = row.cells[place]
        try:
            values.append(convert(cell))
        except (ValueError, OverflowError):
            where = f"line {row.line}, column {place + 1}"
            found = f"holds {cell[:40]!r}, which is not {expected}" if cell else "is empty"
            fault = f"{where} {found}; every sample needs a value"
            if re.fullmatch(r"[-+]?(∞|inf(inity)?|9[.,]90*e\+?0?37)", cell, re.IGNORECASE):
                fault = (
                    f"{where}: sample {len(values) + 1} is {cell}, an instrument's mark for "
                    "overrange; capture again with a wider range"
                )
            elif WORD.fullmatch(cell) and expected == "a number":
                fault = phrase("{fault}, or {hex} if it is hexadecimal", fault=fault)
            return Column(place, heading, np.zeros(len(rows)), fault)
    return Column(place, heading, np.array(values), cells=[row.cells[place] for row in rows])
