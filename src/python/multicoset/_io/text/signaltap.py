"""Captures of Intel's SignalTap: a list of groups, then a column for each group and each wire."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.phrases import phrase
from ..timing import SECONDS, Timing
from . import columns
from .cells import Row, looks_numeric, warn_of_partial
from .columns import Column

_TIME = re.compile(r"time unit: *([mnpu]?)s", re.IGNORECASE)
_WIRE = re.compile(r"(.+)\[(\d+)\]")
_BIT = re.compile(r"[01x]([.,]0*)?(e\+?0+)?", re.IGNORECASE)
_BASES = {"hex": 16, "oct": 8, "bin": 2}


class Bus(NamedTuple):
    wires: list[str]  # from the highest bit down
    radix: str = ""


def heading_row(rows: Sequence[Row]) -> int | None:
    return next((i for i, row in enumerate(rows) if any(map(_TIME.fullmatch, row.cells))), None)


def read_capture(
    rows: Sequence[Row], heading: int, wanted: Sequence[str | int] | None, sign: str | None
) -> tuple[list[Column], Timing]:
    """Return the buses in use, and the times of their rows."""
    names = list(filter(None, rows[heading].cells))
    if not _TIME.fullmatch(rows[heading].cells[0]):
        raise ValueError("its time column is not the first; export it from SignalTap again")
    table = [row for row in rows[heading + 1 :] if looks_numeric(row.cells[0])]
    if table and len(list(filter(None, table[-1].cells))) < len(names):
        warn_of_partial(table.pop())
    if short := [row.line for row in table if len(row.cells) < len(names)]:
        raise ValueError(f"line {short[0]} has fewer cells than the heading")
    buses = _buses(rows[:heading], names)
    inside = {wire for bus in buses.values() for wire in bus.wires}
    choices = ["" if name in inside else name for name in names]
    choices += [name for name in buses if name not in names]
    places = columns.find(wanted, [Row(0, choices)])[0] if wanted else map(choices.index, buses)
    chosen = {place: choices[place] or names[place] for place in places}
    if not chosen:
        raise ValueError(phrase("it has no bus; name the columns to read with {columns}"))

    def words(name: str) -> tuple[list[str], int]:
        """A bus's own wires say what it holds, whatever radix it was shown in."""
        wires, radix = buses.get(name, Bus([]))
        if wires and set(wires) <= set(names):
            places = list(map(names.index, wires))
            return ["".join(_bit(row.cells[place]) for place in places) for row in table], 2
        base = _BASES.get(radix[:3], 10 if radix or name not in buses else 16)
        return [row.cells[names.index(name)] for row in table], base

    # Rows of X come before the first sample, and wherever the storage qualifier left some out.
    cells = {place: words(name) for place, name in chosen.items()}
    is_known = ~np.any([["X" in word.upper() for word in own] for own, _ in cells.values()], axis=0)
    kept = np.flatnonzero(is_known)
    if not kept.size:
        raise ValueError("it holds no samples")

    def read(place: int) -> Column:
        (own, base), name = cells[place], chosen[place]
        lines = [Row(table[i].line, [""] * place + [own[i]]) for i in kept]
        if base == 10:
            return columns.decimals(lines, place, [name], ".")
        if not (own_sign := sign or _sign(buses[name].radix)):
            text = "the bus {name} is not shown as a number; give {hex} 'signed' or 'unsigned'"
            raise ValueError(phrase(text, name=name))
        return columns.words(lines, place, [name], base, own_sign)

    times = np.array([float(table[i].cells[0].replace(",", ".")) for i in kept])
    unit = SECONDS[names[0].lower().partition(":")[2].strip()]
    # Unless it is told the clock's period, SignalTap counts 1 ns for each sample.
    is_index = len(times) < 2 or np.isclose(np.median(np.diff(times)) * unit, 1e-9, atol=0)
    breaks = (1 + np.flatnonzero(np.diff(kept) > 1)).tolist()
    timing = Timing(times, None if is_index else unit, "the file's time column", breaks)
    return list(map(read, chosen)), timing


def _bit(cell: str) -> str:
    """A spreadsheet may have made it "1.0". Anything else makes the word unreadable."""
    return cell[0] if _BIT.fullmatch(cell) else "?"


def _sign(radix: str) -> str | None:
    return "unsigned" if "unsigned" in radix else "signed" if "signed" in radix else None


def _buses(above: Sequence[Row], names: Sequence[str]) -> dict[str, Bus]:
    """Return the groups, and a bus for each set of numbered wires that is in none."""
    buses = {}
    for row in above:
        if row.cells[0].endswith("=") and len(cells := list(filter(None, row.cells))) > 2:
            buses[cells[0].rstrip("= ")] = Bus(cells[1:-1], cells[-1].lower())
    grouped, loose = {wire for bus in buses.values() for wire in bus.wires}, defaultdict(list)
    for name in names:
        if (wire := _WIRE.fullmatch(name)) and name not in grouped:
            loose[wire[1]].append(int(wire[2]))
        elif columns.BUS.search(name):
            buses.setdefault(name, Bus([]))
    for stem, numbers in loose.items():
        bits = range(max(numbers), min(numbers) - 1, -1)
        if len(bits) == len(numbers) > 1:
            buses[f"{stem}[{bits[0]}..{bits[-1]}]"] = Bus([f"{stem}[{bit}]" for bit in bits])
    return {n: bus for n, bus in buses.items() if n in names or {*bus.wires} <= {*names}}
