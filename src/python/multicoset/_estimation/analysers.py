"""The two ways from samples to covariances: the filter bank, and windowed FFTs for zoom.

Both see a record as overlapping *groups*: group g is the `span` samples from ``g * stride`` on,
and yields one covariance. Everything downstream only adds those up.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks, _core
from .._calibration import Calibration
from .._checks import Array
from .._filter_bank import FilterBank
from .._patterns import lags
from .._patterns.pattern import Pattern
from .._samples import Block, require_length
from .._solvers.model import Model, model_for
from .._stages import identity_bank

# Separate totals are kept for this many stretches of the record, if they fit in this many entries.
_BATCHES = 64
_BATCH_ENTRIES = 1 << 22

_ZOOM_PHASES = 8
_ZOOM_SLAB_VALUES = 1 << 16


class Analyser(ABC):
    span: int
    stride: int
    snapshots_per_group: float  # how many independent snapshots a group is worth
    purpose: str

    def __init__(
        self, pattern: Pattern, bank: FilterBank | None, calibration: Calibration | None, zoom: int
    ) -> None:
        self.pattern, self.bank, self.calibration, self.zoom = pattern, bank, calibration, zoom
        self.true_pattern = pattern._displaced(calibration.skews) if calibration else pattern
        self.batches = _BATCHES if _BATCHES * zoom * pattern.channels**2 <= _BATCH_ENTRIES else 1
        self._gains = np.array(calibration.gains if calibration else [1.0] * pattern.channels)
        self._dc = calibration.dc_offsets if calibration and any(calibration.dc_offsets) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return analyser_for, (self.pattern, self.bank, self.calibration, self.zoom)

    def groups(self, samples: int) -> int:
        return max(0, (samples - self.span) // self.stride + 1)

    def require_groups(self, samples: int) -> int:
        require_length(samples, self.span, self.purpose)
        return self.groups(samples)

    def extent(self, first: int, stop: int) -> tuple[int, int]:
        """Return the range of samples under a range of groups."""
        return first * self.stride, (stop - 1) * self.stride + self.span

    def require_suitable(self, samples: Array) -> None:
        if self.calibration is not None:
            self.calibration._require_suitable(samples.dtype)

    @abstractmethod
    def sums(self, block: Block, edges: Sequence[int], workers: int) -> Array:
        """Add up the covariances between each pair of edges; `block` starts at group edges[0].

        The result has shape (..., segments, q, q), or (..., bins, segments, q, q) with zoom.
        """

    @abstractmethod
    def model(self, is_real: bool) -> Model:
        """Return the model that this analyser's covariances follow."""

    @abstractmethod
    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        """Put the model's results in the order of `Spectrum.frequencies`."""


class SubbandAnalyser(Analyser):
    def __init__(self, pattern: Pattern, bank: FilterBank, calibration: Calibration | None) -> None:
        super().__init__(pattern, bank, calibration, 1)
        self.span, self.stride = bank.span, bank.oversampling[1]
        self.snapshots_per_group = self.stride
        self.purpose = f"a filter of {bank.taps} taps"
        taps = bank.coefficients(self.true_pattern) / self._gains[:, None, None]
        self._compiled = _core.FilterBank(taps, self.stride)

    def sums(self, block: Block, edges: Sequence[int], workers: int) -> Array:
        local = [edge - edges[0] for edge in edges] if edges[0] else edges
        sums, in_range = self._compiled.covariances(
            block.array, local, block.rows, self._dc, workers
        )
        if not in_range:
            block.require_in_range(sums)
        return sums

    def model(self, is_real: bool) -> Model:
        return model_for(self.true_pattern, is_real)

    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        return by_subband


class ZoomAnalyser(Analyser):
    """Welch's method, with Hann windows of ``L * zoom`` Nyquist samples that overlap by half.

    Bin ν of each channel's FFT aliases the L fine frequencies ``ν + m * zoom``, and has a
    covariance of its own. A window's sidelobes make those frequencies slightly coherent, with a
    phase set by where in the period the window starts. Successive windows therefore start an
    eighth of a period later, which cancels the cross terms as oversampling does in the filter
    bank. A sampler that keeps every sample needs no such help, and gives Welch's estimate exactly.
    """

    def __init__(self, pattern: Pattern, calibration: Calibration | None, zoom: int) -> None:
        super().__init__(pattern, None, calibration, zoom)
        phases = 1 if pattern.channels == pattern.period else _ZOOM_PHASES
        self.span, self.stride = zoom + (phases > 1), zoom - zoom // 2
        self.snapshots_per_group = 18 / 19  # neighbouring windows correlate by 1/6
        self.purpose = f"zoom={zoom}"
        self._delays = np.array(self.true_pattern.offsets) / pattern.period
        starts = np.arange(phases) / phases
        times = np.arange(self.span) + self._delays[:, None, None] - starts[:, None]
        hann = np.sin(np.pi * np.clip(times / zoom, 0, 1)) ** 2
        windows = hann * np.sqrt(8 / 3) / (zoom * self._gains[:, None, None])
        self._windows = windows.swapaxes(1, 2)  # (q, span, phases)
        # Slabs hold whole cycles of the phases, so all of a call's take the same windows.
        self._slab = _ZOOM_PHASES * max(
            4, _ZOOM_SLAB_VALUES // (_ZOOM_PHASES * pattern.channels * zoom)
        )

    def sums(self, block: Block, edges: Sequence[int], workers: int) -> Array:
        channels, bins = self.pattern.channels, self._bins(block.is_real)
        shape = (*block.array.shape[:-2], len(bins), len(edges) - 1, channels, channels)
        sums = np.zeros(shape, complex)
        correlator = identity_bank(channels, _core.active_target())
        groups = np.arange(edges[0], min(edges[0] + self._slab, edges[-1]))
        precision = np.float32 if np.can_cast(block.array.dtype, np.complex64) else np.float64
        windows = self._windows.astype(precision).take(groups % self._windows.shape[-1], axis=-1)
        for start in range(edges[0], edges[-1], self._slab):
            stop = min(start + self._slab, edges[-1])
            part = block.between(*self.extent(start - edges[0], stop - edges[0]))
            first, last = bisect_right(edges, start), bisect_left(edges, stop)
            local = [0, *(edge - start for edge in edges[first:last]), stop - start]
            with np.errstate(over="ignore", invalid="ignore"):
                spectra = self._spectra(part, windows[..., : stop - start])
            new, in_range = correlator.covariances(spectra, local, None, None, workers)
            if not in_range:
                part.require_in_range(new)
            sums[..., first - 1 : last, :, :] += new
        block.between((edges[-1] - edges[0]) * self.stride).require_finite()
        rotation = np.exp(-2j * np.pi * np.outer(bins / self.zoom, self._delays))
        sums *= (rotation[:, :, None] * rotation[:, None, :].conj())[:, None]
        return sums

    def _spectra(self, block: Block, windows: Array) -> Array:
        """Return the windowed FFTs, with shape (..., bins, q, groups)."""
        from scipy import fft

        kind = windows.dtype if block.is_real else np.result_type(windows.dtype, np.complex64)
        values = np.ascontiguousarray(block.values(), kind)
        if self._dc:
            values = values - np.array(self._dc, kind)[:, None]
        segments = sliding_window_view(values, self.span, axis=-1)[..., :: self.stride, :]
        windowed = np.multiply(segments.swapaxes(-1, -2), windows, order="C")
        if self.span > self.zoom:
            windowed[..., 0, :] += windowed[..., -1, :]  # the FFT's phase repeats after `zoom`
        transform = fft.rfft if block.is_real else fft.fft
        spectra = transform(windowed[..., : self.zoom, :], axis=-2, overwrite_x=True)
        return spectra.swapaxes(-2, -3)

    def _bins(self, is_real: bool) -> Array:
        if is_real:
            return np.arange(self.zoom // 2 + 1)
        return np.fft.ifftshift(lags.signed_bands(self.zoom))

    def model(self, is_real: bool) -> Model:
        return model_for(self.true_pattern, False)

    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        total = self.pattern.period * self.zoom
        fine = self._bins(is_real)[:, None] + self.zoom * lags.signed_bands(self.pattern.period)
        source = np.full(total, -1)
        source[fine.ravel() % total] = np.arange(fine.size)
        wanted = lags.signed_bands(total)
        flat = by_subband.reshape((*by_subband.shape[:-2], fine.size))
        if not is_real:
            return flat[..., source[wanted]]
        # A real signal's frequency was solved for at +f, at −f, or at both.
        direct, mirror = source[wanted], source[-wanted]
        either = np.maximum(direct, mirror)
        both = (direct >= 0) & (mirror >= 0)
        return (flat[..., either] + flat[..., np.where(both, direct + mirror - either, either)]) / 2


def analyser_for(
    pattern: Pattern,
    bank: FilterBank | None,
    calibration: Calibration | None,
    zoom: int,
    samples: int | None = None,
) -> Analyser:
    """Check the options, and return an analyser for a record of this length, or of any."""
    zoom = _checks.integer("zoom", zoom, 1, _checks.MAX_ZOOM)
    if calibration is not None:
        _checks.instance("calibration", calibration, Calibration)
        calibration._require_pattern(pattern)
    if zoom > 1:
        _check_zoom(pattern, bank, zoom)
    elif bank is None:
        bank = FilterBank() if samples is None else FilterBank.for_length(samples)
    else:
        _checks.instance("filter_bank", bank, FilterBank)
    return _build(pattern, bank, calibration, zoom, _core.active_target())


def _check_zoom(pattern: Pattern, bank: FilterBank | None, zoom: int) -> None:
    if bank is not None:
        raise ValueError("zoom uses windowed FFTs in place of the filter bank; give one of the two")
    largest = min(
        _checks.MAX_FREQUENCIES // pattern.period,
        _checks.MAX_COVARIANCE_ENTRIES // pattern.channels**2,
    )
    if zoom > largest:
        raise ValueError(f"zoom must be at most {largest} for this pattern, got {zoom}")


@lru_cache(maxsize=16)
def _build(
    pattern: Pattern,
    bank: FilterBank | None,
    calibration: Calibration | None,
    zoom: int,
    target: str,
) -> Analyser:
    if bank is None:
        return ZoomAnalyser(pattern, calibration, zoom)
    return SubbandAnalyser(pattern, bank, calibration)
