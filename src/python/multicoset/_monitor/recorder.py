"""A SigMF recording of each transmission, made while the survey runs."""

from __future__ import annotations

import contextlib
import errno
import itertools
import math
import os
import shutil
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .._api.recorded_extraction import order_for_emitter
from .._extraction.extractor import Extractor
from .._extraction.output import BandOutput
from .._frontend.options import Options
from .._io import sigmf_samples
from .._io.quantising import Quantiser
from .._io.reader import Reader
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._support.phrases import phrase
from .._support.warnings import RecordingWarning, warn
from .._survey.emitters import Emitter, Transmission
from .clock import Moment
from .ring import Ring

_LONGEST_SECONDS = 60  # of a transmission whose samples do not fit in memory
# A decoder learns the noise from what comes before a burst, and finds its end from what follows. A
# recording has this many times one over its band's width of each, but no longer than this.
_MARGIN_CYCLES, _MOST_MARGIN_SECONDS = 512, 0.02
# The extractor is given this many snapshots more on each side, to learn what else is on the air.
_CONTEXT = 512
# Recording ends while the disk has this many bytes free, or this share of a small one. They are
# for the survey's other results.
_RESERVE_BYTES, _RESERVE_SHARE = 64 << 20, 0.05


class RecordingFormat(NamedTuple):
    """The choices that `extract` offers too."""

    rate: float | None
    datatype: str
    gain: float | str | None
    zoom: int | None


class _Stretch(NamedTuple):
    """Samples without a break, which run up to `stop` so far. Places are in snapshots."""

    start: int
    stop: int
    moment: Moment


class _Request(NamedTuple):
    transmission: Transmission
    label: str | None
    band: tuple[float, float]
    start: int
    stop: int
    margin: int


class Recorder:
    """It takes one tuning at a time. Any method may raise the OSError of a full disk."""

    def __init__(self, folder: Path, chosen: RecordingFormat, workers: int) -> None:
        self.folder, self.count = folder, 0
        self._chosen, self._workers, self._ring = chosen, workers, Ring(folder)
        self._stretches: deque[_Stretch] = deque()
        self._waiting: list[_Request] = []

    def begin(self, capture: Reader, place: int, moment: Moment) -> None:
        """Start a stretch: a capture, or what follows a gap."""
        self._reader, self._rate = capture, capture.sample_rate
        self._stretches.append(_Stretch(place, place, moment))

    def add(self, block: Block, delay: int) -> None:
        """`delay` is how many snapshots after its end a transmission may be asked for."""
        latest = self._stretches[-1]
        self._stretches[-1] = latest._replace(stop=latest.stop + block.length)
        self._ring.add(block, latest.stop, delay + _CONTEXT + round(_LONGEST_SECONDS * self._rate))
        while self._stretches[0].stop <= self._ring.start:
            self._stretches.popleft()

    def request(self, one: Transmission, label: str | None) -> None:
        centre, rate = (one.low + one.high) / 2, self._chosen.rate
        half = min(one.high - one.low, rate or math.inf) / 2
        if rate and rate < one.high - one.low:
            text = "a transmission is wider than {output_rate}, so only its middle is recorded"
            warn(phrase(text), RecordingWarning)
        emitter = Emitter(centre - half, centre + half, centre, one.power, 0, one.snr, 1, ())
        low, high = order_for_emitter(self._reader, emitter, rate).band
        margin = math.ceil(self._rate * min(_MARGIN_CYCLES / (high - low), _MOST_MARGIN_SECONDS))
        start, stop = round(one.start * self._rate), round(one.stop * self._rate)
        self._waiting.append(_Request(one, label, (low, high), start, max(stop, start + 1), margin))

    def write_ready(self, calibration: Calibration | None, is_break: bool = False) -> None:
        """Write the transmissions whose samples have all come, as they have at a break."""
        waiting, self._waiting = self._waiting, []
        for request in waiting:
            if is_break or request.stop + request.margin + _CONTEXT <= self._stretches[-1].stop:
                self._write(request, calibration)
            else:
                self._waiting.append(request)

    def clear(self) -> None:
        self._ring.clear()
        self._stretches.clear()
        self._waiting.clear()

    def _write(self, request: _Request, calibration: Calibration | None) -> None:
        """Record a transmission in each stretch that has some of it. That is nearly always one."""
        if request.start < self._ring.start:
            text = (
                "a transmission began before the oldest samples kept, and only those are recorded"
            )
            warn(text, RecordingWarning)
        for stretch in self._stretches:
            if max(stretch.start, self._ring.start) < request.stop and request.start < stretch.stop:
                try:
                    self._write_part(request, stretch, calibration)
                except ValueError as error:  # The next transmission may well do better.
                    warn(phrase("a transmission is not recorded: {e}", e=error), RecordingWarning)

    def _write_part(
        self, request: _Request, stretch: _Stretch, calibration: Calibration | None
    ) -> None:
        def with_room(room: int) -> tuple[int, int]:
            first = max(request.start - room, stretch.start, self._ring.start)
            return first, min(request.stop + room, stretch.stop)

        reader, chosen, (first, end) = (
            self._reader,
            self._chosen,
            with_room(request.margin + _CONTEXT),
        )
        setup = reader.known_pattern(), reader.known_fs(), reader.center_frequency
        options = Options(*setup, None, calibration)
        output = BandOutput(options, request.band, chosen.rate)
        extractor = Extractor(
            options, [output], chosen.zoom, reader.is_real, end - first, self._workers
        )
        # From here on, places count the extractor's outputs.
        (lead, tail), (start, stop) = (
            [round((place - first) / self._rate * output.rate) for place in with_room(room)]
            for room in (request.margin, 0)
        )
        origin = stretch.moment.after((first - stretch.start) / self._rate)
        date = None if origin.origin == "run" else origin.after(lead / output.rate).time
        own_start = max(request.transmission.start, first / self._rate)
        name = _name(stretch.moment.after(own_start - stretch.start / self._rate), request.band)
        quantiser, done = Quantiser(chosen.datatype, chosen.gain, False), 0
        with (
            self._new_file(name) as path,
            sigmf_samples.writing(path, quantiser, output.rate, request.band, False) as writer,
        ):
            for (part,) in extractor.waveforms(self._ring.between(first, end)):
                writer.write(part[max(lead - done, 0) : max(tail - done, 0)], None, date)
                done += len(part)
            writer.notes.append(_annotation(request, start - lead, min(stop, done) - start))
        self.count += 1
        output.quality.warn_if_crowded(reader.known_pattern())

    @contextlib.contextmanager
    def _new_file(self, name: str) -> Iterator[str]:
        """Claim a name that no recording has, even one that another monitor is writing now."""
        disk = shutil.disk_usage(self.folder)
        if disk.free < min(_RESERVE_BYTES, _RESERVE_SHARE * disk.total):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        for number in itertools.count(1):
            stem = name if number == 1 else f"{name}_{number}"
            meta, data = map(Path, sigmf_samples.files_of(self.folder / f"{stem}.sigmf-meta"))
            with contextlib.suppress(FileExistsError):
                if not os.path.lexists(meta):
                    data.touch(exist_ok=False)
                    break
        try:
            yield str(meta)
        finally:
            if not meta.exists():
                data.unlink(missing_ok=True)


def _name(start: Moment, band: tuple[float, float]) -> str:
    return f"{start.time:%Y%m%dT%H%M%S.%f}Z_{round(sum(band) / 2)}Hz"


def _annotation(request: _Request, start: int, count: int) -> dict[str, object]:
    one = request.transmission
    return {
        "core:sample_start": start,
        "core:sample_count": count,
        "core:freq_lower_edge": one.low,
        "core:freq_upper_edge": one.high,
        "core:label": request.label or "transmission",
        "core:comment": f"from {one.start:.9f} s to {one.stop:.9f} s of the input",
    }
