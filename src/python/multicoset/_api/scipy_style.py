"""Results in the order, sides and scaling of scipy.signal."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _solvers
from .._covariance import lazy
from .._frontend.filter_bank import FilterBank
from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.axis import GRID_SHIFTS, FrequencyAxis
from .._support.checks import Array
from .._support.runtime import thread_count
from .framing import Framer
from .one_shot import estimate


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

    The mean is not removed, as with ``detrend=False``.

    Parameters
    ----------
    y : (..., q, N) array_like
        The samples, with a row for each channel, as for `estimate`.
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    return_onesided : bool
        Whether real input gives a one-sided spectrum. A two-sided one is in FFT order.
    scaling : {"density", "spectrum"}
        Power per hertz, or the scaling in which a tone reads its power.
    **options : dict
        The other parameters of `estimate`.

    Returns
    -------
    f : ndarray
        The frequencies, in hertz.
    Pxx : ndarray
        The density or the power at each, with the batch dimensions of `y` in front.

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
    spectrum = estimate(y, pattern, fs, **options)
    layout = (spectrum._options, spectrum.is_real and return_onesided, scaling)
    return _as_welch(spectrum.power, *layout)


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
    grid: str = "centres",
) -> tuple[Array, Array, Array]:
    """Return ``f, t, Sxx``, shaped as by `scipy.signal.spectrogram`.

    ``Sxx[..., i]`` is the `psd` of frame i alone, and ``t[i]`` that frame's middle in seconds.
    `frame` and `overlap` count samples per channel, and an incomplete last frame is left out. The
    other parameters are those of `psd` and `estimate`.

    With ``solver="adaptive"`` and the default filters and grid, a column is instead the mean of the
    short tiles within it, as `survey` solves them. That follows hoppers and sweeps, and uses what
    the rest of the record shows. With other filters or grids it warns, and fits each frame alone.

    Parameters
    ----------
    y : (..., q, N) array_like
        The samples, with a row for each channel, as for `estimate`.
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    frame : int
        The samples per channel in a frame.
    overlap : int
        How many of those it shares with the next.
    return_onesided : bool
        Whether real input gives a one-sided spectrum. A two-sided one is in FFT order.
    scaling : {"density", "spectrum"}
        Power per hertz, or the scaling in which a tone reads its power.
    solver : str
        As for `estimate`.
    sparsity : int, optional
        For "cosamp" and "iht": the occupied subbands, counting both sides of a real signal.
    tolerance : float, optional
        For "l1": the residual to allow, relative to ``‖ũ‖``. By default, the expected noise.
    center_frequency : float
        Added to the frequencies.
    filter_bank : FilterBank, optional
        The delay filters, which are used without zoom.
    calibration : Calibration, optional
        The sampler's faults, to be undone.
    zoom : int
        Frequencies per subband.
    full_rate : bool
        Take `y` as a full-rate signal of shape (..., n), and read only the pattern's samples.
    workers : int, optional
        Threads, by default one for each core. The result does not depend on it.
    grid : {"centres", "edges"}
        With "edges", subband m covers ``[m, m + 1)·fs/L``, and zoom divides that evenly.

    Returns
    -------
    f : ndarray
        The frequencies, in hertz.
    t : ndarray
        The frames' middles, in seconds.
    Sxx : (..., len(f), len(t)) ndarray
        The density or the power.

    Examples
    --------
    >>> pattern = mc.design_pattern(64)
    >>> x = np.exp(2j * np.pi * np.repeat([0.125, -0.25], 32_000) * np.arange(64_000))
    >>> f, t, Sxx = mc.spectrogram(mc.sample(x, pattern), pattern, frame=500)
    >>> t.tolist(), f[Sxx.argmax(axis=0)].tolist()
    ([16000.0, 48000.0], [0.125, -0.25])
    """
    options = Options(pattern, fs, center_frequency, filter_bank, calibration, zoom, grid=grid)
    _check_scaling(scaling)
    method = _solvers.choose(solver, pattern, sparsity, tolerance)
    framer = Framer(options, method, frame, overlap, thread_count(workers))

    if (array := lazy.unwrapped(y)) is None:
        block = blocks.as_block(y, pattern, full_rate)
        shape, length, is_real = block.array.shape[:-2], block.length, block.is_real
        batches: Iterable[tuple[Any, Iterable[Block]]] = [(..., [block])]
        if framer.follows_tiles:
            batches = ((i, [block._replace(array=block.array[i])]) for i in np.ndindex(shape))
    else:
        chunked = lazy.Chunked(array, pattern, full_rate)
        shape, length, is_real = chunked.batch_shape, chunked.length, chunked.is_real
        records = np.ndindex(shape) if framer.follows_tiles else chunked.batches()
        batches = ((batch, map(Block, chunked.pieces(batch))) for batch in records)
    blocks.require_length(length, framer.frame, "one frame")
    count = (length - framer.frame) // framer.hop + 1
    power = np.empty((*shape, count, pattern.period * options.zoom))
    for batch, pieces in batches:
        np.concatenate(list(framer.powers(pieces)), axis=-2, out=power[batch])
    frequencies, values = _as_welch(power, options, is_real and return_onesided, scaling)
    return frequencies, framer.times(count), values.swapaxes(-1, -2)


def _check_scaling(scaling: str) -> None:
    if scaling not in ("density", "spectrum"):
        raise ValueError(f'scaling must be "density" or "spectrum", got {scaling!r}')


def _as_welch(
    power: Array, options: Options, is_onesided: bool, scaling: str
) -> tuple[Array, Array]:
    axis = FrequencyAxis(power.shape[-1], GRID_SHIFTS[options.grid])
    resolution, is_density = options.fs / axis.size, scaling == "density"
    values = power / resolution if is_density else power * options.front_end().noise_bandwidth
    order = np.fft.ifftshift(np.arange(axis.size))
    steps = axis.steps[order]
    if is_onesided:
        steps = np.arange(axis.shift, axis.size / 2 + 0.25)
        order = order[: len(steps)]
        values *= 1 + (axis.mirrors != np.arange(axis.size))
    return options.center_frequency + steps * resolution, values[..., order]
