"""Extracting from a recording, for `Recording.extract` and for the command."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from .. import _solvers
from .._covariance.sample_covariance import SampleCovariance
from .._extraction.band import Band
from .._extraction.extractor import Extractor
from .._extraction.output import BandOutput
from .._extraction.quality import Quality
from .._frontend.filter_bank import FULL_LENGTH
from .._frontend.options import Options
from .._io.reader import Reader
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from .._survey.emitters import Emitter
from .._tiles.backlog import Backlog
from . import feeding
from .spectrum import Spectrum

# A decoder wants the sidebands that shape a keyed signal's edges. An emitter's band is widened by
# this factor, but not to more than this share of what the channels can separate.
_WIDENING, _MOST_SHARE = 2, 0.5
_OPENING_SAMPLES = 8192  # per channel

# It is given an order's number, a capture, and the next part of the waveform.
Receiver = Callable[[int, Reader, Array], object]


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
    """Some orders under way, which share each capture's solve. All is checked when it is made."""

    def __init__(
        self,
        orders: Sequence[Order],
        calibration: Calibration | None,
        zoom: int | None,
        rate: float | None,
        workers: int,
    ) -> None:
        self.orders, self.qualities, self.rates = (
            orders,
            [Quality() for _ in orders],
            [0.0] * len(orders),
        )
        self._workers = workers
        captures = {id(part.captures[0]): part for order in orders for part in order.captures}
        self._tunings: dict[float, tuple[list[int], Extractor]] = {}
        for tuning, first in {part.center_frequency: part for part in captures.values()}.items():
            setup = (
                first.known_pattern(),
                first.known_fs(),
                tuning,
                None,
                first.adapted(calibration),
            )
            options, outputs = Options(*setup), {}
            for number, order in enumerate(orders):
                if any(part.center_frequency == tuning for part in order.captures):
                    outputs[number] = BandOutput(options, order.band, rate, self.qualities[number])
                    self.rates[number] = outputs[number].rate
            longest = first.samples and max(part.samples or 0 for part in captures.values())
            extractor = Extractor(
                options, [*outputs.values()], zoom, first.is_real, longest, workers
            )
            self._tunings[tuning] = [*outputs], extractor
        shortest = max(extractor.shortest for _, extractor in self._tunings.values())
        self.captures = _long_enough([*captures.values()], shortest)

    @property
    def zoom(self) -> int:
        """The highest that was used."""
        return max(extractor.used_zoom for _, extractor in self._tunings.values())

    def run(
        self,
        receive: Receiver,
        watch: feeding.Watch = feeding.UNWATCHED,
        opening: Opening | None = None,
    ) -> None:
        """Make all the waveforms in one pass."""
        for capture in self.captures:
            numbers, extractor = self._tunings[capture.center_frequency]
            blocks = feeding.blocks_of(capture, self._workers, watch)
            for parts in extractor.waveforms(
                opening.through(capture, blocks) if opening else blocks
            ):
                for number, part in zip(numbers, parts, strict=True):
                    receive(number, capture, part)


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
    Extraction([Order(order.band, [longest])], calibration, zoom, rate, workers)


def _long_enough(captures: Sequence[Reader], shortest: int) -> list[Reader]:
    usable = [part for part in captures if part.samples is None or part.samples >= shortest]
    if not usable:
        raise ValueError(
            f"too few samples: extracting needs {shortest} per channel without a break"
        )
    if short := len(captures) - len(usable):
        warn(f"{short} capture(s) of under {shortest} samples are left out", RecordingWarning)
    return usable


class Opening:
    """Hands on the spectrum of a sampler's first samples, so that its fit can be checked.

    A faulty sampler leaks other emitters into a waveform, and nothing else would show it.
    """

    def __init__(self, calibration: Calibration | None, report: Callable[[Spectrum], None]) -> None:
        self._calibration, self._report = calibration, report
        self._is_done = False

    def through(self, capture: Reader, blocks: Iterable[Block]) -> Iterator[Block]:
        head = Backlog()
        for block in blocks:
            if not (self._is_done or capture.is_full_rate):
                head.add(block)
                if head.length >= _OPENING_SAMPLES:
                    self._check(capture, head)
            yield block
        if not self._is_done:
            self._check(capture, head)

    def _check(self, capture: Reader, head: Backlog) -> None:
        self._is_done = True
        if head.length >= FULL_LENGTH:
            solver = _solvers.choose("nnls", capture.known_pattern())
            options = feeding.options_for(capture, solver, calibration=self._calibration)
            block = Block(head.peek(0, _OPENING_SAMPLES).decoded())
            solution = solver.solve(SampleCovariance.of(block, options.front_end(), 1), 1)
            self._report(Spectrum(solution, options, solution.power))
