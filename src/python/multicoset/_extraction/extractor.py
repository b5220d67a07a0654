"""One band's waveform from a record that arrives in chunks.

The record is taken an *epoch* at a time. The tracker says which spectrum holds when, the combiner
adds up the channels with weights that null that spectrum's other emitters, and the downconverter
cuts the band out of the sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .. import _solvers
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import CrowdingWarning, warn
from .backlog import Backlog
from .band import Band, Grid
from .combining import Combiner
from .downconversion import Downconverter
from .fading import fade
from .tracking import Run, Tracker

# An epoch holds this many samples of all channels together, as when a spectrum's bursts are sorted,
# but at least this many windows.
_EPOCH_SAMPLES, _FEWEST_WINDOWS = 1 << 19, 64
# It is worth a warning if this share of the band's energy came while it was crowded.
_CROWDED_SHARE = 0.25


class Extractor:
    """Extracts one band from records, and adds up what is expected of their quality.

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
    ) -> None:
        period, wanted = options.pattern.period, Band.checked(band, options)
        if period > checks.MAX_DENSE_PERIOD:
            text = "extraction needs a {period} of at most {most}, got {given}"
            raise ValueError(phrase(text, most=checks.MAX_DENSE_PERIOD, given=period))
        zoom = wanted.suitable_zoom(period, samples) if zoom is None else zoom
        self._options = options = replace(options, zoom=checks.integer("zoom", zoom, 2))
        solver = _solvers.choose("adaptive", options.pattern, None, None)
        solver.require_suitable(options.front_end(), is_real)
        self._grid, self._is_real, self._workers = Grid.around(wanted, options), is_real, workers
        self.zoom, self.shortest = options.zoom, options.front_end().span
        self.decimation = wanted.decimation(period)
        self.rate = options.fs / self.decimation
        self._outputs, self._snapshots = 0, 0
        self._energy = self._error = self._band_energy = self._crowded_energy = 0.0

    @property
    def snr(self) -> float:
        """The output's SNR so far, in decibels."""
        error = self._error / max(1, self._snapshots)
        signal = self._energy / max(1, self._outputs) - error
        return 10 * math.log10(signal / error) if signal > 0 else -math.inf

    def warn_if_crowded(self) -> None:
        if self._crowded_energy > _CROWDED_SHARE * self._band_energy:
            text = (
                "the band is too crowded to separate with {count} channels, so the waveform holds "
                "other frequencies too; use more channels or a narrower {band}, or a higher {zoom} "
                "if the emitters are narrow"
            )
            warn(phrase(text, count=self._options.pattern.channels), CrowdingWarning)

    def waveform(self, chunks: Iterable[Array]) -> Iterator[Array]:
        """Yield one record's waveform in parts, which do not depend on how it is cut into chunks.

        The chunks have shape (q, n), and must stay as they are.
        """
        chunks = iter(chunks)
        opening = next(chunks, np.empty((self._options.pattern.channels, 0), np.float32))
        chunks, dtype = chain([opening], chunks), precision_for(opening)
        options, grid, is_real, workers = self._options, self._grid, self._is_real, self._workers
        pattern, zoom = options.pattern, options.zoom
        if faults := options.calibration:  # whose DC offsets `_without_dc` takes out
            options = replace(
                options, calibration=Calibration(pattern, faults.gains, None, faults.skews)
            )
        tracker = Tracker(options, is_real, grid, workers)
        combiner = Combiner(options, is_real, grid, dtype, workers)
        downconverter = Downconverter(grid, pattern.period, dtype, workers)
        backlog = Backlog((pattern.channels,), np.finfo(dtype).dtype if is_real else dtype)

        true_pattern, done = options.front_end().true_pattern, 0
        epoch = zoom * max(_FEWEST_WINDOWS, _EPOCH_SAMPLES // (pattern.channels * zoom))
        for start, length, is_last in self._epochs(chunks, backlog, epoch):
            samples = backlog.between(start - zoom, start + length + zoom)
            block = Block(samples[:, zoom : zoom + length], None, start)
            runs = tracker.follow(block)
            self._tally(runs, length)
            # At the record's ends, the samples are a padded copy that may be written to.
            if not start:
                fade(block.array, runs[0].scene, true_pattern, grid, is_end=False)
            if is_last:
                fade(block.array, runs[-1].scene, true_pattern, grid, is_end=True)
            total = -(-(start + length) * pattern.period // self.decimation)
            with np.errstate(over="ignore", invalid="ignore"):
                combined = combiner.combined(samples, runs, length)
                part = downconverter.add(combined, is_last)[: total - done]
            for result in (combined, part):
                if not np.isfinite(result.view(result.real.dtype)).all():
                    Block(samples, None, start - zoom).require_in_range(result)
            done += len(part)
            self._outputs += len(part)
            self._energy += _energy(part)
            yield part

    def _epochs(
        self, chunks: Iterable[Array], backlog: Backlog, epoch: int
    ) -> Iterator[tuple[int, int, bool]]:
        """Fill the backlog. Yield each epoch's start and length, and whether it is the last."""
        start = 0
        for chunk in chunks:
            backlog.add(self._without_dc(chunk))
            # The last epoch takes what is left over, so that none is too short to measure.
            while backlog.length - start >= epoch + epoch // 2:
                yield start, epoch, False
                start += epoch
        self._options.front_end().require_groups(backlog.length)
        yield start, backlog.length - start, True

    def _without_dc(self, chunk: Array) -> Array:
        calibration = self._options.calibration
        self._options.front_end().require_suitable(Block(chunk))
        if calibration is None or not any(calibration.dc_offsets):
            return chunk
        offsets = np.array(calibration.dc_offsets, np.result_type(chunk, np.float32))
        return chunk - offsets[:, None]

    def _tally(self, runs: list[Run], length: int) -> None:
        self._snapshots += length
        for run, stop in zip(runs, [*(run.start for run in runs[1:]), length], strict=True):
            nulls, duration = run.scene.nulls, stop - run.start
            self._error += duration * nulls.error
            self._band_energy += duration * nulls.power
            self._crowded_energy += duration * nulls.power * nulls.is_crowded


def precision_for(samples: Array) -> np.dtype[Any]:
    """Return single precision if it holds the samples exactly."""
    return np.dtype(np.complex64 if np.can_cast(samples.dtype, np.complex64) else np.complex128)


def _energy(samples: Array) -> float:
    from scipy.linalg import norm

    return float(norm(samples, check_finite=False)) ** 2  # which neither overflows nor underflows
