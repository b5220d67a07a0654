"""A survey under way.

Its samples go to two places. Short frames of tiles follow what moves, and give the transmissions.
The running covariance has the fine zoom that steady emitters want, and gives the error bars.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _solvers
from .._covariance.accumulator import Accumulator
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._solvers.interface import Solution, Solver
from .._statistics.assessment import assess
from .._support import checks
from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from .._tiles.solver import USUAL_ZOOM, tile_zoom
from . import occupancy, records, resolution
from .background import steady_emitters
from .emitters import Emitter, Transmission
from .long_periods import watched_afterwards
from .table import Selection, Tabulator
from .transmitters import channels
from .watching import Watcher, most_rows

# The zoom leaves each frequency at least this many samples per channel, which is 800 windows and an
# error of about 15% in a floor seen through a quarter of the samples.
_SAMPLES_PER_FREQUENCY = 400
# A short record gives up some of that, so that a tone is placed to a few per cent of the band.
_FEWEST_FREQUENCIES, _FEWEST_PER_FREQUENCY = 60, 64
# No more frequencies than this can be seen in a picture, and the solve's time grows with them.
_MOST_FREQUENCIES, _MOST_ZOOM = 4096, 64
# With this many samples per channel the zoom has stopped growing, so a pipe need not wait for more.
ENOUGH_TO_CHOOSE = _SAMPLES_PER_FREQUENCY * _MOST_ZOOM
# Beyond this many transmissions, the older half is kept only as a total for each band.
_MOST_TRANSMISSIONS = 1 << 17


class Settings(NamedTuple):
    """The choices of `survey`."""

    zoom: int | None = None
    false_alarm: float = 1e-3
    selection: Selection = Selection()
    resolution: float | None = None

    @classmethod
    def checked(
        cls,
        zoom: int | None,
        false_alarm: float,
        ignore: Any,
        min_snr: float | None,
        resolution: float | None = None,
    ) -> Settings:
        return cls(
            zoom,
            checks.probability("false_alarm", false_alarm),
            Selection.checked(ignore, min_snr),
            None if resolution is None else checks.positive("resolution", resolution),
        )


class Findings(NamedTuple):
    solution: Solution
    emitters: list[Emitter]
    transmissions: list[Transmission]
    edges: Array  # of the rows, in seconds
    rows: Array
    guessed: Array
    highest: Array
    occupancy: Array
    tile: tuple[float, float]  # in hertz and seconds


def best_solver(pattern: Pattern) -> Solver:
    is_short = pattern.period <= checks.MAX_DENSE_PERIOD
    return _solvers.choose("adaptive" if is_short else "nnls", pattern)


def best_zoom(pattern: Pattern, lengths: Sequence[int]) -> int:
    """`lengths` are those of the record's captures, and a window must fit in one."""
    coarsest = min(_FEWEST_FREQUENCIES // pattern.period, sum(lengths) // _FEWEST_PER_FREQUENCY)
    supported = min(max(sum(lengths) // _SAMPLES_PER_FREQUENCY, coarsest), max(lengths) // 4)
    most = min(supported, _MOST_FREQUENCIES // pattern.period, _MOST_ZOOM)
    return 1 << max(1, most).bit_length() - 1


class Surveyor:
    """It takes samples as an `Accumulator` does.

    A `listener` is given each transmission once it has ended, before its emitter is known. That is
    sooner, at some cost in speed, if the surveyor `is_prompt`. Times count from `start` seconds.
    """

    def __init__(
        self,
        options: Options,
        lengths: Sequence[int],
        is_real: bool,
        settings: Settings,
        is_prompt: bool = False,
        start: float = 0.0,
    ) -> None:
        zoom, false_alarm, selection, widest = settings
        self.listener: Callable[[list[Transmission]], object] | None = None
        pattern, self._solver = options.pattern, best_solver(options.pattern)
        zoom = best_zoom(pattern, lengths) if zoom is None else zoom
        finest = USUAL_ZOOM
        if widest:
            finest = 1 << max(2, int(np.ceil(np.log2(options.fs / pattern.period / widest))))
            zoom = max(zoom, finest)
        options = replace(options, zoom=zoom, bursts=self._solver.separates_bursts)
        options = options.for_records(lengths)
        self._solver.require_suitable(options.front_end(), False)
        # The false alarms are shared between the steady emitters and the transmissions.
        self._false_alarm = false_alarm / 2
        self._tabulator = Tabulator(options, selection, is_real, start)
        self._found = [records.NONE]
        self._watcher, stretches = None, None
        if self._solver.separates_bursts:
            shortest = options.front_end().span if options.zoom == 1 else min(lengths)
            tiles = tile_zoom(min(options.zoom, finest), pattern.period, shortest)
            self._watcher = Watcher(options, tiles, is_real, self._false_alarm, is_prompt)
        else:
            stretches = most_rows(max(options.front_end().entries(False), pattern.period * zoom))
        self._accumulator = Accumulator(options, stretches=stretches)
        self.front_end = self._accumulator.front_end
        self._gaps = np.zeros((0, 2))  # the snapshots seen before each, and its length
        self._ended = 0  # the snapshots of the captures that have ended

    @property
    def delay(self) -> int:
        """The most snapshots that are added after a transmission ends and before it is heard of."""
        return self._watcher.delay if self._watcher else checks.LONGEST_RECORD

    @property
    def options(self) -> Options:
        return self._accumulator.options

    @property
    def samples(self) -> int:
        return self._accumulator.samples

    def add(self, block: Block, workers: int) -> None:
        self._accumulator.add(block, workers)
        if self._watcher:
            self._keep(self._watcher.add(block, workers))

    def start_new_record(self, workers: int) -> None:
        self._accumulator.start_new_record(workers)
        self._end_capture(workers)

    def skip(self, snapshots: int, workers: int) -> None:
        """Let time pass unseen."""
        self.start_new_record(workers)
        self._gaps = np.vstack([self._gaps, [self.samples, snapshots]])

    def recalibrate(self, calibration: Calibration, workers: int) -> None:
        self._accumulator.recalibrate(calibration, workers)
        if self._watcher:
            self._watcher.recalibrate(self.options)

    def findings(self, workers: int) -> Findings:
        """End the survey."""
        measured = self._accumulator.covariance(workers)
        self._end_capture(workers)
        return self._findings(measured, workers)

    def so_far(self, workers: int) -> Findings | None:
        """Return the findings up to now, if there are any, and go on."""
        if not (self._watcher and self._watcher.has_history):
            return None
        return self._findings(self._accumulator.covariance(workers), workers)

    def _end_capture(self, workers: int) -> None:
        if self._watcher and self.samples > self._ended:
            self._keep(self._watcher.end_capture(workers))
        self._ended = self.samples

    def _findings(self, measured: SampleCovariance, workers: int) -> Findings:
        if self._watcher:
            history, frame = self._watcher.history(), self._watcher.frame
        else:
            history, ended = watched_afterwards(measured, self._solver, self._false_alarm, workers)
            measured, frame = measured.coarsened(), float(history.edges[1])
            self._keep(ended)
        rows, solution = np.concatenate(self._found), self._solver.solve(measured, workers)
        if len(rows):
            solution = resolution.merged(solution, history.mean)
        power = solution.power
        steady = steady_emitters(
            solution, assess(solution, power), history, rows, self._false_alarm
        )
        if (rows["count"] > 1).any():
            text = f"only the last {sum(rows['count'] == 1)} transmissions are listed"
            warn(f"{text}; the earlier ones count in the emitters' totals", RecordingWarning)
        emitters, boxes = self._tabulator.table(
            steady, self._tabulator.wanted(rows), history.edges[-1], frame
        )
        edges = self._tabulator.seconds(history.edges)
        frequencies = self._tabulator.hertz(measured.front_end.axis.steps / len(power))
        used = occupancy.shares(emitters, boxes, frequencies, edges[[0, -1]], measured.is_real)
        if len(self._gaps):
            emitters = [
                replace(e, bursts=tuple(self._dated(*b) for b in e.bursts)) for e in emitters
            ]
        return Findings(
            solution,
            emitters,
            self._with_gaps(boxes),
            self._time(edges),
            resolution.refined(history.rows, history, power),
            (history.guessed > 0.5)[:, resolution.nearest_tiles(len(history.highest), len(power))],
            np.maximum(resolution.refined(history.highest, history, power), power),
            used,
            (self.options.fs / len(history.highest), self._tabulator.duration(frame)),
        )

    def _time(self, seen: Any, side: Any = "left") -> Any:
        """Add the earlier gaps to a time that counts only what was seen."""
        places = self._tabulator.seconds(self._gaps[:, 0])
        lengths = self._tabulator.duration(self._gaps[:, 1])
        return seen + np.cumsum([0, *lengths])[np.searchsorted(places, seen, side)]

    def _dated(self, start: float, stop: float) -> tuple[float, float]:
        return float(self._time(start, "right")), float(self._time(stop))

    def _with_gaps(self, boxes: list[Transmission]) -> list[Transmission]:
        if not len(self._gaps):
            return boxes
        return [Transmission(*self._dated(t.start, t.stop), *astuple(t)[2:]) for t in boxes]

    def _keep(self, ended: Array) -> None:
        if not len(ended):
            return
        if self.listener:
            self.listener(self._with_gaps(self._tabulator.boxes(self._tabulator.wanted(ended))))
        self._found.append(ended)
        if sum(map(len, self._found)) > _MOST_TRANSMISSIONS:
            older, recent = np.array_split(np.concatenate(self._found), 2)
            totals = [records.summed(older[own]) for own in channels(older, np.arange(len(older)))]
            self._found = [np.array(totals), recent.copy()]
        elif len(self._found) > 64:
            self._found = [np.concatenate(self._found)]
