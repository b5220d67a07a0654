"""The paper's other compressive solvers, each restricted to powers that are not negative."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .. import _core
from .._frontend.interface import FrontEnd
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .interface import Solver, record_by_record
from .least_squares import minimise
from .model import Model

_COSAMP_STEPS = 200
_IHT_STEPS = 2000
_LEAST_PROGRESS = 1e-12


class BasisPursuit(Solver):
    takes = ("tolerance",)

    def validate(self, pattern: Pattern) -> None:
        if self.tolerance is not None:
            self.tolerance = checks.non_negative("tolerance", self.tolerance)

    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        solve_one = partial(_least_l1, model, snapshots=snapshots, tolerance=self.tolerance)
        return record_by_record(solve_one, model, covariance)


class _Greedy(Solver):
    takes = ("sparsity",)
    sparsity: int

    def validate(self, pattern: Pattern) -> None:
        if self.sparsity is None:
            text = (
                'solver "{name}" needs {sparsity}, the number of occupied subbands '
                "(counting both sides of a real signal)"
            )
            raise ValueError(phrase(text, name=self.name))
        self.sparsity = checks.integer("sparsity", self.sparsity, 1, pattern.period)

    def require_suitable(self, front_end: FrontEnd, is_real: bool) -> None:
        if self.sparsity == 1 and front_end.has_real_covariance(is_real):
            raise ValueError(
                phrase("{sparsity} must be at least 2 for a real signal: it counts both sides")
            )


class CoSaMP(_Greedy):
    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        return record_by_record(partial(_cosamp, model, sparsity=self.sparsity), model, covariance)


class HardThresholding(_Greedy):
    def solve_covariances(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        return record_by_record(partial(_iht, model, sparsity=self.sparsity), model, covariance)


def _least_l1(
    model: Model, covariance: Array, snapshots: float, tolerance: float | None
) -> tuple[Array, bool]:
    """Minimise ``‖x‖₁`` subject to ``‖Ψ̃x − ũ‖ ≤ tolerance·‖ũ‖``.

    For x ≥ 0 the Lagrangian is an NNLS with every entry of h lowered by the multiplier, which is
    raised until the residual meets the tolerance. If even NNLS cannot meet it, that is the answer.
    """
    from scipy.optimize import brentq

    pairs = covariance[np.triu_indices(len(covariance), 1)]
    energy = 1 + np.vdot(pairs, pairs).real
    # By default, the noise that each entry of ũ has at unit power.
    allowed = (1 + len(pairs)) / snapshots
    if tolerance is not None:
        allowed = tolerance**2 * energy
    right_side = model.right_side(covariance)
    x, converged = np.zeros(model.size), True

    def excess(multiplier: float) -> float:
        nonlocal x, converged
        x, converged = minimise(model, right_side - multiplier, start=x)
        return float(energy + 2 * _objective(model, right_side, x) - allowed)

    if allowed < energy and excess(0) < 0:
        excess(brentq(excess, 0, right_side.max(), xtol=1e-14, rtol=1e-10, maxiter=500))
    return x, converged


def _cosamp(model: Model, covariance: Array, sparsity: int) -> tuple[Array, bool]:
    """Compressive sampling matching pursuit (Needell and Tropp), refitting after each pruning."""
    right_side = model.right_side(covariance)
    x, cost = np.zeros(model.size), 0.0
    for _ in range(_COSAMP_STEPS):
        gradient = np.where(x > 0, 0, right_side - model.gram_times(x))
        candidates = _strongest(model, gradient, 2 * sparsity) + x
        merged = _fit_support(model, right_side, candidates)
        pruned = _fit_support(model, right_side, _strongest(model, merged, sparsity))
        new_cost = _objective(model, right_side, pruned)
        if new_cost >= cost * (1 + _LEAST_PROGRESS):
            return x, True
        x, cost = pruned, new_cost
    return x, False


def _iht(model: Model, covariance: Array, sparsity: int) -> tuple[Array, bool]:
    """Iterative hard thresholding (Blumensath and Davies), refitting each new support.

    The refit zeroes the gradient on the support, so the step is the longest of a halving sequence
    that lowers the residual.
    """
    right_side = model.right_side(covariance)
    x, cost = np.zeros(model.size), 0.0
    for _ in range(_IHT_STEPS):
        direction = model.multiplicity * (right_side - model.gram_times(x))
        if not direction.max() > _LEAST_PROGRESS * right_side.max():
            return x, True
        step = 4 / direction.max()
        while True:
            kept = _strongest(model, x + step * direction, sparsity)
            trial = _fit_support(model, right_side, kept)
            new_cost = _objective(model, right_side, trial)
            if new_cost < cost * (1 + _LEAST_PROGRESS):
                break
            step /= math.sqrt(2)
            if step * direction.max() <= x[x > 0].min(initial=1) / 2:
                return x, True
        x, cost = trial, new_cost
    return x, False


def _objective(model: Model, right_side: Array, x: Array) -> float:
    return float(x @ (model.gram_times(x) / 2 - right_side))


def _strongest(model: Model, x: Array, subbands: int) -> Array:
    """Keep the positive entries with the most power per subband, up to this many subbands."""
    order = np.argsort(-x / model.multiplicity, kind="stable")
    kept = order[np.cumsum(model.multiplicity[order]) <= subbands]
    result = np.zeros_like(x)
    result[kept] = np.maximum(x[kept], 0)
    return result


def _fit_support(model: Model, right_side: Array, guide: Array) -> Array:
    """Solve NNLS over the unknowns where `guide` is positive."""
    support = np.flatnonzero(guide > 0)
    x = np.zeros(model.size)
    if support.size:
        gram = _core.GramMatrix.dense(model.gram_block(support), model.rank)
        x[support] = gram.nnls(right_side[support], None, 1)[0]
    return x
