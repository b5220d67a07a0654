"""Estimates from a whole record."""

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
from .._stages import sample
from .analysers import Analyser, analyser_for
from .evidence import Evidence
from .spectrum import Spectrum
from .totals import batch_length

# Covariance entries that a spectrogram holds at a time.
_SLAB_ENTRIES = 1 << 18


def estimate(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    *,
    solver: str = "nnls",
    sparsity: int | None = None,
    tolerance: float | None = None,
    center_frequency: float = 0.0,
    filter_bank: FilterBank | None = None,
    calibration: Calibration | None = None,
    zoom: int = 1,
    full_rate: bool = False,
    workers: int | None = None,
) -> Spectrum:
    """Estimate a stationary signal's power spectrum from its multi-coset samples.

    Aligns the channels, measures their covariance R, and solves ``R = A diag(power) Aᴴ`` with
    ``A[a, m] = exp(2πj·c_a·m/L)``. Subband m is centred on ``m·fs/L``, and is ``fs/L`` wide.

    Parameters
    ----------
    y : (..., q, N) array_like or Dask array
        ``y[a, n] = x[n*L + c_a]``: real or complex, of any numeric type and memory layout. It is
        taken at face value, and never copied whole.
    pattern : Pattern
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    solver : {"nnls", "ls", "ml", "l1", "cosamp", "iht"}
        Non-negative or plain least squares, maximum likelihood (for weak signals beside strong
        ones), or one of three compressive solvers.
    sparsity : int, optional
        For "cosamp" and "iht": the occupied subbands, counting both sides of a real signal.
    tolerance : float, optional
        For "l1": the residual to allow, relative to ``‖ũ‖``. By default, the expected noise.
    center_frequency : float
        Added to the frequencies.
    filter_bank : FilterBank, optional
        By default, ``FilterBank.for_length(N)``.
    calibration : Calibration, optional
    zoom : int
        Frequencies per subband. Above 1, the result is Welch's with ``nperseg = L * zoom``.
    full_rate : bool
        Take `y` as a full-rate signal of shape (..., n), and read only the pattern's samples.
    workers : int, optional
        Threads, by default one for each core the process may use. The result does not depend on it.

    Warns
    -----
    RankWarning
        If the pattern lacks full rank and the answer cannot be trusted.
    ConvergenceWarning
        If the solver reached its iteration limit.

    Examples
    --------
    A tone of amplitude 2 has a power of 4:

    >>> pattern = mc.design_pattern(64)
    >>> x = 2 * np.exp(2j * np.pi * -250e6 / 2e9 * np.arange(64_000))
    >>> s = mc.estimate(mc.sample(x, pattern), pattern, fs=2e9)
    >>> float(s.frequencies[s.power.argmax()]), round(float(s.power.max()), 2)
    (-250000000.0, 4.0)
    """
    _checks.instance("pattern", pattern, Pattern)
    fs = _checks.positive("fs", fs)
    center_frequency = _checks.finite("center_frequency", center_frequency)
    method = _solvers.choose(solver, sparsity, tolerance, pattern)
    threads = thread_count(workers)
    if _samples.is_dask_array(y):
        from .distributed import gather_evidence

        lazy = sample(y, pattern) if full_rate else y
        evidence = gather_evidence(lazy, pattern, filter_bank, calibration, zoom, workers)
    else:
        block = _samples.as_block(y, pattern, full_rate)
        analyser = analyser_for(pattern, filter_bank, calibration, zoom, block.length)
        evidence = measure(block, analyser, analyser.batches, threads)
    return Spectrum(evidence, method, fs, center_frequency, threads)


def measure(block: _samples.Block, analyser: Analyser, batches: int, workers: int) -> Evidence:
    analyser.require_suitable(block.array)
    samples = block.length
    groups = analyser.require_groups(samples)
    length = batch_length(groups, batches)
    edges = [*range(0, groups, length), groups]
    weights = [length] * (len(edges) - 2) + [groups - edges[-2]]
    sums = analyser.sums(block, edges, workers)
    snapshots = groups * analyser.snapshots_per_group
    return Evidence(analyser, block.is_real, samples, sums, weights, snapshots)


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
