"""Each stage of the method alone, to replace one line of a prototype."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._covariance import lazy
from .._frontend.filter_bank import FilterBank, IdealBank
from .._frontend.ideal import IdealFrontEnd
from .._frontend.subbands import identity_bank
from .._sampler import blocks, lags
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.runtime import thread_count

_MAX_MATRIX_ENTRIES = 1 << 29
_ITERATIONS_PER_COLUMN = 30


def sample(x: ArrayLike, pattern: Pattern) -> Array:
    """Return the pattern's samples of a full-rate signal: ``y[..., a, n] = x[..., n*L + c_a]``.

    Parameters
    ----------
    x : (..., n) array_like
        The signal. A last, incomplete period is left out. A Dask array stays lazy.
    pattern : Pattern
        Its offsets must be integers.

    Returns
    -------
    (..., q, n // L) ndarray
        The samples, with the dtype of `x`.

    Examples
    --------
    >>> mc.sample(np.arange(12), mc.Pattern(4, [3, 0])).tolist()
    [[3, 7, 11], [0, 4, 8]]
    """
    checks.instance("pattern", pattern, Pattern)
    offsets = blocks.whole_offsets(pattern)
    if blocks.is_dask_array(x):
        lazy.Chunked(x, pattern, full_rate=True)  # which refuses chunks of unknown size
        stop = x.shape[-1] // pattern.period * pattern.period
        return np.stack([x[..., c : stop : pattern.period] for c in offsets], axis=-2)
    periods = blocks.fold(checks.numbers("x", x), pattern).swapaxes(-1, -2)
    # Gathering period by period reads x once. np.take is faster, but copies a strided x whole.
    kept = periods.take(offsets, axis=-1) if periods.flags.c_contiguous else periods[..., offsets]
    return kept.swapaxes(-1, -2)


def measurement_matrix(pattern: Pattern) -> Array:
    """Return the paper's Ψ̃, such that ``ũ = Ψ̃ @ spectrum.power``.

    The estimator itself never forms this matrix.

    Parameters
    ----------
    pattern : Pattern
        The sampler's period and offsets.

    Returns
    -------
    (q(q−1)+1, L) ndarray
        Row 0 is all ones, and stands for the mean of R's diagonal. The real parts and then the
        imaginary parts of ``exp(+2πj·(c_a − c_b)·m/L)`` follow, for the pairs
        ``np.triu_indices(q, 1)``. Columns follow `Spectrum.frequencies`, which reverses the
        paper's order.

    Examples
    --------
    >>> mc.measurement_matrix(mc.Pattern(7, [0, 1, 3])).shape
    (7, 7)
    """
    checks.instance("pattern", pattern, Pattern)
    period, channels = pattern.period, pattern.channels
    if channels**2 * period > _MAX_MATRIX_ENTRIES:
        raise ValueError(
            f"Ψ̃ for {channels} channels and period {period} would take over 4 GiB; "
            "estimate() and Pattern.rank work without it"
        )
    first, second = np.triu_indices(channels, 1)
    offsets = np.array(pattern.offsets)
    bands = lags.band_columns(period)
    pairs = lags.steering(period, offsets[first] - offsets[second], bands[0])
    pairs[:, :1] += lags.steering(period, offsets[first] - offsets[second], bands[1, :1])
    pairs[:, :1] /= 2
    return np.vstack([np.ones(period), pairs.real, pairs.imag])


def fractional_delay(
    y: ArrayLike,
    pattern: Pattern,
    *,
    filter_bank: FilterBank | None = None,
    workers: int | None = None,
) -> Array:
    """Return the channels with their offsets undone, so that all sample the same instants.

    Parameters
    ----------
    y : (..., q, N) array_like
        The samples, with a row for each channel, as for `estimate`.
    pattern : Pattern
        The sampler's period and offsets.
    filter_bank : FilterBank, optional
        By default, ``FilterBank.for_length(N)``.
    workers : int, optional
        Threads, by default one for each core. The result does not depend on it.

    Returns
    -------
    ndarray
        For a bank that oversamples by U/D, it has shape (..., q, U * ((N - span) // D + 1)), and
        output n is the signal at Nyquist sample ``L * (taps/2 + n*D/U)``. The ideal bank keeps the
        shape, and its output n is at ``L * n``. It is single precision if that holds `y` exactly,
        and else double.

    Examples
    --------
    >>> pattern = mc.Pattern(8, [0, 3, 5])
    >>> z = mc.fractional_delay(mc.sample(np.cos(0.1 * np.arange(8000)), pattern), pattern)
    >>> bool(np.allclose(z, np.cos(0.1 * 8 * (16 + 7 / 8 * np.arange(z.shape[-1]))), atol=1e-3))
    True
    """
    block = blocks.as_block(y, pattern)
    bank = FilterBank.for_length(block.length) if filter_bank is None else filter_bank
    checks.instance("filter_bank", bank, FilterBank)
    blocks.require_length(block.length, bank.span, f"a filter of {bank.taps} taps")
    block.require_finite()
    if isinstance(bank, IdealBank):
        z = IdealFrontEnd(pattern, bank, None, 0.0).aligned(block, thread_count(workers))
        precision = np.result_type(block.array.dtype, np.float32)
        return np.ascontiguousarray(z.real if block.is_real else z, precision)
    compiled = _core.FilterBank(bank.coefficients(pattern), bank.oversampling[1])
    return compiled.delay(block.array, thread_count(workers))


def correlate(z: ArrayLike, *, workers: int | None = None) -> Array:
    """Return the sample covariance ``z @ z.conj().T / N``.

    Parameters
    ----------
    z : (..., q, N) array_like
        Aligned channels, as from `fractional_delay`.
    workers : int, optional
        Threads, by default one for each core. The result does not depend on it.

    Returns
    -------
    (..., q, q) ndarray
        The covariance, in double precision.

    Examples
    --------
    >>> mc.correlate([[1, 1], [1, -1]]).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    array = checks.numbers("z", z)
    if array.ndim < 2 or not 0 < array.shape[-2] <= checks.MAX_CHANNELS:
        raise ValueError(
            f"z must have shape (..., q, N) with 1 to {checks.MAX_CHANNELS} channels, got "
            f"{array.shape}; if time runs down the rows, pass the transpose"
        )
    length = array.shape[-1]
    blocks.require_length(length, 1, "a correlation")
    identity = identity_bank(array.shape[-2], _core.active_target())
    sums, in_range = identity.covariances(array, [0, length], None, None, thread_count(workers))
    if not in_range:
        blocks.Block(array).require_in_range(sums)
    return sums[..., 0, :, :] / length


def nnls(
    A: ArrayLike, b: ArrayLike, maxiter: int | None = None, *, atol: float | None = None
) -> tuple[Array, float]:
    """Minimise ``‖A x − b‖₂`` over ``x ≥ 0``, as `scipy.optimize.nnls` does.

    Lawson and Hanson's active-set method, on a QR factorisation that it updates. Columns are
    scaled to unit length, so their units do not matter. Where the minimiser is not unique, it may
    differ from SciPy's, with the same residual.

    Parameters
    ----------
    A : (m, n) array_like
        A real matrix.
    b : (m,) or (m, 1) array_like
        The real right side.
    maxiter : int, optional
        The most least-squares solves to allow, by default ``30 * n``. Past it, `RuntimeError`.
    atol : float, optional
        Accepted because some versions of SciPy take it, and without effect: the tolerance here
        follows from the rounding error, so the result is as close to optimal as that allows.

    Returns
    -------
    x : (n,) ndarray
        The minimiser.
    rnorm : float
        ``‖A x − b‖₂``, recomputed from `x`.

    Examples
    --------
    >>> x, rnorm = mc.nnls([[1, 0], [1, 0], [0, 1]], [2, 1, -1])
    >>> x.round(6).tolist(), round(rnorm**2, 6)
    ([1.5, 0.0], 1.5)
    """
    matrix, vector = checks.numbers("A", A), checks.numbers("b", b)
    if vector.ndim == 2 and vector.shape[1] == 1:
        vector = vector[:, 0]
    if matrix.ndim != 2 or vector.shape != matrix.shape[:1]:
        raise ValueError(
            f"A must have shape (m, n) and b shape (m,), got {matrix.shape} and {vector.shape}"
        )
    if "c" in (matrix.dtype.kind, vector.dtype.kind):
        raise TypeError("A and b must be real; stack their real and imaginary parts as rows")
    if atol is not None:
        checks.non_negative("atol", atol)
    limit = _ITERATIONS_PER_COLUMN * matrix.shape[1]
    if maxiter is not None:
        limit = min(checks.integer("maxiter", maxiter, 0), 1 << 62) or limit
    x, rnorm, finite, converged = _core.dense_nnls(matrix, vector, limit)
    if not finite:
        checks.finite_reals("A", matrix)
        checks.finite_reals("b", vector)
        raise ValueError("A and b are too large or too far apart for float64; rescale them")
    if not converged:
        raise RuntimeError(f"Maximum number of iterations reached ({limit}); raise maxiter.")
    return x, rnorm
