"""The solvers by name, and the warnings that go with their answers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .._patterns.pattern import Pattern
from .._warnings import ConvergenceWarning, RankWarning, warn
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

# An answer's sparsity is the number of subbands that hold this share of its power.
_SIGNIFICANT_SHARE = 0.9


class Method(NamedTuple):
    """A solver with its checked options."""

    name: str
    sparsity: int | None = None
    tolerance: float | None = None

    def solve(
        self, model: Model, covariance: Array, snapshots: float, workers: int
    ) -> tuple[Array, bool]:
        settings = Settings(snapshots, workers, self.sparsity, self.tolerance)
        x, converged = SOLVERS[self.name](model, covariance, settings)
        if not converged:
            warn(
                f'solver "{self.name}" has not converged, and its last iterate is returned; '
                "a longer record usually helps",
                ConvergenceWarning,
            )
        return x, converged

    def warn_if_undetermined(self, pattern: Pattern, power: Array, zoomed: bool) -> None:
        """Warn if the pattern could give the same covariance for another spectrum.

        With zoom, `power` has a row per FFT bin, and nearly empty bins are not held to account.
        """
        if pattern.is_full_rank:
            return
        trusted = _trusted_sparsity(pattern)
        rising = np.sort(power).cumsum(axis=-1)
        # Entry -1 - k holds the power outside the k strongest subbands.
        total = rising[..., -1]
        if zoomed:
            total = np.maximum(total, total.mean(axis=-1, keepdims=True))
        negligible = (1 - _SIGNIFICANT_SHARE) * total
        if self.name != "ls" and not np.count_nonzero(rising[..., -1 - trusted] > negligible):
            return
        cure = f"design_pattern({pattern.period}) gives a pattern of full rank"
        rank = f"the pattern has rank {pattern.rank} of {pattern.period}"
        if self.name == "ls":
            warn(
                f'{rank}, so "ls" gives only the minimum-norm answer, not the spectrum; '
                f'use "nnls" or "ml" if that is sparse. Otherwise, {cure}',
                RankWarning,
            )
        else:
            occupied = (rising > negligible[..., None]).sum(axis=-1).max()
            warn(
                f"{rank}, and the answer is not sparse enough to be trusted: it fills {occupied} "
                f"subbands, where the pattern can place {trusted}; {cure}",
                RankWarning,
            )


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


def _trusted_sparsity(pattern: Pattern) -> int:
    """Return the guarantee or, if higher, a cautious form of the Donoho-Tanner threshold."""
    if pattern.guaranteed_sparsity == 0:
        return 0
    typical = pattern.rank / (2 + 2 * math.log(pattern.period / pattern.rank))
    return max(pattern.guaranteed_sparsity, int(typical))
