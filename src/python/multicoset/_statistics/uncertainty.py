"""Standard errors, by passing the covariance's scatter through a linearised solver."""

from __future__ import annotations

import math

import numpy as np

from .._covariance.sample_covariance import simulated_deviations
from .._solvers import least_squares_errors
from .._solvers.interface import Solution, Solver
from .._solvers.model import Model
from .._solvers.stretches import Stretches, batches
from .._support.checks import Array
from . import trust

# An answer that uses this share of the rank is fitting a floor. NNLS on a floor uses all of it,
# and the likelihood a little less. The tests of coverage check it.
_SATURATED = 0.8
# Solving again for every stretch would take over half a minute beyond this `active_set_work`.
_MOST_RESAMPLED_WORK = 2e9
# Instead, powers of this many standard errors are fitted together, up to this many of them, whose
# matrix takes a fraction of a second to invert.
_SIGNIFICANT = 3
_MOST_FITTED = 1024


def standard_errors(solution: Solution, *, gaussian: bool = False, workers: int = 1) -> Array:
    """Return the standard error of each power, from the stretches unless `gaussian` or too few."""
    solver, measured, model = solution.solver, solution.measured, solution.model
    unknowns, period = solution.unknowns.reshape(-1, model.size), model.pattern.period
    gaussian = gaussian or math.isinf(measured.degrees_of_freedom)
    needs_constraint = solver.is_constrained and not trust.determines_any(measured)
    errors = np.empty((len(unknowns), period))
    for run, powers, stretches in batches(measured):
        x = unknowns[run] / np.where(powers > 0, powers, 1)[:, None]
        if needs_constraint:
            variances = _constrained_variances(solution, x, stretches, gaussian, workers)
        elif gaussian:
            covariances, snapshots = stretches.covariances, measured.snapshots
            variances = solver.gaussian_variances(model, x, covariances, snapshots, workers)
        else:
            variances = solver.scatter_variances(model, x, stretches, workers)
        errors[run] = powers[:, None] * np.sqrt(variances)
    errors = measured.arrange(errors.reshape(*solution.unknowns.shape[:-1], period))
    return errors * measured.front_end.error_factors(measured.is_real) if gaussian else errors


def _constrained_variances(
    solution: Solution, x: Array, stretches: Stretches, gaussian: bool, workers: int
) -> Array:
    """Below full rank it is the constraint that determines the answer, so it cannot be left out."""
    solver, measured, model = solution.solver, solution.measured, solution.model
    variances = np.zeros((len(x), model.pattern.period))
    is_large = model.active_set_work > _MOST_RESAMPLED_WORK
    if is_large and gaussian:
        variances = least_squares_errors.gaussian_variances(
            model, stretches.covariances, measured.snapshots, workers
        )
    elif is_large:
        variances = least_squares_errors.scatter_variances(model, stretches)
    for i in np.flatnonzero(stretches.scales).tolist():
        covariance = stretches.covariances[i]
        if is_large:
            variances[i] = _fitted_variance(model, x[i], variances[i])
        else:
            if gaussian:
                deviations = simulated_deviations(covariance, measured.snapshots)
            else:
                deviations = stretches.deviations(i)
            variances[i] = _resampled_variance(solver, model, x[i], covariance, deviations, workers)
        variances[i] += _floor_spike(model.power(x[i]), measured.front_end.pattern.rank) ** 2
    return variances


def _resampled_variance(
    solver: Solver, model: Model, x: Array, covariance: Array, deviations: Array, workers: int
) -> Array:
    """Solve again on perturbed covariances."""
    nearby = covariance + math.sqrt(len(deviations)) * deviations
    moved = solver.solve_nearby(model, x, covariance, nearby, workers)
    variance = np.mean(model.power(moved - x) ** 2, axis=0)
    # A subband that happened to stay at zero in every draw is no more certain than the others.
    empty = model.power(x) == 0
    return np.maximum(variance, variance[empty].mean() if empty.any() else 0)


def _fitted_variance(model: Model, x: Array, of_least_norm: Array) -> Array:
    """Return the variance of a least-squares fit to the significant subbands, and any one more.

    The least-norm answer keeps only rank/size of a lone subband's power, and so of its error.
    Significant subbands that resemble each other then inflate one another's variance.
    """
    variance = of_least_norm * (model.size / model.rank) ** 2
    strongest = np.argsort(-x)[: min(_MOST_FITTED, model.rank)]
    errors = model.unknowns(np.sqrt(variance))
    support = strongest[x[strongest] > _SIGNIFICANT * errors[strongest]]
    inflation = np.ones(model.size)
    if support.size:
        gram = model.gram_block(support)
        scale = np.sqrt(gram.diagonal())
        values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
        inflation[support] = vectors**2 @ (1 / np.maximum(values, np.finfo(float).eps))
    return variance * model.power(inflation * model.multiplicity)


def _floor_spike(power: Array, rank: int) -> float:
    """Return the typical height of the spikes into which a rank-deficient pattern breaks a floor.

    Where they fall is arbitrary, so every subband is uncertain by about that much. The upper
    quartile is taken, since the few tall spikes are what raise false alarms.
    """
    spikes = np.sort(power[power > 0])
    minor = spikes[spikes.cumsum() <= trust.NEGLIGIBLE_SHARE * spikes.sum()]
    has_floor = minor.size and len(spikes) >= _SATURATED * rank
    return float(np.quantile(minor, 0.75)) if has_floor else 0.0
