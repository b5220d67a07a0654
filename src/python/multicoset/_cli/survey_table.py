"""A survey as text."""

from __future__ import annotations

from typing import TextIO

import numpy as np

from .. import Survey
from .._api import survey_rows
from .._support.units import engineering, level, percent
from . import summary
from .terminal import print_facts, say


def print_survey(found: Survey, first: int, offset: float | None, stream: TextIO | None) -> None:
    """`first` is the number of its first emitter."""
    print_facts(_facts(found, offset), stream)
    if rows := survey_rows.as_cells(found.emitters, found.spectrum.resolution, first, offset):
        say("\n".join(["", *survey_rows.as_lines(rows)]), stream)


def _facts(found: Survey, offset: float | None) -> dict[str, str]:
    spectrum, seconds = found.spectrum, float(np.median(np.diff(found.frame_edges)))
    facts = summary.spectrum_facts(spectrum, [], offset)
    del facts["occupied"]
    density = float(spectrum.noise_density())
    floor = f"a floor of {level(density, offset)}/Hz" if density > 0 else "no floor"
    suspects = sum(emitter.suspect is not None for emitter in found.emitters)
    made = f"; and {suspects} that the receiver probably made itself" * bool(suspects)
    if found.tile:
        width, length = engineering(found.tile[0], digits=3), engineering(found.tile[1], "s", 3)
        facts["resolution"] = f"tiles of {width} by {length}"
    facts["frames"] = f"{len(found.waterfall)} of {engineering(seconds, 's', 3)}"
    if found.guessed is not None and found.guessed.any():
        frames, tiles = (percent(a.mean()) for a in (found.guessed.any(axis=1), found.guessed))
        facts["crowded"] = (
            f"{frames} of the frames have more strong frequencies than {spectrum.pattern.channels} "
            f"channels can null; {tiles} of the waterfall is a guess, and is grey in the picture"
        )
    facts["emitters"] = f"{len(found.emitters) - suspects or 'none'}, above {floor}{made}"
    return facts | ({"bursts": f"{len(found.transmissions)} in all"} if found.transmissions else {})
