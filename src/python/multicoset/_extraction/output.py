"""One band's way from the sum of its beams to its waveform."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._frontend.options import Options
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .._tiles.solver import SegmentBatch, TileSolver
from .band import Band
from .beams import Beams
from .downconversion import Downconverter
from .quality import Quality
from .resampling import OVERSAMPLING, Resampler


class BandOutput:
    """The band and the rate are checked when it is made."""

    def __init__(
        self, options: Options, band: Any, rate: float | None, quality: Quality | None = None
    ) -> None:
        self.band, self.quality = Band.checked(band, options), quality or Quality()
        self._options, self._period = options, options.pattern.period
        if self._period > checks.MAX_DENSE_PERIOD:
            text = "extraction needs a {period} of at most {most}, got {given}"
            raise ValueError(phrase(text, most=checks.MAX_DENSE_PERIOD, given=self._period))
        if rate is not None:
            self.band.require_rate(rate, options)
        # The step between outputs, in Nyquist samples.
        self._given_rate, self._step = rate, self.band.decimation(self._period)
        self.rate = options.fs / int(self._step) if rate is None else float(rate)
        self._is_resampled = self.rate != options.fs / int(self._step)
        if self._is_resampled:
            self._step = Fraction(options.fs) / Fraction(self.rate)

    def length(self, snapshots: int) -> int:
        """Return the outputs that cover a record."""
        return math.ceil(snapshots * self._period / self._step)

    def skirt(self, zoom: int) -> float:
        return self.band.skirt(self._options, self._given_rate, zoom)

    def start(self, solver: TileSolver, workers: int) -> Fraction:
        """Start a record. Return the samples of the beams' sum for each snapshot."""
        skirt, decimation = self.skirt(solver.zoom), self._step
        if self._is_resampled:
            oversampling = OVERSAMPLING * (1 + 2 * skirt / self.band.width)
            decimation = self.band.decimation(self._period, oversampling)
        self._solver, self._beams = solver, Beams.around(self.band, skirt, solver.zoom)
        self._beams.add_to(solver)
        self._overlap, self._done = np.zeros(0, np.complex64), 0
        rate = Fraction(self._beams.size, solver.zoom)
        self._downconverter = Downconverter(
            self.band, skirt, rate, decimation, self._period, workers
        )
        self._resampler = (
            Resampler(self._step / decimation, workers) if self._step != decimation else None
        )
        return rate

    def add(
        self, batch: SegmentBatch, summed: Array, levels: Array, floors: Array, skip: int, end: int
    ) -> Array:
        """Return the outputs that a batch completes. The record's first `skip` snapshots were left
        out, and the batch reaches to snapshot `end`."""
        solver, windows, size = self._solver, batch.own[:, 1], self._beams.size
        floors = np.multiply(floors, self._beams.shares.sum() * solver.unit, dtype=float)
        levels = np.multiply(levels, solver.unit, dtype=float)
        self.quality.add_frames(levels, windows, floors, 1 / self._options.pattern.average_rate())
        hop, ends = size * solver.stride // solver.zoom, (batch.is_first, batch.is_last)
        summed[: len(self._overlap)] += self._overlap
        summed, self._overlap = np.split(summed, [hop * windows.sum()])
        summed, corrections = summed[hop * batch.is_first :], solver.corrections
        if corrections.spread and any(ends):
            missing = corrections.lead + skip, corrections.spread - corrections.lead
            summed = np.pad(summed, -(np.multiply(missing, ends) * -size // solver.zoom))
        part = self._downconverter.add(summed, batch.is_last)
        if self._resampler:
            part = self._resampler.add(part, batch.is_last)
        part = part[: self.length(end) - self._done]
        self._done += len(part)
        self.quality.add_output(part, solver.unit)
        return np.multiply(part, solver.core.unit, dtype=complex)
