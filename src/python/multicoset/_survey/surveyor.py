"""A survey under way.

Its first samples are held until they have chosen the zoom. All then go through the tile solver to
an observer. A live survey has a second observer, whose short pages give events soon, so that the
first one's table is the same as a file's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from .._covariance.accumulator import Accumulator
from .._frontend.options import Options
from .._sampler.blocks import Block, require_length
from .._sampler.calibration import Calibration
from .._support import checks
from .._support.checks import Array
from .._support.threads import one_ahead
from .._support.warnings import RecordingWarning, warn
from .._tiles.backlog import Backlog
from .._tiles.solver import LEAST_ZOOM, USUAL_ZOOM, TileSolver, tile_zoom
from .._tiles.stream import Step, TileStream
from .._tiles.zoom_choice import HEAD_SAMPLES, best_solver_for
from .emitters import Transmission
from .findings import Findings, covariance_of, findings_of, solution_of
from .live import Announcer, LivePlan
from .long_periods import observed_afterwards
from .observer import Observation, Observer, most_rows
from .settings import Settings, best_solver
from .table import Tabulator
from .transmitters import STEADY_SHARE

# A capture of typical length has at least this many windows, which is a frame.
_FEWEST_WINDOWS = 8


class Surveyor:
    """It takes samples as an `Accumulator` does. `lengths` are its captures', where they are known.

    A `listener` is given each transmission once it has ended, before its emitter is known. That is
    sooner, at some cost in speed, if the surveyor `is_prompt`. Times count from `start` seconds.
    """

    def __init__(
        self,
        options: Options,
        lengths: Sequence[int | None],
        is_real: bool,
        settings: Settings,
        is_prompt: bool = False,
        start: float = 0.0,
    ) -> None:
        self.listener: Callable[[list[Transmission]], object] | None = None
        known = [checks.LONGEST_RECORD if length is None else length for length in lengths]
        self._settings, self._solver, self._is_real = (
            settings,
            best_solver(options.pattern),
            is_real,
        )
        self._has_tiles, self._false_alarm = (
            self._solver.separates_bursts,
            settings.each_false_alarm,
        )
        zoom = settings.given_zoom(options, max(known)) or (None if self._has_tiles else 1)
        self.options = replace(options, zoom=LEAST_ZOOM if zoom is None else zoom).for_records(
            known
        )
        self.front_end = self.options.front_end()
        self._solver.require_suitable(self.front_end, False)
        self._tabulator = Tabulator(options, settings.selection, start)
        self._accumulator: Accumulator | None = None
        self._zoom: int | None = None  # of the tiles
        if not self._has_tiles:
            entries = max(self.front_end.entries(False), self.front_end.axis.size)
            self._accumulator = Accumulator(self.options, stretches=most_rows(entries) // 2)
        elif zoom is not None:
            shortest = self.front_end.span if zoom == 1 else max(known)
            self._zoom = tile_zoom(self.options.zoom, options.pattern.period, shortest)
            self._accumulator = Accumulator(self.options) if self._zoom != zoom else None
        typical = sum(n * n for n in known) // max(1, sum(known))
        self._most_zoom = max(USUAL_ZOOM, 2 * typical // _FEWEST_WINDOWS)
        self._plan = LivePlan(self.options, self._zoom) if is_prompt and self._has_tiles else None
        self._announcer = Announcer(self._announce)
        self._head, self._steps = Backlog(), list[Step]()
        self._main: Observer | None = None
        self._live: Observer | None = None
        self.samples = 0

    @property
    def delay(self) -> int:
        """The most snapshots that are added after a transmission ends and before it is heard of."""
        if self._plan:
            return self._plan.delay
        return 3 * (
            self._main.page * self._main.stream.solver.frame if self._main else HEAD_SAMPLES
        )

    def add(self, block: Block, workers: int) -> None:
        self.samples += block.length
        if self._accumulator:
            self._accumulator.add(block, workers)
        self._take(block, workers)

    def start_new_record(self, workers: int) -> None:
        self.skip(0, workers)

    def skip(self, snapshots: int, workers: int) -> None:
        """End the capture, and let time pass unseen."""
        if self._accumulator:
            self._accumulator.start_new_record(workers)
        self._take(snapshots, workers)

    def recalibrate(self, calibration: Calibration, workers: int) -> None:
        if self._accumulator:
            self._accumulator.recalibrate(calibration, workers)
        self.options = replace(self.options, calibration=calibration)
        for stream in {one.stream for one in (self._main, self._live) if one}:
            stream.recalibrate(self.options)

    def findings(self, workers: int) -> Findings:
        """End the survey."""
        if not self._has_tiles:
            return self._without_tiles(workers)
        self._take(0, workers)
        main = self._main or self._start(workers)
        if not main.stream.windows:
            solver = main.stream.solver
            require_length(
                min(self.samples, solver.extent(1) - 1), solver.extent(1), f"zoom={solver.zoom}"
            )
        seen, rest = main.observation(workers)
        rest = self._live.unannounced(workers) if self._live else rest
        self._announce_rest((self._live or main).events(rest))
        found = self._findings(seen, main.stream, workers)
        if left_out := self.samples - found.solution.measured.samples:
            text = (
                f"captures that are shorter than a window, {left_out} samples in all, are left out"
            )
            warn(text, RecordingWarning)
        return found

    def so_far(self, workers: int) -> Findings | None:
        """Return the findings up to now, if there are any, and go on."""
        observer = self._live or self._main
        if not (observer and observer.stream.windows):
            return None
        return self._findings(observer.observation(workers)[0], observer.stream, workers)

    def _take(self, step: Step, workers: int) -> None:
        if not self._has_tiles:
            return
        self._observe([self._main, self._live], [step], workers)
        if self._main:
            return
        self._steps.append(step)
        if isinstance(step, Block):
            self._head.add(step)
        if self._zoom or self._head.length * self.options.pattern.channels >= HEAD_SAMPLES:
            self._start(workers)
        elif self._plan and not self._live and self._head.length >= self._plan.head:
            solver = self._tile_solver(self._plan.head, self._plan.most_zoom, workers)
            self._observe(
                [self._go_live(self._plan, self._plan.hurried(solver))], self._steps, workers
            )

    def _tile_solver(self, length: int, most: int, workers: int) -> TileSolver:
        if self._zoom:
            return TileSolver(self.options, self._zoom, self._is_real)
        length, most = min(length, self._head.length), min(most, self._most_zoom)
        return best_solver_for(self._head.peek, length, self.options, self._is_real, workers, most)

    def _start(self, workers: int) -> Observer:
        """Choose the zoom, and survey the samples that were held."""
        head = HEAD_SAMPLES // self.options.pattern.channels
        stream = TileStream(self._tile_solver(head, checks.MAX_ZOOM, workers))
        self._main = Observer(stream, self._false_alarm)
        if plan := self._plan:
            if not plan.may_share(stream):
                zoom = min(stream.solver.zoom, plan.most_zoom)
                stream = plan.hurried(TileSolver(self.options, zoom, self._is_real))
            self._go_live(plan, stream)
        else:
            self._main.listener = self._announce
        steps, self._steps, self._head = self._steps, [], Backlog()
        self._observe([self._main, self._live], steps, workers)
        return self._main

    def _go_live(self, plan: LivePlan, stream: TileStream) -> Observer:
        """Start a live observer from the record's start. It repeats no event."""
        self._announcer.restart(self._live.searched if self._live else 0)
        self._live = Observer(stream, self._false_alarm, plan.page(stream))
        self._live.listener = self._announcer
        return self._live

    def _observe(
        self, observers: Sequence[Observer | None], steps: Sequence[Step], workers: int
    ) -> None:
        for stream in {one.stream: None for one in observers if one}:
            own = [one for one in observers if one and one.stream is stream]
            solved = stream.solved(steps, workers)
            for frames in one_ahead(solved) if workers > 1 else solved:
                for one in own:
                    one.take(frames, workers)

    def _announce(self, rows: Array) -> None:
        rows = self._tabulator.wanted(rows[rows["is_splatter"] == 0])
        if self.listener and (boxes := self._tabulator.boxes(rows)):
            self.listener(boxes)

    def _announce_rest(self, rows: Array) -> None:
        self._announcer(rows[rows["duration"] < STEADY_SHARE * self.samples])

    def _findings(self, seen: Observation, stream: TileStream, workers: int) -> Findings:
        if self._accumulator:
            measured = self._accumulator.covariance(workers)
        else:
            measured = covariance_of(stream.solver.front_end, seen, stream.sums(), stream.windows)
        return findings_of(seen, solution_of(seen, measured), self._tabulator, self._settings)

    def _without_tiles(self, workers: int) -> Findings:
        assert self._accumulator
        measured = self._accumulator.covariance(workers)
        seen = observed_afterwards(measured, self._solver, self._false_alarm, workers)
        self._announce_rest(seen.transmissions)
        solution = self._solver.solve(measured.coarsened(), workers)
        return findings_of(seen, solution, self._tabulator, self._settings)
