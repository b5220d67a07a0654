"""Passing a survey's blocks on, and telling the log, the recorder and the page what happens."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator, Iterator
from datetime import datetime, timezone

from .. import Calibration, Survey, Transmission
from .._api import feeding
from .._api.labels import Labels
from .._api.surveying import labelled, report_so_far
from .._io.reader import Reader
from .._monitor.clock import Clock, start_of
from .._monitor.intake import Gap, Intake
from .._monitor.recorder import Recorder
from .._sampler.blocks import Block
from .._support.units import engineering
from .._survey.surveyor import Surveyor
from .events import EventLog
from .inputs import Job
from .live_page import LivePage
from .tally import Tally
from .terminal import complain, current, erase_status, show_status


class Monitor:
    def __init__(
        self,
        job: Job,
        labels: Labels,
        tally: Tally,
        log: EventLog | None,
        recorder: Recorder | None,
        page: LivePage | None,
    ) -> None:
        self.job, self.labels, self.log, self.page = job, labels, log, page
        self.recorder = self.first_recorder = recorder
        self.rate, self.began = job.reader.sample_rate, datetime.now(timezone.utc)
        self.clock, self.place = Clock(), 0  # in this tuning, in snapshots
        self.intake: Intake | None = None
        self.calibration: Calibration | None = None
        self.tuning, self.tally = 0.0, tally

    @property
    def is_prompt(self) -> bool:
        """Whether anything needs results before the input ends."""
        return bool(self.log or self.recorder or self.page or self.job.flags.keep_up)

    def relay(
        self, capture: Reader, surveyor: Surveyor, blocks: Iterator[Block], workers: int
    ) -> Iterator[Block]:
        """Yield a capture's blocks to the surveyor, and do the rest between them."""
        surveyor.listener, self.tuning = self.hear, capture.center_frequency
        is_dated, is_unbroken = False, False
        with contextlib.closing(self.arrivals(capture, blocks, workers)) as arrivals:
            for item in arrivals:
                if item is not None and not is_dated:
                    self.begin(capture, surveyor)
                    is_dated = True
                if isinstance(item, Gap):
                    self.skip(surveyor, item.length, workers)
                    is_unbroken = False
                elif item is not None:
                    self.keep(capture, item, surveyor.delay, is_unbroken)
                    yield item
                    self.calibration, is_unbroken = surveyor.options.calibration, True
                    self.record(lambda recorder: recorder.write_ready(self.calibration))
                self.show(surveyor, workers)

    def end_tuning(self, found: Survey) -> None:
        self.record(lambda recorder: recorder.write_ready(self.calibration, is_break=True))
        self.record(Recorder.clear)
        self.clock, self.place = Clock(), 0
        if self.page:
            self.page.end_tuning(found)

    def end(self) -> dict[str, str]:
        """Return facts for the summary."""
        if self.page:
            self.page.end(self.tally.gaps, self.tally.line())
        facts = self.tally.facts() if self.job.flags.keep_up else {}
        if recorder := self.first_recorder:
            plural, until = (
                "s" * (recorder.count != 1),
                ", until that failed" * (not self.recorder),
            )
            facts["recorded"] = f"{recorder.count} transmission{plural} in {recorder.folder}{until}"
        return facts

    def arrivals(
        self, capture: Reader, blocks: Iterator[Block], workers: int
    ) -> Generator[Block | Gap | None, None, None]:
        if capture.samples is not None:
            yield from feeding.overlapped(capture, blocks, workers)
            return
        self.intake = Intake(blocks, self.rate, self.job.flags.keep_up, capture.source.live.stop)
        try:
            yield from self.intake
        finally:
            erase_status()

    def begin(self, capture: Reader, surveyor: Surveyor) -> None:
        omitted = self.job.reader.omitted.get(capture.captures[0].center_frequency, 0)
        self.place = self.place or omitted
        self.clock.start_capture(self.place / self.rate, start_of(capture, self.began))
        if self.log and capture.samples is None:
            delay = engineering((surveyor.delay + capture.block_size) / self.rate, "s", 3)
            self.job.say({"events": f"each is written within {delay} of signal after its end"})

    def keep(self, capture: Reader, block: Block, delay: int, is_unbroken: bool) -> None:
        if not is_unbroken:
            start = self.clock.at(self.place / self.rate)
            self.record(lambda recorder: recorder.begin(capture, self.place, start))
        self.record(lambda recorder: recorder.add(block, delay))
        self.place += block.length
        self.tally.seen += block.length / self.rate
        if self.page:
            self.page.grow_stale()

    def skip(self, surveyor: Surveyor, snapshots: int, workers: int) -> None:
        surveyor.skip(snapshots, workers)
        self.record(lambda recorder: recorder.write_ready(self.calibration, is_break=True))
        start, stop = self.place / self.rate, (self.place + snapshots) / self.rate
        self.place += snapshots
        self.tally.add_gap(start, stop)
        if self.log:
            self.log.gap(start, stop, self.clock.at(start))

    def hear(self, ended: list[Transmission]) -> None:
        self.tally.transmissions += len(ended)
        for one in ended if self.log or self.recorder else ():
            label = self.labels.at((one.low + one.high) / 2)
            if self.log:
                self.log.transmission(one, self.clock.at(one.start), self.tuning, label)
            if self.recorder:
                self.recorder.request(one, label)

    def record(self, action: Callable[[Recorder], object]) -> None:
        """A disk that fails ends the recording, and the survey goes on."""
        if (recorder := self.recorder) is None:
            return
        try:
            action(recorder)
        except OSError as error:
            recorder.clear()
            self.recorder = None
            current.output_error = OSError(error.errno, error.strerror, str(recorder.folder))
            text = "no more transmissions are recorded, but the survey goes on"
            complain("warning", f"{recorder.folder}: {error.strerror}; {text}")

    def show(self, surveyor: Surveyor, workers: int) -> None:
        def report() -> Survey | None:
            found = report_so_far(surveyor, workers)
            return found and labelled(found, self.labels)

        line = self.tally.line(self.intake)
        if self.intake:
            show_status(line)
        if self.page:
            self.page.offer(report, self.tally.gaps, line)
