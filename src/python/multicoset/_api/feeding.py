"""The one loop over a recording's blocks, and feeding them to an accumulator or a surveyor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from .._covariance.accumulator import Accumulator
from .._frontend.options import Options
from .._io.reader import Reader
from .._sampler.blocks import Block
from .._solvers.interface import Solver
from .._support.threads import one_ahead
from .._support.units import engineering
from .._support.warnings import RecordingWarning, warn
from .._survey.surveyor import Surveyor
from .blind_runs import Recalibrator

_Part = TypeVar("_Part")
Sink = Accumulator | Surveyor
Relay = Callable[[Reader, Any, Iterator[Block], int], Iterator[Block]]


class Watch(NamedTuple):
    """What a caller wants done as each block goes in."""

    advance: Callable[[int], object] = lambda samples: None
    recalibrator: Recalibrator | None = None
    # It takes the place of `overlapped`, and may use the sink between two blocks.
    relay: Relay | None = None


UNWATCHED = Watch()


class Tuning(NamedTuple):
    reader: Reader
    accumulator: Accumulator


def options_for(reader: Reader, solver: Solver, **settings: Any) -> Options:
    """Return options for a recording at one tuning, refusing now all that can be refused."""
    settings.setdefault("bursts", solver.separates_bursts)
    settings["calibration"] = reader.adapted(settings.get("calibration"))
    options = Options(
        reader.known_pattern(), reader.known_fs(), reader.center_frequency, **settings
    )
    solver.require_suitable(options.front_end(), reader.is_real)
    return options


def accumulator_for(reader: Reader, solver: Solver, **settings: Any) -> Accumulator:
    options = options_for(reader, solver, **settings)
    if len(reader.captures) > 1:
        options = options.for_records([part.samples or 0 for part in reader.by_capture()])
    return Accumulator(options)


def tunings_of(reader: Reader, solver: Solver, **settings: Any) -> list[Tuning]:
    return [
        Tuning(part, accumulator_for(part, solver, **settings)) for part in reader.by_frequency()
    ]


def long_enough(tunings: list[Tuning]) -> list[Tuning]:
    """Leave out tunings too brief to estimate, so that they do not cost a scan the others."""
    kept = [tuning for tuning in tunings if usable_captures(*tuning)]
    for tuning in tunings if kept else ():
        if tuning not in kept:
            warn_of_brief_tuning(tuning.reader)
    return kept or tunings


def warn_of_brief_tuning(reader: Reader) -> None:
    centre = engineering(reader.center_frequency, digits=9)
    warn(f"the tuning {centre} has too few samples, and is left out", RecordingWarning)


def usable_captures(reader: Reader, accumulator: Sink) -> list[Reader]:
    """Return the captures that hold a whole group, which a pipe is taken to."""
    span = accumulator.front_end.span
    return [part for part in reader.by_capture() if part.samples is None or part.samples >= span]


def feed(
    reader: Reader,
    accumulator: Sink,
    workers: int,
    watch: Watch = UNWATCHED,
    size: int | None = None,
) -> None:
    """Add the samples that the accumulator lacks. No filter spans two captures."""
    parts, span = reader.by_capture(), accumulator.front_end.span
    start = accumulator.samples
    if len(parts) > 1:
        parts = usable_captures(reader, accumulator)
        if not parts:
            raise ValueError(f"too few samples: every capture has under {span} per channel")
        if short := len(reader.captures) - len(parts):
            warn(f"{short} capture(s) of under {span} samples are left out", RecordingWarning)
    for number, part in enumerate(parts):
        if number:
            accumulator.start_new_record(workers)
        for block in blocks_of(part, workers, watch, size, start, accumulator):
            accumulator.add(block, workers)
            if watch.recalibrator:
                watch.recalibrator.add(block, accumulator, workers)
        if part.ended_early:  # Later captures would be taken to follow on from too few samples.
            return


def blocks_of(
    capture: Reader,
    workers: int,
    watch: Watch = UNWATCHED,
    size: int | None = None,
    start: int = 0,
    sink: Sink | None = None,
) -> Iterator[Block]:
    """Yield a capture's blocks, reading ahead, and report each one once it has been used."""
    blocks, relay = capture.blocks(size, start), watch.relay
    for block in (
        relay(capture, sink, blocks, workers) if relay else overlapped(capture, blocks, workers)
    ):
        yield block
        watch.advance(block.length)


def overlapped(reader: Reader, blocks: Iterator[_Part], workers: int) -> Iterator[_Part]:
    """Read each block in another thread while the caller computes the one before, if that pays."""
    # Emptying a pipe is mostly waiting, and a live source must not be kept waiting in turn.
    if workers == 1 and reader.samples is not None:
        yield from blocks
    else:
        yield from one_ahead(
            blocks, reader.source.live.stop.set if reader.samples is None else None
        )
