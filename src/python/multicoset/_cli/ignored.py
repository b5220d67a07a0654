"""The bands that `--ignore` names, on the command line or in a file."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from .._io.text import cells
from .terminal import band

_MOST_BYTES = 1 << 20
# A line's edges are parted by a colon, or as a table's cells are.
_SEPARATOR = re.compile(r"\s*[:;\t]\s*")


def bands_of(given: Iterable[str]) -> list[tuple[float, float]]:
    return [found for text in given for found in _bands(text)]


def _bands(text: str) -> list[tuple[float, float]]:
    if not Path(text).is_file():
        try:
            return [_rising(text)]
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"--ignore {text} is no file and no band: {error}") from None
    if Path(text).stat().st_size > _MOST_BYTES:
        raise ValueError(f"--ignore {text} is too large to be a list of bands")
    found = []
    for number, line in enumerate(cells.lines_of(cells.decode(Path(text).read_bytes())), 1):
        if line := line.partition("#")[0].replace('"', "").strip():
            try:
                found.append(_rising(":".join(filter(None, _SEPARATOR.split(line)))))
            except argparse.ArgumentTypeError as error:
                raise ValueError(f"{text}, line {number}: {error}") from None
    return found


def _rising(text: str) -> tuple[float, float]:
    low, high = band(text)
    if not low < high:
        raise argparse.ArgumentTypeError(f"a band must run from low to high, got {text!r}")
    return low, high
