"""Standard errors, by passing the covariance's scatter through a linearised solver."""

from __future__ import annotations

import math

import numpy as np

from .._covariance.sample_covariance import simulated_deviations
from .._solvers.interface import Solution, Solver
from .._solvers.model import Model
from .._support.checks import Array
from . import trust

# An answer that uses this share of the rank is fitting a floor. NNLS on a floor uses all of it,
# and the likelihood a little less. Chosen by judgement, and checked by the tests of coverage.
_SATURATED = 0.8


def standard_errors(solution: Solution, *, gaussian: bool = False) -> Array:
    """Return the standard error of each power, from the stretches unless `gaussian` or too few."""
    solver, measured, model, x = (
        solution.solver,
        solution.measured,
        solution.model,
        solution.unknowns,
    )
    covariance = measured.mean()
    gaussian = gaussian or math.isinf(measured.degrees_of_freedom)
    needs_constraint = solver.is_constrained and not trust.determines_any(measured)
    errors = np.zeros((*x.shape[:-1], model.pattern.period))
    for record in np.ndindex(x.shape[:-1]):
        scale = covariance[record].diagonal().real.mean()
        if scale < np.finfo(float).tiny:
            continue
        unit, answer = covariance[record] / scale, x[record] / scale
        if needs_constraint:
            if gaussian:
                deviations = simulated_deviations(unit, measured.snapshots)
            else:
                deviations = measured.deviations(record) / scale
            variance = _resampled_variance(solver, model, answer, unit, deviations)
            variance += _floor_spike(model.power(answer), measured.front_end.pattern.rank) ** 2
        elif gaussian:
            variance = solver.linearise(model, answer, unit).gaussian_variance(measured.snapshots)
        else:
            linear = solver.linearise(model, answer, unit)
            variance = linear.scatter(measured.deviations(record) / scale)
        errors[record] = scale * np.sqrt(variance)
    errors = measured.arrange(errors)
    return errors * measured.front_end.error_factors(measured.is_real) if gaussian else errors


def _resampled_variance(
    solver: Solver, model: Model, x: Array, covariance: Array, deviations: Array
) -> Array:
    """Solve again on perturbed covariances.

    Below full rank it is the constraint that determines the answer, so it cannot be left out.
    """
    nearby = covariance + math.sqrt(len(deviations)) * deviations
    variance = np.mean(model.power(solver.solve_nearby(model, x, covariance, nearby) - x) ** 2, 0)
    # A subband that happened to stay at zero in every draw is no more certain than the others.
    empty = model.power(x) == 0
    return np.maximum(variance, variance[empty].mean() if empty.any() else 0)


def _floor_spike(power: Array, rank: int) -> float:
    """Return the typical height of the spikes into which a rank-deficient pattern breaks a floor.

    Where they fall is arbitrary, so every subband is uncertain by about that much. The upper
    quartile is taken, since the few tall spikes are what raise false alarms.
    """
    spikes = np.sort(power[power > 0])
    minor = spikes[spikes.cumsum() <= trust.NEGLIGIBLE_SHARE * spikes.sum()]
    has_floor = minor.size and len(spikes) >= _SATURATED * rank
    return float(np.quantile(minor, 0.75)) if has_floor else 0.0
