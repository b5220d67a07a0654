"""What every solver offers, with the parts that the least-squares family shares."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._covariance.sample_covariance import SampleCovariance
from .._frontend.interface import FrontEnd
from .._sampler.pattern import Pattern
from .._support.checks import Array
from . import least_squares_errors
from .jacobian import Jacobian
from .model import Model, model_for
from .stretches import Stretches


class Posterior(NamedTuple):
    """The errors of a solver with a prior. Each has the shape of its unknowns."""

    spread: Array  # the posterior standard deviation
    alone: Array  # each unknown's estimate without its own prior, the others keeping theirs
    alone_error: Array


class Solution(NamedTuple):
    """A solver's answer, with what it was found from."""

    solver: Solver
    measured: SampleCovariance
    unknowns: Array  # (..., *bins, model.size)
    converged: bool
    posterior: Posterior | None = None  # in place of the errors of a linearised solver

    @property
    def model(self) -> Model:
        return model_of(self.measured)

    @property
    def power(self) -> Array:
        """Laid out as `Spectrum.power`."""
        return self.measured.arrange(self.model.power(self.unknowns))


def model_of(measured: SampleCovariance) -> Model:
    return model_behind(measured.front_end, measured.is_real)


def model_behind(front_end: FrontEnd, is_real: bool) -> Model:
    is_real = front_end.has_real_covariance(is_real)
    return model_for(front_end.true_pattern, is_real, front_end.subband_shift)


class Solver(ABC):
    """A solver for one pattern. Its options are checked when it is made.

    Other code tests the attributes below, and never the solver's name.
    """

    takes: tuple[str, ...] = ()  # the options that it accepts
    is_constrained = True  # powers are never negative, which can make a sparse answer unique
    nulls_emitters = False  # a strong emitter's estimation noise stays out of weak subbands
    has_error_formula = False  # `gaussian_variances` predicts the error, given the true spectrum
    separates_bursts = False  # it uses `SampleCovariance.states`, so those should be kept
    is_nnls = False  # the answer minimises ‖Ψ̃x − ũ‖ over x ≥ 0

    def __init__(
        self,
        name: str,
        pattern: Pattern,
        sparsity: int | None = None,
        tolerance: float | None = None,
    ) -> None:
        self.name, self.sparsity, self.tolerance = name, sparsity, tolerance
        self.validate(pattern)

    def validate(self, pattern: Pattern) -> None:  # noqa: B027
        """Refuse options or a pattern that this solver cannot work with."""

    def require_suitable(self, front_end: FrontEnd, is_real: bool) -> None:  # noqa: B027
        """Refuse what depends on the front end or on the kind of samples too."""

    def solve(self, measured: SampleCovariance, workers: int) -> Solution:
        model = model_of(measured)
        self.require_suitable(measured.front_end, measured.is_real)
        found = self.solve_covariances(model, measured.mean(), measured.snapshots, workers)
        return Solution(self, measured, *found)

    @abstractmethod
    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        """Return unknowns (..., model.size) for covariances (..., q, q), and if all converged."""

    def scatter_variances(
        self, model: Model, x: Array, stretches: Stretches, workers: int
    ) -> Array:
        """Return each subband's variance, for each row of `x`, from the stretches' scatter.

        Like the next three, this linearises the solver about `x` (the delta method), leaves out the
        constraint x ≥ 0, and takes covariances of unit or zero power.
        """
        return least_squares_errors.scatter_variances(model, stretches)

    def variances_of_sums(
        self, model: Model, x: Array, stretches: Stretches, weights: Array
    ) -> Array:
        """Return the variances of ``weights @ power`` for one covariance, from the scatter."""
        changes = least_squares_errors.powers_of(model, stretches.deviations(0))
        return ((changes @ weights.T) ** 2).sum(axis=0)

    def gaussian_variances(
        self, model: Model, x: Array, covariances: Array, snapshots: float, workers: int
    ) -> Array:
        """Return each subband's variance, for each row of `x`, if the snapshots are Gaussian."""
        return least_squares_errors.gaussian_variances(model, covariances, snapshots, workers)

    def variances_on(self, support: Array, model: Model, x: Array, covariance: Array) -> Array:
        """Return them for one Gaussian snapshot, if only the unknowns in `support` may vary."""
        # Ψ̃ has each pair of channels once, and one row for the diagonal's mean.
        diagonal = math.sqrt(2 / model.pattern.channels)
        jacobian = Jacobian(model, model.steering / 2**0.25, support, diagonal)
        shift = math.sqrt(2) * least_squares_errors.shift_of(model)
        return jacobian.gaussian_variances(covariance, shift) / 2

    def solve_nearby(
        self, model: Model, x: Array, covariance: Array, nearby: Array, workers: int
    ) -> Array:
        """Return the constrained answers for covariances close to the one that gave `x`.

        NNLS stands in for the compressive solvers.
        """
        sides = model.right_side(nearby)
        return model.compiled_gram.nnls(sides, np.broadcast_to(x, sides.shape), workers)[0]

    def unclipped(self, model: Model, x: Array, covariance: Array) -> Array:
        """Return unknowns in which a noise floor's lower half is not clipped at zero."""
        return model.invert(model.right_side(covariance))


def record_by_record(
    solve_one: Callable[[Array], tuple[Array, bool]], model: Model, covariance: Array
) -> tuple[Array, bool]:
    """Apply a solver for one covariance of unit power to batches of any scale."""
    x = np.zeros((*covariance.shape[:-2], model.size))
    converged = True
    for record in np.ndindex(x.shape[:-1]):
        scale = covariance[record].diagonal().real.mean()
        if scale >= np.finfo(float).tiny:
            solution, done = solve_one(covariance[record] / scale)
            x[record] = scale * solution
            converged &= done
    return x, converged
