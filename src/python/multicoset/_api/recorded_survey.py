"""Surveying a recording, for `Recording.survey` and for the command."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from .._io.reader import Reader
from .._sampler.calibration import Calibration
from .._survey.settings import Settings, best_solver
from .._survey.surveyor import Surveyor
from . import feeding
from .surveying import Survey, report_of


class Finding(NamedTuple):
    reader: Reader  # the captures at one tuning that were long enough
    survey: Survey


def require_suitable(reader: Reader, zoom: int | None, calibration: Calibration | None) -> None:
    """Refuse now what can be refused."""
    solver = best_solver(reader.known_pattern())
    for part in reader.by_frequency():
        feeding.options_for(part, solver, calibration=calibration, zoom=1 if zoom is None else zoom)


def survey_tunings(
    reader: Reader,
    settings: Settings,
    calibration: Calibration | None,
    workers: int,
    watch: feeding.Watch = feeding.UNWATCHED,
    is_prompt: bool = False,
) -> Iterator[Finding]:
    """Yield each tuning's survey. With `is_prompt`, a pipe's results are wanted as it is read."""
    solver = best_solver(reader.known_pattern())
    tunings, is_any_done = reader.by_frequency(), False
    for part in tunings:
        options = feeding.options_for(part, solver, calibration=calibration)
        lengths = [capture.samples for capture in part.by_capture()]
        is_live = part.samples is None and is_prompt
        surveyor = Surveyor(options, lengths, part.is_real, settings, is_live, start=part.start)
        used = [capture.captures[0] for capture in feeding.usable_captures(part, surveyor)]
        if len(tunings) > 1 and not used:
            feeding.warn_of_brief_tuning(part)
            continue
        feeding.feed(part, surveyor, workers, watch)
        is_any_done = True
        yield Finding(replace(part, captures=used), report_of(surveyor, workers))
        del surveyor  # before the next one is made
    if not is_any_done:
        raise ValueError("too few samples at every tuning")
