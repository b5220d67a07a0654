"""One band's waveform from a record that arrives in blocks.

The tile solver gives each frame beams that null its other emitters, and adds up their outputs. The
downconverter then cuts the band out of that sum.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._frontend.options import Options
from .._sampler.blocks import Block
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import CrowdingWarning, warn
from .._tiles.epochs import Cutter
from .._tiles.solver import Epoch, TileSolver, tile_zoom
from .band import Band
from .beams import Beams
from .downconversion import Downconverter
from .resampling import OVERSAMPLING, Resampler

# A frame is crowded if others add this many times the noise that L/q accounts for, and leave less
# than this SNR. It is worth a warning if this share of the band's energy came in such frames.
_CROWDED_LOSS, _CLEAN_SNR, _CROWDED_SHARE = 4, 16, 0.25


class Quality:
    """What is expected of a waveform, added up over its records."""

    def __init__(self) -> None:
        self._outputs = self._windows = 0
        self._energy = self._error = self._band_energy = self._crowded_energy = 0.0

    def add_frames(self, levels: Array, windows: Array, floor: float, folding: float) -> None:
        """`levels` are the core's BandLevels, and `floor` is the noise in the band."""
        signal, folded, passed = levels.T
        is_crowded = folded + floor > np.maximum(
            _CROWDED_LOSS * folding * floor, signal / _CLEAN_SNR
        )
        self._windows += int(windows.sum())
        self._error += float(windows @ (passed + np.minimum(floor, signal)))
        self._band_energy += float(windows @ signal)
        self._crowded_energy += float(windows @ (signal * is_crowded))

    def add_output(self, samples: Array, unit: float) -> None:
        self._outputs += len(samples)
        self._energy += float(np.square(samples.view(np.float32)).sum(dtype=float)) * unit

    @property
    def snr(self) -> float:
        """In decibels."""
        error = self._error / max(1, self._windows)
        signal = self._energy / max(1, self._outputs) - error
        if signal <= 0:
            return -math.inf
        return 10 * math.log10(signal / error) if error else math.inf

    def warn_if_crowded(self, pattern: Pattern) -> None:
        if self._crowded_energy > _CROWDED_SHARE * self._band_energy:
            text = (
                "the band is too crowded to separate with {count} channels, so the waveform holds "
                "other frequencies too; use more channels or a narrower {band}, or a higher {zoom} "
                "if the emitters are narrow"
            )
            warn(phrase(text, count=pattern.channels), CrowdingWarning)


class Extractor:
    """Extracts one band from records, one after another.

    Everything is checked when it is made. `samples` is a record's length, if that is known.
    """

    def __init__(
        self,
        options: Options,
        band: Any,
        zoom: int | None,
        is_real: bool,
        samples: int | None,
        workers: int,
        rate: float | None = None,
        quality: Quality | None = None,
    ) -> None:
        period, self._band = options.pattern.period, Band.checked(band, options)
        if period > checks.MAX_DENSE_PERIOD:
            text = "extraction needs a {period} of at most {most}, got {given}"
            raise ValueError(phrase(text, most=checks.MAX_DENSE_PERIOD, given=period))
        zoom = self._band.suitable_zoom(period, samples) if zoom is None else zoom
        zoom = tile_zoom(checks.integer("zoom", zoom, 2), period, samples or sys.maxsize)
        self._options = options = replace(options, zoom=zoom)
        self.zoom, self.quality = options.zoom, quality or Quality()
        if rate is not None:
            self._band.require_rate(rate, options)
        self._is_real, self._workers, self._skirt = (
            is_real,
            workers,
            self._band.skirt(options, rate),
        )
        self._beams = Beams.around(self._band, self._skirt, self.zoom)
        # The steps of the downconverter's outputs and of the final ones, in Nyquist samples.
        self._decimation = self._step = self._band.decimation(period)
        self.rate = options.fs / int(self._step) if rate is None else float(rate)
        if self.rate != options.fs / int(self._step):
            oversampling = OVERSAMPLING * (1 + 2 * self._skirt / self._band.width)
            self._decimation = self._band.decimation(period, oversampling)
            self._step = Fraction(options.fs) / Fraction(self.rate)
        self._start_record()

    @property
    def shortest(self) -> int:
        """The fewest snapshots that a record may have."""
        return int(self._solver.extent(1)) + self._skip

    def length(self, snapshots: int) -> int:
        """Return the outputs that cover a record."""
        return math.ceil(snapshots * self._options.pattern.period / self._step)

    def add(self, block: Block) -> Iterator[Array]:
        """Yield the parts of the waveform that these samples complete, as complex128."""
        skipped = min(self._to_skip, block.length)
        self._to_skip -= skipped
        return map(self._extract, self._cutter.add(block.between(skipped)))

    def finish(self) -> Array:
        """Return the rest of the waveform. Samples that come after it start a new record."""
        part = self._extract(self._cutter.finish())
        self._start_record()
        return part

    def waveform(self, blocks: Iterable[Block]) -> Iterator[Array]:
        """Yield one record's waveform in parts, which do not depend on how it is cut up."""
        for block in blocks:
            yield from self.add(block)
        yield self.finish()

    def _start_record(self) -> None:
        self._solver = TileSolver(self._options, self.zoom, self._is_real)
        self._beams.tune(self._solver)
        self._cutter, self._done = Cutter(self._solver), 0
        self._overlap = np.zeros(0, np.complex64)
        rate, period = Fraction(self._beams.size, self.zoom), self._options.pattern.period
        # Delayed channels lack the first samples, so the beams start late, by whole outputs.
        self._skip = self._to_skip = -self._solver.corrections.lead % rate.denominator
        self._downconverter = Downconverter(
            self._band, self._skirt, rate, self._decimation, period, self._workers
        )
        self._resampler = Resampler(self._step / self._decimation, self._workers)

    def _extract(self, epoch: Epoch) -> Array:
        solver, end = self._solver, self._skip + epoch.block.origin + epoch.block.length
        ends, padded = (not epoch.number, epoch.is_last), self._with_ends(epoch)
        found = solver.core.extract(*padded[:4], ends, self._workers)
        summed, levels = solver.checked(epoch.block, found)
        floor, pattern = solver.core.noise_floor * self._beams.shares.sum(), self._options.pattern
        levels = np.multiply(levels, solver.unit, dtype=float)
        self.quality.add_frames(
            levels, padded.windows, floor * solver.unit, 1 / pattern.average_rate()
        )
        hop = self._beams.size * solver.stride // self.zoom
        summed[: len(self._overlap)] += self._overlap
        summed, self._overlap = np.split(summed, [hop * padded.windows.sum()])
        summed, corrections = summed[hop * ends[0] :], solver.corrections
        if corrections.spread and any(ends):
            missing = corrections.lead + self._skip, corrections.spread - corrections.lead
            summed = np.pad(summed, -(np.multiply(missing, ends) * -self._beams.size // self.zoom))
        part = self._downconverter.add(summed, epoch.is_last)
        if self._step != self._decimation:
            part = self._resampler.add(part, epoch.is_last)
        part = part[: self.length(end) - self._done]
        self._done += len(part)
        self.quality.add_output(part, solver.unit)
        return np.multiply(part, solver.core.unit, dtype=complex)

    def _with_ends(self, epoch: Epoch) -> Epoch:
        """Add a frame for the windows that hang over the record's start, or over its end."""
        if epoch.number and not epoch.is_last:
            return epoch
        solver, (block, frames, first, stop) = self._solver, epoch[:4]
        before, after = solver.stride * (not epoch.number), solver.zoom * epoch.is_last
        if epoch.is_last:
            start = frames[-1, 0] + frames[-1, 1] * solver.stride
            windows = -(-(block.length - solver.corrections.spread - start) // solver.stride)
            frames, stop = np.vstack([frames, [start, windows]]), stop + 1
        if before:
            frames, stop = np.vstack([[-before, 1], frames]) + np.array([before, 0]), stop + 1
        values, offsets = block.plain(), solver.corrections.dc_offsets
        silence = np.array(offsets or [0] * solver.channels, np.result_type(values, np.float32))
        ends = [np.repeat(silence[:, None], count, axis=1) for count in (before, after)]
        padded = Block(np.hstack([ends[0], values, ends[1]]))
        if solver.corrections.wiring:  # The channels fall silent together once they are shifted.
            time = np.arange(padded.length) - np.array(solver.corrections.wiring.shifts)[:, None]
            beyond = time >= padded.length - after - solver.corrections.spread
            is_outside = (time < before) & bool(before) | beyond & epoch.is_last
            np.copyto(padded.array, silence[:, None], where=is_outside)
        return Epoch(padded, frames, first, stop, *epoch[4:])


def precision_for(samples: Array) -> np.dtype[Any]:
    """Return single precision if it holds the samples exactly."""
    return np.dtype(np.complex64 if np.can_cast(samples.dtype, np.complex64) else np.complex128)
