"""The front end for zoom: windowed FFTs, and a covariance for each FFT bin."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _core
from .._sampler import lags
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import either, phrase
from .filter_bank import FilterBank
from .interface import FrontEnd
from .subbands import identity_bank

_ZOOM_PHASES = 8
_ZOOM_SLAB_VALUES = 1 << 16


def checked_zoom(zoom: int, pattern: Pattern, bank: FilterBank | None) -> int:
    zoom = checks.integer("zoom", zoom, 1, checks.MAX_ZOOM)
    if zoom == 1:
        return zoom
    if bank is not None:
        text = "{zoom} uses windowed FFTs in place of {bank}; give one of the two"
        raise ValueError(phrase(text, bank=either("the filter bank", "the filters of --taps")))
    largest = min(
        checks.MAX_FREQUENCIES // pattern.period,
        checks.MAX_COVARIANCE_ENTRIES // pattern.channels**2,
    )
    if zoom > largest:
        text = "{zoom} must be at most {largest} for this pattern, got {value}"
        raise ValueError(phrase(text, largest=largest, value=zoom))
    return zoom


class ZoomFrontEnd(FrontEnd):
    """Welch's method, with Hann windows of ``L * zoom`` Nyquist samples that overlap by half.

    Bin ν of each channel's FFT aliases the L fine frequencies ``ν + m * zoom``, and has a
    covariance of its own. A window's sidelobes make those frequencies slightly coherent, with a
    phase set by where in the period the window starts. Successive windows therefore start an
    eighth of a period later, which cancels the cross terms as oversampling does in the filter
    bank. A sampler that keeps every sample needs no such help, and at an even zoom gives Welch's
    estimate to rounding.
    """

    noise_bandwidth = 1.5  # that of a Hann window

    def __init__(self, pattern: Pattern, calibration: Calibration | None, zoom: int) -> None:
        super().__init__(pattern, calibration, zoom)
        self.zoom = zoom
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

    def bin_shape(self, is_real: bool) -> tuple[int, ...]:
        return (len(self._bins(is_real)),)

    def has_real_covariance(self, is_real: bool) -> bool:
        return False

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

    def error_factors(self, is_real: bool) -> Array | float:
        if not is_real:
            return 1.0
        # At 0 and ±fs/2, a real signal's FFT is real, with half the degrees of freedom.
        count = self.pattern.period * self.zoom
        return np.where(2 * lags.signed_bands(count) % count == 0, math.sqrt(2), 1.0)
