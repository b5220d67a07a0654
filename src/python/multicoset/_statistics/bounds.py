"""The error to expect, before any samples are taken."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _solvers
from .._frontend.filter_bank import FilterBank
from .._sampler.pattern import Pattern
from .._solvers.model import model_for
from .._support import checks
from .._support.checks import Array


def expected_stderr(
    pattern: Pattern, power: ArrayLike, samples: float, *, solver: str = "ml", real: bool = False
) -> Array:
    """Return the standard error to expect in each subband's power.

    For ``solver="ml"`` this is the Cramér–Rao bound for a Gaussian signal that is flat within each
    subband. For "ls" it is the error of least squares, which "nnls" does not exceed on average.
    The filters pass about 1% of a full subband's power to each neighbour; include that in `power`
    where it matters.

    Parameters
    ----------
    pattern : Pattern
        If it lacks full rank, the errors are those of a solver that knows which powers are zero.
    power : (L,) array_like
        The expected spectrum, noise included, laid out as `Spectrum.power`.
    samples : int
        N, the samples per channel. Errors fall as ``1/√N``.
    solver : {"ml", "ls", "nnls"}
        The solver whose error is wanted. That of "ml" is the Cramér–Rao bound.
    real : bool
        Whether the signal is real, in which case `power` must be symmetric.

    Returns
    -------
    (L,) ndarray
        The standard errors, in the units of `power`.

    Examples
    --------
    With every sample kept, each subband's relative error is ``1/√N``:

    >>> mc.expected_stderr(mc.Pattern(4, range(4)), [1, 1, 5, 1], 10_000).round(4).tolist()
    [0.01, 0.01, 0.05, 0.01]
    """
    checks.instance("pattern", pattern, Pattern)
    samples = checks.positive("samples", samples)
    known = [name for name, kind in _solvers.SOLVERS.items() if kind.has_error_formula]
    if solver not in known:
        raise ValueError(f"solver must be one of {', '.join(map(repr, known))}, got {solver!r}")
    method = _solvers.choose(solver, pattern)
    expected = checks.finite_reals("power", power)
    if expected.shape != (pattern.period,):
        raise ValueError(f"power must have shape ({pattern.period},), got {expected.shape}")
    if expected.min() < 0 or not expected.any():
        raise ValueError("power must not be negative or all zero; it is not in decibels")
    model = model_for(pattern, bool(real))
    scale = expected.sum()
    x = model.unknowns(expected / scale)
    if not np.allclose(model.power(x), expected / scale, rtol=1e-6, atol=0):
        raise ValueError("power must be symmetric about zero frequency for a real signal")
    support = None if model.is_determined else np.flatnonzero(x)
    if support is not None and (
        not method.is_constrained or np.linalg.matrix_rank(model.gram_rows(support)) < len(support)
    ):
        raise ValueError(
            f"the pattern has rank {pattern.rank} of {pattern.period}, so no record is long "
            f'enough for "{solver}" to determine this spectrum; use more channels'
        )
    covariance = model.covariance(x)
    if support is None:
        variances = method.gaussian_variances(model, x[None], covariance[None], samples, 1)[0]
    else:
        variances = method.variances_on(support, model, x, covariance) / samples
    return scale * np.sqrt(variances)


def required_samples(
    pattern: Pattern,
    power: ArrayLike,
    relative_error: float,
    *,
    solver: str = "ml",
    real: bool = False,
) -> int:
    """Return the length of record that measures every subband to a relative error.

    Parameters
    ----------
    pattern : Pattern
        If it lacks full rank, the errors are those of a solver that knows which powers are zero.
    power : (L,) array_like
        The expected spectrum, noise included, laid out as `Spectrum.power`.
    relative_error : float
        The largest `expected_stderr` to allow, over the subband's power. Subbands with no power
        are exempt.
    solver : {"ml", "ls", "nnls"}
        The solver whose error is wanted. That of "ml" is the Cramér–Rao bound.
    real : bool
        Whether the signal is real, in which case `power` must be symmetric.

    Returns
    -------
    int
        N, the samples per channel, including those that the default filter uses up.

    Examples
    --------
    >>> mc.required_samples(mc.Pattern(4, range(4)), [1, 1, 5, 1], 0.03)
    1144
    """
    relative_error = checks.positive("relative_error", relative_error)
    errors = expected_stderr(pattern, power, 1, solver=solver, real=real)
    expected = np.asarray(power, dtype=float)
    with np.errstate(over="ignore"):
        worst = (errors[expected > 0] / expected[expected > 0]).max()
    if not worst < 1e100 * relative_error:
        raise ValueError("no record is long enough for this relative_error in the weakest subband")
    return math.ceil((worst / relative_error) ** 2) + FilterBank().taps
