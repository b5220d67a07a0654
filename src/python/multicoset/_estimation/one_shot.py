"""Estimates from a whole record."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _checks, _samples, _solvers
from .._calibration import Calibration
from .._filter_bank import FilterBank
from .._patterns.pattern import Pattern
from .._runtime import thread_count
from .._stages import sample
from .analysers import Analyser, analyser_for
from .evidence import Evidence
from .spectrum import Spectrum
from .totals import batch_length, edges_between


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
    groups = analyser.require_groups(block.length)
    edges = edges_between(0, groups, batch_length(groups, batches))
    sums = analyser.sums(block, edges, workers)
    return Evidence.between(analyser, block.is_real, block.length, edges, sums)
