"""Estimates from a whole record."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _solvers
from .._covariance import distributed, lazy
from .._covariance.sample_covariance import SampleCovariance
from .._covariance.stream import require_streaming
from .._frontend.filter_bank import FilterBank
from .._frontend.interface import FrontEnd
from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.runtime import thread_count
from .._support.warnings import RecordingWarning, warn
from .solving import solve
from .spectrum import Spectrum
from .stages import sample

_LARGE_SHARE = 0.25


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
    grid: str = "centres",
) -> Spectrum:
    """Estimate a stationary signal's power spectrum from its multi-coset samples.

    Aligns the channels, measures their covariance R, and solves ``R = A diag(power) Aᴴ`` with
    ``A[a, m] = exp(2πj·c_a·m/L)``. Subband m is centred on ``m·fs/L``, and is ``fs/L`` wide.

    Parameters
    ----------
    y : (..., q, N) array_like
        ``y[a, n] = x[n*L + c_a]``: real or complex, of any numeric type and memory layout. It is
        taken at face value, and never copied whole. A Dask, Zarr or HDF5 array is read chunk by
        chunk, as is an xarray that wraps one.
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    solver : {"nnls", "ls", "ml", "adaptive", "l1", "cosamp", "iht"}
        Non-negative or plain least squares, maximum likelihood (for weak signals beside strong
        ones), the adaptive solver (for real signals that are read in decibels), or one of three
        compressive solvers. For signals that hop or sweep, `survey` gives a better spectrum.
    sparsity : int, optional
        For "cosamp" and "iht": the occupied subbands, counting both sides of a real signal.
    tolerance : float, optional
        For "l1": the residual to allow, relative to ``‖ũ‖``. By default, the expected noise.
    center_frequency : float
        Added to the frequencies.
    filter_bank : FilterBank, optional
        By default, ``FilterBank.for_length(N)``. `FilterBank.ideal` suits short records.
    calibration : Calibration, optional
        The sampler's faults, to be undone.
    zoom : int
        Frequencies per subband. Above 1, the result estimates Welch's with ``nperseg = L * zoom``.
    full_rate : bool
        Take `y` as a full-rate signal of shape (..., n), and read only the pattern's samples.
    workers : int, optional
        Threads, by default one for each core. The result does not depend on it.
    grid : {"centres", "edges"}
        With "edges", subband m covers ``[m, m + 1)·fs/L``, and zoom divides that evenly.

    Returns
    -------
    Spectrum
        The two-sided power at ``L * zoom`` frequencies, with the batch dimensions of `y` in front.

    Warns
    -----
    RankWarning
        If the pattern lacks full rank and the answer cannot be trusted.
    ConvergenceWarning
        If the solver reached its iteration limit.
    RecordingWarning
        If the default filters leave out a quarter of the record or more.

    Examples
    --------
    A tone of amplitude 2 has a power of 4:

    >>> pattern = mc.design_pattern(64)
    >>> x = 2 * np.exp(2j * np.pi * -250e6 / 2e9 * np.arange(64_000))
    >>> s = mc.estimate(mc.sample(x, pattern), pattern, fs=2e9)
    >>> float(s.frequencies[s.power.argmax()]), round(float(s.power.max()), 2)
    (-250000000.0, 4.0)
    """
    method = _solvers.choose(solver, pattern, sparsity, tolerance)
    options = Options(
        pattern,
        fs,
        center_frequency,
        filter_bank,
        calibration,
        zoom,
        None,
        method.separates_bursts,
        grid,
    )
    threads = thread_count(workers)
    if (array := lazy.unwrapped(y)) is not None:
        chunked = lazy.Chunked(array, pattern, full_rate)
        front_end = options.front_end()
        method.require_suitable(front_end, chunked.is_real)
        require_streaming(front_end)
        if blocks.is_dask_array(array):
            kept = sample(array, pattern) if full_rate else array
            measured = distributed.gather(kept, chunked, options, workers)
        else:
            measured = lazy.measure(chunked, options, threads)
    else:
        block = blocks.as_block(y, pattern, full_rate)
        front_end = options.front_end(block.length)
        method.require_suitable(front_end, block.is_real)
        if filter_bank is None and options.zoom == 1:
            _warn_if_wasteful(front_end, block.length)
        measured = SampleCovariance.of(block, front_end, threads, bursts=options.bursts)
    return solve(measured, method, options, threads)


def _warn_if_wasteful(front_end: FrontEnd, samples: int) -> None:
    cure = "filter_bank=FilterBank.ideal() uses them all"
    try:
        used = front_end.require_groups(samples) * front_end.stride + front_end.corrections.spread
    except ValueError as error:
        raise ValueError(f"{error}; {cure}" if samples else error) from None
    if (lost := samples - used) >= _LARGE_SHARE * samples:
        text = f"the filters' ends take {lost} of the {samples} samples per channel"
        warn(f"{text}; {cure}", RecordingWarning)
