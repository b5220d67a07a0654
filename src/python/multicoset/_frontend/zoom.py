"""The front end for zoom: a short-time Fourier transform (STFT), and a covariance for each bin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import _core
from .._sampler import lags
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import either, phrase
from .filter_bank import FilterBank
from .interface import FrontEnd, Owners

_ZOOM_PHASES = 8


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

    def __init__(
        self, pattern: Pattern, calibration: Calibration | None, zoom: int, shift: float
    ) -> None:
        super().__init__(pattern, calibration, zoom, shift)
        self.zoom = zoom
        phases = 1 if pattern.channels == pattern.period else _ZOOM_PHASES
        self.span, self.stride = zoom + (phases > 1) + self.corrections.spread, zoom - zoom // 2
        self.snapshots_per_group = 18 / 19  # neighbouring windows correlate by 1/6
        worth = snapshots_per_window(zoom, self.stride, phases)
        self.snapshot_correction = worth / self.snapshots_per_group
        self.purpose = f"zoom={zoom}"
        self._compiled = zoom_bank(self, phases)

    def sums(
        self, block: Block, edges: Sequence[int], workers: int, owners: Owners | None = None
    ) -> Array:
        # The core keeps each segment's bins together, which is how running sums take them.
        return self._core_sums(self._compiled, block, edges, workers, owners).swapaxes(-3, -4)

    def bin_positions(self, is_real: bool) -> Array:
        if is_real:
            return np.arange(*self.bin_shape(is_real))
        return np.fft.ifftshift(lags.signed_bands(self.zoom))

    def bin_shape(self, is_real: bool) -> tuple[int, ...]:
        return ((self.zoom - bool(self.axis.shift)) // 2 + 1 if is_real else self.zoom,)

    def has_real_covariance(self, is_real: bool) -> bool:
        return False

    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        flat = by_subband.reshape((*by_subband.shape[:-2], math.prod(by_subband.shape[-2:])))
        if not is_real:
            return flat.take(self._complex_sources, axis=-1)
        one, other = self._real_sources
        return (flat.take(one, axis=-1) + flat.take(other, axis=-1)) / 2

    def _sources(self, is_real: bool) -> Array:
        """Return where each frequency, in an FFT's order, was solved for, or −1 if it was not."""
        total = self.pattern.period * self.zoom
        fine = self.bin_positions(is_real)[:, None] + self.zoom * lags.signed_bands(
            self.pattern.period
        )
        sources = np.full(total, -1, np.int32)
        sources[fine.ravel() % total] = np.arange(fine.size)
        return sources

    @cached_property
    def _complex_sources(self) -> Array:
        return np.fft.fftshift(self._sources(False))

    @cached_property
    def _real_sources(self) -> tuple[Array, Array]:
        """A real signal's frequency was solved for at +f, at −f, or at both."""
        direct = np.fft.fftshift(self._sources(True))
        mirror = direct[self.axis.mirrors]
        return np.where(direct < 0, mirror, direct), np.where(mirror < 0, direct, mirror)


def snapshots_per_window(zoom: int, stride: int, phases: int) -> float:
    """Return an overlapping window's effective snapshots: 18/19 at an overlap of one half.

    At a low zoom it is less, as the last phase's window nearly coincides with the next one.
    """
    starts = np.arange(phases + 2) * stride + np.arange(phases + 2) % phases / phases
    gaps = np.minimum([(starts[k:] - starts[:-k])[:phases] / zoom for k in (1, 2)], 1)
    turn = 2 * np.pi * gaps
    correlations = (1 - gaps) * (2 + np.cos(turn)) / 3 + np.sin(turn) / (2 * np.pi)  # Hann's
    return float(1 / (1 + 2 * (correlations**2).sum() / phases))


def zoom_bank(front_end: FrontEnd, phases: int) -> _core.ZoomBank:
    """Return the core's windows and FFTs, for windows that start at so many phases."""
    zoom = front_end.zoom
    delays = np.array(front_end.true_pattern.offsets) / front_end.pattern.period
    # A Hann window's mean square is 3/8.
    weights = math.sqrt(8 / 3) / (zoom * front_end.corrections.gains)
    return _core.ZoomBank(
        delays,
        weights,
        zoom,
        zoom + (phases > 1),
        front_end.stride,
        phases,
        bool(front_end.axis.shift),
    )
