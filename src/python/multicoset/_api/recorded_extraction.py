"""Extracting from a recording, for `Recording.extract` and for the command."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _solvers
from .._covariance.sample_covariance import SampleCovariance
from .._extraction.band import Band
from .._extraction.extractor import Extractor, Quality
from .._frontend.filter_bank import FULL_LENGTH
from .._frontend.options import Options
from .._io.reader import Reader
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from .._survey.emitters import Emitter
from .feeding import options_for, overlapped
from .spectrum import Spectrum

# A decoder wants the sidebands that shape a keyed signal's edges. An emitter's band is widened by
# this factor, but not to more than this share of what the channels can separate.
_WIDENING, _MOST_SHARE = 2, 0.5
_OPENING_SAMPLES = 8192  # per channel


class Order(NamedTuple):
    """A band to extract, and the captures to take it from."""

    band: tuple[float, float]
    captures: Sequence[Reader]


def order_for_band(reader: Reader, band: Any) -> Order:
    """Take a band from every capture whose tuning covers it."""

    def refusal(part: Reader) -> ValueError | None:
        try:
            Band.checked(
                band, Options(part.known_pattern(), part.known_fs(), part.center_frequency)
            )
        except ValueError as error:
            return error
        return None

    refusals = {part.center_frequency: refusal(part) for part in reader.by_frequency()}
    captures = [part for part in reader.by_capture() if not refusals[part.center_frequency]]
    if not captures:
        raise refusals[min(refusals, key=lambda tuning: abs(tuning - sum(band) / 2))] or ValueError
    return Order((float(band[0]), float(band[1])), captures)


def order_for_emitter(reader: Reader, emitter: Emitter, rate: float | None) -> Order:
    """`reader` has the captures, all at one tuning, in which the emitter was seen."""
    fs, tuning, pattern = reader.known_fs(), reader.center_frequency, reader.known_pattern()
    separable = pattern.average_rate(fs) / (1 + reader.is_real)
    wanted = min(_WIDENING * emitter.bandwidth, _MOST_SHARE * separable, rate or math.inf)
    margin = max(wanted - emitter.bandwidth, 0) / 2
    lowest = tuning if reader.is_real else tuning - fs / 2
    # The band keeps its middle where it can, so that a carrier comes out at 0 Hz.
    margin = max(0, min(margin, emitter.low - lowest, tuning + fs / 2 - emitter.high))
    band = max(emitter.low - margin, lowest), min(emitter.high + margin, tuning + fs / 2)
    return Order(band, reader.by_capture())


class Extraction:
    """One order under way. Everything is checked when it is made."""

    def __init__(
        self,
        order: Order,
        calibration: Calibration | None,
        zoom: int | None,
        rate: float | None,
        workers: int,
    ) -> None:
        self.band, self.quality = order.band, Quality()
        first, self.workers = order.captures[0], workers
        longest = first.samples and max(part.samples or 0 for part in order.captures)
        self._extractors = {
            tuning: Extractor(
                Options(
                    first.known_pattern(),
                    first.known_fs(),
                    tuning,
                    None,
                    first.adapted(calibration),
                ),
                order.band,
                zoom,
                first.is_real,
                longest,
                workers,
                rate,
                self.quality,
            )
            for tuning in {part.center_frequency for part in order.captures}
        }
        extractor = self.extractor(first)
        self.zoom, self.rate = extractor.zoom, extractor.rate
        self.captures = _long_enough(order.captures, extractor.shortest)

    def extractor(self, capture: Reader) -> Extractor:
        return self._extractors[capture.center_frequency]


def require_suitable(
    reader: Reader,
    band: tuple[float, float] | None,
    calibration: Calibration | None,
    zoom: int | None,
    rate: float | None,
    workers: int,
) -> None:
    """Refuse the choices now, and not after a calibration or a whole survey has found the band."""
    start = reader.by_frequency()[0].center_frequency
    width = min(reader.known_fs() / 8, rate if rate and rate > 0 else math.inf)
    order = order_for_band(reader, band or (start, start + width))
    longest = max(order.captures, key=lambda capture: capture.samples or 0)
    Extraction(Order(order.band, [longest]), calibration, zoom, rate, workers)


def _long_enough(captures: Sequence[Reader], shortest: int) -> list[Reader]:
    usable = [part for part in captures if part.samples is None or part.samples >= shortest]
    if not usable:
        raise ValueError(
            f"too few samples: extracting needs {shortest} per channel without a break"
        )
    if short := len(captures) - len(usable):
        warn(f"{short} capture(s) of under {shortest} samples are left out", RecordingWarning)
    return usable


class Part(NamedTuple):
    """Some of one extraction's waveform."""

    extraction: Extraction
    capture: Reader
    samples: Array


class Opening:
    """Hands on the spectrum of a sampler's first samples, so that its fit can be checked.

    A faulty sampler leaks other emitters into a waveform, and nothing else would show it.
    """

    def __init__(self, calibration: Calibration | None, report: Callable[[Spectrum], None]) -> None:
        self._calibration, self._report = calibration, report
        self._parts: list[Array] = []
        self._wanted = _OPENING_SAMPLES

    def add(self, capture: Reader, block: Block) -> None:
        if self._wanted and not capture.is_full_rate:
            self._parts.append(block.between(0, self._wanted).decoded())
            self._wanted -= self._parts[-1].shape[-1]
            if not self._wanted:
                self.finish(capture)

    def finish(self, capture: Reader) -> None:
        parts, self._parts, self._wanted = self._parts, [], 0
        if sum(part.shape[-1] for part in parts) >= FULL_LENGTH:
            solver = _solvers.choose("nnls", capture.known_pattern())
            options = options_for(capture, solver, calibration=self._calibration)
            measured = SampleCovariance.of(Block(np.hstack(parts)), options.front_end(), 1)
            solution = solver.solve(measured, 1)
            self._report(Spectrum(solution, options, solution.power))


def parts_of(
    extractions: Sequence[Extraction],
    advance: Callable[[int], object] | None = None,
    opening: Opening | None = None,
) -> Iterator[Part]:
    """Yield all the waveforms in one pass. `advance` is told of each block's length."""
    users: dict[int, tuple[Reader, list[Extraction]]] = {}
    for extraction in extractions:
        for capture in extraction.captures:
            users.setdefault(id(capture.captures[0]), (capture, []))[1].append(extraction)
    for capture, wanting in users.values():
        for block in overlapped(capture, capture.blocks(), wanting[0].workers):
            for one in wanting:
                yield from (Part(one, capture, part) for part in one.extractor(capture).add(block))
            if advance:
                advance(block.length)
            if opening:
                opening.add(capture, block)
        for one in wanting:
            yield Part(one, capture, one.extractor(capture).finish())
        if opening:
            opening.finish(capture)
