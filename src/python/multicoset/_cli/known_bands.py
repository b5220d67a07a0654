"""The bands that `--ignore` leaves out, and those that `--labels` names."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from .._io.text import cells
from .terminal import band

_Row = TypeVar("_Row")

_MOST_BYTES = 1 << 20
# A line's edges are parted by a colon, or as a table's cells are.
_SEPARATOR = re.compile(r"\s*[:;\t]\s*")
# After a space, a lone letter belongs to the number only if a separator follows it.
_EDGE = r'"?([-+]?[\d.]+(?:[eE][-+]?\d+)?(?: *[kMGT]?Hz|[kMGT]| +[kMGT](?= *[:;,\t"]))?)"?'
_LABELLED = [
    re.compile(rf"{_EDGE} *([:;\t])\s*{_EDGE}(?:\s*[:;\t]|\s)\s*(.*)"),
    re.compile(rf"{_EDGE} *(,) *{_EDGE} *, *(.*)"),
]
_QUOTED = re.compile(r'"((?:[^"]|"")*)"\s*(?:[;,\t#].*)?')
_COMMENT = re.compile(r"(?:^|\s)#(?:\s.*)?$")  # which leaves "Repeater #2" whole


def ignored(given: Iterable[str]) -> list[tuple[float, float]]:
    return [found for text in given for found in _ignored(text)]


def labelled(path: str | None) -> list[tuple[float, float, str]]:
    return [] if path is None else _rows("--labels", path, _labelled_band)


def _ignored(text: str) -> list[tuple[float, float]]:
    if Path(text).is_file():
        return _rows("--ignore", text, _bare_band)
    try:
        return [_rising(text)]
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"--ignore {text} is no file and no band: {error}") from None


def _rows(flag: str, path: str, parse: Callable[[str], _Row]) -> list[_Row]:
    """Parse each line of a file, but for comments, empty rows and the headings above the first."""
    with open(path, "rb") as stream:
        if len(data := stream.read(_MOST_BYTES + 1)) > _MOST_BYTES:
            raise ValueError(f"{flag} {path} is too large to be a list of bands")
    found: list[_Row] = []
    has_heading = False
    for number, line in enumerate(cells.lines_of(cells.decode(data)), 1):
        if not (start := line.strip().lstrip(';,"\t ')) or start.startswith("#"):
            continue
        if not (found or re.search(r"\d", line)):
            has_heading = True
            continue
        try:
            found.append(parse(line.strip().lstrip(";,\t ")))
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    if has_heading and not found:
        raise ValueError(f"{flag} {path} has no line with a band, such as 99.9M:100.1M")
    return found


def _bare_band(line: str) -> tuple[float, float]:
    edges = _SEPARATOR.split(line.partition("#")[0].replace('"', "").strip())
    return _rising(":".join(filter(None, edges)))


def _labelled_band(line: str) -> tuple[float, float, str]:
    for form in _LABELLED:
        if match := form.fullmatch(line):
            low, separator, high, rest = match.groups()
            if quoted := _QUOTED.fullmatch(rest):
                name = quoted[1].replace('""', '"')
            else:  # A table's further columns are no part of the name.
                cell = rest if separator == ":" else rest.partition(separator)[0]
                name = _COMMENT.sub("", cell).rstrip(";,\t ")
            if name:
                return *_rising(f"{low}:{high}"), name
    raise argparse.ArgumentTypeError(
        f"expected two edges and a name, such as 433.05M:434.79M sensors, got {line!r}"
    )


def _rising(text: str) -> tuple[float, float]:
    low, high = band(text)
    if not low < high:
        raise argparse.ArgumentTypeError(f"a band must run from low to high, got {text!r}")
    return low, high
