"""The files that a survey writes.

A scan's surveys would fill the memory. So each file takes the part that it needs as a tuning ends,
and is written from those parts.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .. import Emitter, Survey, _plots
from .._api import survey_rows
from .._api.surveying import picture_of, sheet_of
from .._io import results, rtl_power, sigmf_output
from .._io.reader import Reader
from .tally import Tally

_Part = TypeVar("_Part")

MOST_PICTURES = 16
# A spreadsheet takes a cell for a formula if it starts so, and for a number or a date if it has no
# words. It may also cut a line into cells at semicolons.
_NOT_TEXT = re.compile(r"(?:^|(?<=;))(?=[\s\"]*[=+\-@])|^(?=[\d\s.,:/eE%+\-]*\d%?$)")


class SurveyRun(NamedTuple):
    """What all the files of one run share."""

    name: str
    offset: float | None
    tunings: int
    tally: Tally

    @property
    def gain(self) -> float:
        return 10 ** ((self.offset or 0) / 10)

    @property
    def heading(self) -> _plots.Heading:
        return _plots.Heading(self.name, survey_rows.HEADINGS, self.offset)


class SurveyFile(ABC, Generic[_Part]):
    def __init__(self, run: SurveyRun) -> None:
        self.run, self.parts = run, list[_Part]()
        self.facts: dict[str, Any] = {}
        self.error: Exception | None = None

    def add(self, reader: Reader, found: Survey, first: int) -> None:
        """`first` is the number of the tuning's first emitter."""
        spectrum = found.spectrum
        setup = results.setup(spectrum.pattern, spectrum.fs, spectrum.zoom, spectrum.solver)
        self.facts = self.facts or setup | {"level_offset_db": self.run.offset or 0.0}
        try:
            self.parts.append(self.part_of(reader, found, first))
        except Exception as error:  # whatever went wrong, the other outputs must not be lost
            self.error = error

    def write(self, path: str) -> None:
        if self.error:
            raise self.error
        self.write_parts(path)

    @abstractmethod
    def part_of(self, reader: Reader, found: Survey, first: int) -> _Part: ...

    @abstractmethod
    def write_parts(self, path: str) -> None: ...


class EmittersFile(SurveyFile[list[Emitter]]):
    def part_of(self, reader: Reader, found: Survey, first: int) -> list[Emitter]:
        return found.emitters

    def write_parts(self, path: str) -> None:
        emitters = [emitter for part in self.parts for emitter in part]
        rows = survey_rows.as_array(emitters, self.run.gain)
        table = {name: rows[name] for name in rows.dtype.names or ()}
        if results.check_suffix(path) not in (".json", ".npz"):
            table["label"] = np.array([_csv_text(label) for label in table["label"]], str)
        bursts = {"bursts_s": [emitter.bursts for emitter in emitters]}
        results.write_table(path, "survey", self.facts, table, bursts)


def _csv_text(text: str) -> str:
    return '"' + _NOT_TEXT.sub("'", text).replace('"', '""') + '"' if text else ""


class SpectraFile(SurveyFile[dict[str, Any]]):
    def part_of(self, reader: Reader, found: Survey, first: int) -> dict[str, Any]:
        spectrum, gain, (low, high) = found.spectrum, self.run.gain, found.spectrum.interval()
        return {
            "frequency_hz": spectrum.frequencies,
            "power": gain * spectrum.power,
            "density": gain * spectrum.density,
            "power_low": gain * low,
            "power_high": gain * high,
            "max_hold_power": gain * found.max_hold.power,
            "occupancy": found.occupancy,
        }

    def write_parts(self, path: str) -> None:
        table = {name: np.hstack([part[name] for part in self.parts]) for name in self.parts[0]}
        results.write_table(path, "survey spectrum", self.facts, table)


_Annotated = tuple[Reader, list[sigmf_output.Annotation]]


class AnnotationsFile(SurveyFile[_Annotated]):
    def part_of(self, reader: Reader, found: Survey, first: int) -> _Annotated:
        rate = found.spectrum.fs / found.spectrum.pattern.period
        names = [
            f"emitter {number}" + (f": {emitter.label}" if emitter.label else "")
            for number, emitter in enumerate(found.emitters, first)
        ]
        steady = (
            (*emitter.bursts[0], emitter.low, emitter.high, index)
            for index, emitter in enumerate(found.emitters)
            if emitter.kind == "steady"
        )
        moving = ((t.start, t.stop, t.low, t.high, t.emitter) for t in found.transmissions)
        return reader, [
            sigmf_output.Annotation(low, high, names[index], *where)
            for start, stop, low, high, index in sorted([*steady, *moving], key=lambda box: box[4])
            for where in _by_capture(reader, round(start * rate), round(stop * rate))
        ]

    def write_parts(self, path: str) -> None:
        sigmf_output.write_annotations(path, self.parts)


def _by_capture(reader: Reader, start: int, stop: int) -> Iterator[tuple[tuple[int, int], int]]:
    """Cut samples that count through all captures into each capture's own."""
    start, stop = start - reader.first_sample, stop - reader.first_sample
    for number, capture in enumerate(reader.by_capture()):
        length = stop if capture.samples is None else capture.samples
        if max(start, 0) < min(stop, length):
            yield (max(start, 0), min(stop, length)), number
        start, stop = start - length, stop - length


class RtlPowerFile(SurveyFile[rtl_power.Sweeps]):
    def __init__(self, run: SurveyRun) -> None:
        super().__init__(run)
        self.began = datetime.now().replace(microsecond=0)

    def part_of(self, reader: Reader, found: Survey, first: int) -> rtl_power.Sweeps:
        spectrum, durations = found.spectrum, np.diff(found.frame_edges)
        middles = found.frame_edges[:-1] + durations / 2
        start, times = reader.clock_times(middles, self.began)
        power = self.run.gain * spectrum.resolution * found.waterfall
        frames = rtl_power.Sweeps(
            start, times, durations * spectrum.fs, spectrum.frequencies, power
        )
        return frames.by_second(np.searchsorted(reader.capture_starts, middles, "right"))

    def write_parts(self, path: str) -> None:
        rtl_power.write_rtl_power(path, self.parts)


class PictureFile(SurveyFile[_plots.SurveyPicture]):
    def part_of(self, reader: Reader, found: Survey, first: int) -> _plots.SurveyPicture:
        return picture_of(found)

    def write_parts(self, path: str) -> None:
        _plots.save_figure(_plots.plot_surveys(self.parts, self.run.name, self.run.offset), path)


class PageFile(SurveyFile[_plots.Sheet]):
    def part_of(self, reader: Reader, found: Survey, first: int) -> _plots.Sheet:
        return sheet_of(found, first, self.run.offset, self.run.tunings)

    def write_parts(self, path: str) -> None:
        tally = self.run.tally
        contents = _plots.PageContents(self.parts, list(tally.gaps), tally.line())
        _plots.save_page(path, self.run.heading, contents)
