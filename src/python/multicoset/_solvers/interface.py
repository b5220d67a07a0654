"""What every solver takes and gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._checks import Array
from .model import Model


class Settings(NamedTuple):
    snapshots: float  # independent snapshots behind the covariance
    workers: int = 1
    sparsity: int | None = None
    tolerance: float | None = None


# Takes covariances (..., q, q). Returns unknowns (..., model.size), and whether all converged.
Solver: TypeAlias = Callable[[Model, Array, Settings], tuple[Array, bool]]


def record_by_record(solve_one: Solver) -> Solver:
    """Extend a solver for one covariance of unit power to batches of any scale."""

    def solve(model: Model, covariance: Array, settings: Settings) -> tuple[Array, bool]:
        x = np.zeros((*covariance.shape[:-2], model.size))
        converged = True
        for record in np.ndindex(x.shape[:-1]):
            scale = covariance[record].diagonal().real.mean()
            if scale >= np.finfo(float).tiny:
                solution, done = solve_one(model, covariance[record] / scale, settings)
                x[record] = scale * solution
                converged &= done
        return x, converged

    return solve
