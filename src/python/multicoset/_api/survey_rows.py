"""A survey's emitters as a table: of numbers, of text or in HTML."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence

import numpy as np

from .._support import units
from .._support.checks import Array
from .._survey.emitters import Emitter

HEADINGS = ("#", "centre", "bandwidth", "power", "SNR", "duty", "label", "bursts")
_WIDTHS = (4, 16, 12, 20, 10, 7)  # of the columns that hold numbers
_LISTED_BURSTS = 3


def as_array(emitters: Sequence[Emitter], gain: float = 1.0) -> Array:
    """Return a structured array, whose powers are multiplied by `gain`."""

    def numbers(name: str) -> Array:
        return np.array([getattr(emitter, name) for emitter in emitters], float)

    def words(name: str) -> Array:
        return np.array([getattr(emitter, name) or "" for emitter in emitters], str)

    columns = {
        "emitter": np.arange(1, len(emitters) + 1),
        **{f"{name}_hz": numbers(name) for name in ("center", "low", "high", "bandwidth")},
        "power": gain * numbers("power"),
        "stderr": gain * numbers("stderr"),
        "power_db": 10 * np.log10(gain * numbers("power")),
        "snr_db": numbers("snr"),
        "duty_cycle": numbers("duty_cycle"),
        **{name: words(name) for name in ("kind", "suspect", "label")},
    }
    table = np.empty(len(emitters), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        table[name] = column
    return table


def as_cells(
    emitters: Sequence[Emitter], resolution: float, first: int = 1, offset: float | None = None
) -> list[tuple[str, ...]]:
    """Return each row's text under `HEADINGS`. `first` is the number of the first emitter."""
    return [
        (
            str(number),
            units.frequency(emitter.center, resolution),
            units.engineering(emitter.bandwidth, digits=3),
            f"{units.level(emitter.power, offset)} ± {_error_in_decibels(emitter):.2f}",
            f"{emitter.snr:.1f} dB",
            units.percent(emitter.duty_cycle),
            "".join(c if c.isprintable() else " " for c in emitter.label or ""),
            _bursts(emitter) + _remarks(emitter),
        )
        for number, emitter in enumerate(emitters, first)
    ]


def as_lines(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    """Yield the headings and the rows. Labels get a column only if there are any."""
    longest = max((len(row[-2]) for row in rows), default=0)
    widths = [max([width] + [len(row[i]) + 1 for row in rows]) for i, width in enumerate(_WIDTHS)]
    for *numbers, label, bursts in [HEADINGS, *rows]:
        named = f"{label:<{max(longest, len(HEADINGS[-2]))}}  " if longest else ""
        yield "".join(map(str.rjust, numbers, widths)) + f"  {named}{bursts}"


def as_html(rows: Sequence[tuple[str, ...]]) -> str:
    def line(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    # These classes stop a notebook from taking dollar signs in a label for a formula.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<thead>{line('th', HEADINGS)}</thead><tbody>{body}</tbody></table>"
    )


def _error_in_decibels(emitter: Emitter) -> float:
    return float(10 * np.log10(1 + emitter.stderr / emitter.power))


def _remarks(emitter: Emitter) -> str:
    kind = f"; {emitter.kind}" * (emitter.kind in ("hopping", "sweeping"))
    return kind + (f"; suspect: {emitter.suspect}" if emitter.suspect else "")


def _bursts(emitter: Emitter) -> str:
    if emitter.kind == "steady":
        return "steady"
    times = [  # with the digits to show a hundredth of a burst, however late in the record
        " to ".join(
            units.engineering(time, "s", len(f"{100 * stop / (stop - start):03.0f}"))
            for time in (start, stop)
        )
        for start, stop in emitter.bursts[:_LISTED_BURSTS]
    ]
    more = len(emitter.bursts) - len(times)
    return ", ".join(times) + f", and {more} more" * (more > 0)
