"""A survey as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TextIO

import numpy as np

from .. import Emitter, Survey
from .._support.units import engineering
from . import summary
from .terminal import print_facts, say

_LISTED_BURSTS = 3


def print_survey(found: Survey, first: int, offset: float | None, stream: TextIO | None) -> None:
    """`first` is the number of its first emitter."""
    print_facts(_facts(found, offset), stream)
    for line in _table(found, first, offset):
        say(line, stream)


def _facts(found: Survey, offset: float | None) -> dict[str, str]:
    spectrum, seconds = found.spectrum, _frame(found)
    facts = summary.spectrum_facts(spectrum, [], offset)
    del facts["occupied"]
    density = float(spectrum.noise_density())
    floor = f"a floor of {summary.decibels(density, offset)}/Hz" if density > 0 else "no floor"
    suspects = sum(emitter.suspect is not None for emitter in found.emitters)
    made = f"; and {suspects} that the receiver probably made itself" * bool(suspects)
    facts["frames"] = f"{len(found.waterfall)} of {engineering(seconds, 's', 3)}"
    if found.guessed is not None and found.guessed.any():
        frames, tiles = (_percent(a.mean()) for a in (found.guessed.any(axis=1), found.guessed))
        facts["crowded"] = (
            f"{frames} of the frames have more strong frequencies than {spectrum.pattern.channels} "
            f"channels can null; {tiles} of the waterfall is a guess, and is grey in the picture"
        )
    facts["emitters"] = f"{len(found.emitters) - suspects or 'none'}, above {floor}{made}"
    return facts | ({"bursts": f"{len(found.transmissions)} in all"} if found.transmissions else {})


def _table(found: Survey, first: int, offset: float | None) -> Iterator[str]:
    if found.emitters:
        yield f"\n   #{'centre':>16}{'bandwidth':>12}{'power':>20}{'SNR':>10}{'duty':>7}  bursts"
    for number, emitter in enumerate(found.emitters, first):
        error = 10 * np.log10(1 + emitter.stderr / emitter.power)
        power = f"{summary.decibels(emitter.power, offset)} ± {error:.2f}"
        yield (
            f"{number:>4}{summary.frequency(found.spectrum, emitter.center):>16}"
            f"{engineering(emitter.bandwidth, digits=3):>12}{power:>20}{emitter.snr:>7.1f} dB"
            f"{_percent(emitter.duty_cycle):>7}  {_bursts(emitter)}{_remarks(emitter)}"
        )


def _remarks(emitter: Emitter) -> str:
    kind = f"; {emitter.kind}" * (emitter.kind in ("hopping", "sweeping"))
    return kind + (f"; suspect: {emitter.suspect}" if emitter.suspect else "")


def _frame(found: Survey) -> float:
    return float(np.median(np.diff(found.frame_edges)))


def _percent(duty: float) -> str:
    """Round neither a rare emitter to 0%, nor one with a gap to 100%."""
    if 0.99 < duty < 1:
        return f"{min(duty, 0.999):.1%}"
    return f"{100 * duty:.2g}%" if duty < 0.1 else f"{duty:.0%}"


def _bursts(emitter: Emitter) -> str:
    if emitter.kind == "steady":
        return "steady"
    times = [  # with the digits to show a hundredth of a burst, however late in the record
        " to ".join(
            engineering(time, "s", len(f"{100 * stop / (stop - start):03.0f}"))
            for time in (start, stop)
        )
        for start, stop in emitter.bursts[:_LISTED_BURSTS]
    ]
    more = len(emitter.bursts) - len(times)
    return ", ".join(times) + f", and {more} more" * (more > 0)
