"""Results in the order, sides and scaling of scipy.signal."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .. import _checks, _samples, _solvers
from .._calibration import Calibration
from .._checks import Array
from .._filter_bank import FilterBank
from .._patterns.pattern import Pattern
from .._runtime import thread_count
from .analysers import analyser_for
from .one_shot import estimate, measure
from .spectrum import Spectrum

# Covariance entries that a spectrogram holds at a time.
_SLAB_ENTRIES = 1 << 18


def psd(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    *,
    return_onesided: bool = True,
    scaling: str = "density",
    **options: Any,
) -> tuple[Array, Array]:
    """Return ``f, Pxx`` in the order, sides and scaling of ``scipy.signal.welch(nperseg=L)``.

    Real input gives a one-sided spectrum unless `return_onesided` is false, and complex input a
    two-sided one in FFT order. `scaling` is "density" (per hertz) or "spectrum" (a tone reads its
    power). The mean is not removed, as with ``detrend=False``. `options` are those of `estimate`.

    Examples
    --------
    Real white noise of variance 1, at 1 kHz, has a one-sided density of 1/500:

    >>> pattern = mc.design_pattern(16)
    >>> x = np.random.default_rng(0).standard_normal(160_000)
    >>> f, Pxx = mc.psd(mc.sample(x, pattern), pattern, fs=1e3)
    >>> f.shape, round(float(Pxx[1:-1].mean()), 4)
    ((9,), 0.002)
    """
    _check_scaling(scaling)
    return _as_welch(estimate(y, pattern, fs, **options), return_onesided, scaling)


def spectrogram(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    *,
    frame: int = 1024,
    overlap: int = 0,
    return_onesided: bool = True,
    scaling: str = "density",
    solver: str = "nnls",
    sparsity: int | None = None,
    tolerance: float | None = None,
    center_frequency: float = 0.0,
    filter_bank: FilterBank | None = None,
    calibration: Calibration | None = None,
    zoom: int = 1,
    full_rate: bool = False,
    workers: int | None = None,
) -> tuple[Array, Array, Array]:
    """Return ``f, t, Sxx``, shaped as by `scipy.signal.spectrogram`.

    ``Sxx[..., i]`` is the `psd` of frame i alone, and ``t[i]`` that frame's middle in seconds.
    `frame` and `overlap` count samples per channel, and an incomplete last frame is left out. The
    other parameters are those of `psd` and `estimate`.

    Examples
    --------
    >>> pattern = mc.design_pattern(64)
    >>> x = np.exp(2j * np.pi * np.repeat([0.125, -0.25], 32_000) * np.arange(64_000))
    >>> f, t, Sxx = mc.spectrogram(mc.sample(x, pattern), pattern, frame=500)
    >>> t.tolist(), f[Sxx.argmax(axis=0)].tolist()
    ([16000.0, 48000.0], [0.125, -0.25])
    """
    block = _samples.as_block(y, pattern, full_rate)
    fs = _checks.positive("fs", fs)
    center_frequency = _checks.finite("center_frequency", center_frequency)
    _check_scaling(scaling)
    method = _solvers.choose(solver, sparsity, tolerance, pattern)
    threads = thread_count(workers)
    frame = _checks.integer("frame", frame, 1)
    hop = frame - _checks.integer("overlap", overlap, 0, frame - 1)
    analyser = analyser_for(pattern, filter_bank, calibration, zoom, frame)
    _checks.integer(f"frame, for {analyser.purpose},", frame, analyser.span)
    _samples.require_length(block.length, frame, "one frame")

    # Frames become a batch dimension, over which the core loops.
    frames = sliding_window_view(block.array, frame, axis=-1)[..., ::hop, :].swapaxes(-2, -3)
    count = frames.shape[-3]
    slab = _SLAB_ENTRIES // (analyser.zoom * pattern.channels**2) + 1
    columns = []
    for first in range(0, count, slab):
        part = _samples.Block(frames[..., first : first + slab, :, :], block.rows)
        try:
            evidence = measure(part, analyser, 1, threads)
        except ValueError:
            block.require_finite()  # to give the index in the record, rather than in a frame
            raise
        spectrum = Spectrum(evidence, method, fs, center_frequency, threads)
        frequencies, values = _as_welch(spectrum, return_onesided, scaling)
        columns.append(values.swapaxes(-1, -2))
    times = (frame / 2 + hop * np.arange(count)) * pattern.period / fs
    return frequencies, times, np.concatenate(columns, axis=-1)


def _check_scaling(scaling: str) -> None:
    if scaling not in ("density", "spectrum"):
        raise ValueError(f'scaling must be "density" or "spectrum", got {scaling!r}')


def _as_welch(spectrum: Spectrum, return_onesided: bool, scaling: str) -> tuple[Array, Array]:
    count = spectrum.power.shape[-1]
    values = np.fft.ifftshift(spectrum.density if scaling == "density" else spectrum.power, -1)
    if scaling == "spectrum" and spectrum.zoom > 1:
        values *= 1.5  # a Hann window spreads a tone over this many bins
    if not (spectrum.is_real and return_onesided):
        return np.fft.ifftshift(spectrum.frequencies), values
    values = values[..., : count // 2 + 1]
    values[..., 1 : (count + 1) // 2] *= 2
    return spectrum.center_frequency + np.arange(count // 2 + 1) * spectrum.resolution, values
