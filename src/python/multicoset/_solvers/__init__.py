"""The solvers by name."""

from __future__ import annotations

from typing import NamedTuple

from .. import _checks
from .._checks import Array
from .._patterns.pattern import Pattern
from .._warnings import ConvergenceWarning, warn
from . import least_squares, likelihood, sparse
from .interface import Settings, Solver
from .model import Model

SOLVERS: dict[str, Solver] = {
    "nnls": least_squares.non_negative,
    "ls": least_squares.least_squares,
    "ml": likelihood.maximum_likelihood,
    "l1": sparse.l1,
    "cosamp": sparse.cosamp,
    "iht": sparse.iht,
}
GREEDY = ("cosamp", "iht")


class Method(NamedTuple):
    """A solver with its checked options."""

    name: str
    sparsity: int | None = None
    tolerance: float | None = None

    def solve(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        if self.sparsity == 1 and model.is_real:
            raise ValueError("sparsity must be at least 2 for a real signal: it counts both sides")
        settings = Settings(snapshots, workers, self.sparsity, self.tolerance)
        x, converged = SOLVERS[self.name](model, covariance, settings)
        if not converged:
            warn(
                f'solver "{self.name}" has not converged, and its last iterate is returned; '
                "a longer record usually helps",
                ConvergenceWarning,
            )
        return x, converged


def choose(solver: str, sparsity: int | None, tolerance: float | None, pattern: Pattern) -> Method:
    if not isinstance(solver, str) or solver not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(map(repr, SOLVERS))}, got {solver!r}")
    if sparsity is not None:
        if solver not in GREEDY:
            raise ValueError(f'sparsity is for "cosamp" and "iht"; leave it out for "{solver}"')
        sparsity = _checks.integer("sparsity", sparsity, 1, pattern.period)
    elif solver in GREEDY:
        raise ValueError(
            f'solver "{solver}" needs sparsity, the number of occupied subbands '
            "(counting both sides of a real signal)"
        )
    if tolerance is not None:
        if solver != "l1":
            raise ValueError(f'tolerance is for "l1"; leave it out for "{solver}"')
        tolerance = _checks.non_negative("tolerance", tolerance)
    return Method(solver, sparsity, tolerance)
