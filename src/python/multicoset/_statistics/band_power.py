"""The error of a sum of powers, whose terms are correlated."""

from __future__ import annotations

import numpy as np

from .._solvers.interface import Solution
from .._solvers.stretches import Stretches
from .._support.checks import Array
from . import trust

# Powers one and two steps apart under a Hann window correlate by (2/3)² and (1/6)².
_HANN_CORRELATIONS = (4 / 9, 1 / 36)
# The correlation between subbands is measured in at most this many bins, and holds for the others.
_MOST_BINS = 64


def errors_of_sums(solution: Solution, stderr: Array, weights: Array) -> Array:
    """Return the standard error of ``weights @ power``, for weights of shape (sums, frequencies).

    The frequencies of one bin share a covariance, so their errors are correlated: mostly
    negatively, since their total is known well. Neighbouring bins are correlated by the window.
    """
    measured, model = solution.measured, solution.model
    terms = weights * stderr
    bound = terms.sum(axis=-1)  # that of perfectly correlated errors
    if not trust.determines_any(measured):
        return bound
    unit = bound.max() or 1.0
    mirrors = measured.front_end.axis.mirrors
    if measured.is_real:  # whose two sides are one measurement
        weights, terms = _folded(weights, mirrors), _folded(terms, mirrors)
    terms = terms / unit
    indices = measured.front_end.frequency_indices(measured.is_real)
    covariances, bins = measured.mean(), list(np.ndindex(solution.unknowns.shape[:-1]))
    variances, apart = np.zeros((2, len(weights)))
    for number in np.argsort((terms**2).sum(axis=0)[indices].sum(axis=1))[-_MOST_BINS:].tolist():
        here, covariance = indices[number], covariances[bins[number]]
        # A real signal's frequency is solved for on one side or on both, and counts once.
        copies = 1 + (measured.is_real & np.isin(mirrors[here], here) & (mirrors[here] != here))
        if (scale := covariance.diagonal().real.mean()) < np.finfo(float).tiny:
            continue
        x = solution.unknowns[bins[number]]
        stretches = Stretches.of(covariance / scale, measured.deviations(bins[number]) / scale)
        shares = weights[:, here] / copies * (scale / unit)
        variances += solution.solver.variances_of_sums(model, x / scale, stretches, shares)
        apart += (terms[:, here] ** 2 / copies).sum(axis=1)
    whole = (terms**2).sum(axis=1)
    if measured.bin_axes:
        for distance, correlation in enumerate(_HANN_CORRELATIONS, 1):
            whole += 2 * correlation * (terms * np.roll(terms, distance, axis=1)).sum(axis=1)
    if measured.is_real:
        whole = (whole + (terms[:, mirrors == np.arange(len(stderr))] ** 2).sum(axis=1)) / 2
    ratio = np.divide(variances, apart, out=np.ones_like(apart), where=apart > 0)
    return np.minimum(unit * np.sqrt(whole * ratio), bound)


def _folded(values: Array, mirrors: Array) -> Array:
    """Give each frequency its mirror image's value too, unless it is its own image."""
    return values + values[..., mirrors] * (mirrors != np.arange(len(mirrors)))
