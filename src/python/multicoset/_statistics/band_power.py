"""The error of a sum of powers, whose terms are correlated."""

from __future__ import annotations

import numpy as np

from .._solvers.interface import Solution
from .._support.checks import Array
from . import trust

# Powers one and two steps apart under a Hann window correlate by (2/3)² and (1/6)².
_HANN_CORRELATIONS = (4 / 9, 1 / 36)
# The correlation between subbands is measured in at most this many bins, and holds for the others.
_MOST_BINS = 64


def errors_of_sums(solution: Solution, stderr: Array, weights: Array) -> Array:
    """Return the standard error of ``weights @ power``, for weights of shape (sums, frequencies).

    The frequencies of one bin share a covariance, so their errors are correlated: mostly against
    each other, since their total is known well. Neighbouring bins are correlated by the window.
    """
    measured, model = solution.measured, solution.model
    terms = weights * stderr
    in_step = terms.sum(axis=-1)  # as if all erred together, which no correlation can exceed
    if not trust.determines_any(measured):
        return in_step
    unit = in_step.max() or 1.0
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
        linear = solution.solver.linearise(model, x / scale, covariance / scale)
        deviations = measured.deviations(bins[number]) / scale
        changes = model.power(linear.inverse.apply(linear.right_side(deviations))) * (scale / unit)
        variances += ((changes @ (weights[:, here] / copies).T) ** 2).sum(axis=0)
        apart += (terms[:, here] ** 2 / copies).sum(axis=1)
    whole = (terms**2).sum(axis=1)
    if measured.bin_axes:
        for distance, correlation in enumerate(_HANN_CORRELATIONS, 1):
            whole += 2 * correlation * (terms * np.roll(terms, distance, axis=1)).sum(axis=1)
    if measured.is_real:
        whole = (whole + (terms[:, mirrors == np.arange(len(stderr))] ** 2).sum(axis=1)) / 2
    ratio = np.divide(variances, apart, out=np.ones_like(apart), where=apart > 0)
    return np.minimum(unit * np.sqrt(whole * ratio), in_step)


def _folded(values: Array, mirrors: Array) -> Array:
    """Give each frequency its mirror image's value too, unless it is its own image."""
    return values + values[..., mirrors] * (mirrors != np.arange(len(mirrors)))
