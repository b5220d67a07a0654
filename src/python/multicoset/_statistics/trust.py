"""Whether a pattern that cannot determine every spectrum has determined this one.

Given a dense spectrum, NNLS returns a few spikes that fit equally well, so a sparse answer alone
proves little. Two more signs are looked for: spikes too close for the pattern to tell from a band,
and a floor that could be taken away and leave the fit exact. Either is overruled if the
likelihood, which places subbands far better, finds the same answer and no such sign in it.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from .. import _core
from .._covariance.sample_covariance import SampleCovariance
from .._sampler import lags
from .._sampler.pattern import Pattern
from .._solvers.interface import Solution
from .._solvers.least_squares import minimise
from .._solvers.likelihood import MaximumLikelihood
from .._solvers.model import model_for, quadratic_forms
from .._support.checks import Array
from .._support.phrases import either, phrase
from .._support.warnings import RankWarning, warn

# This share of the power may lie outside the subbands that count as occupied. Leakage and
# estimation noise put a few per cent there in a good answer from a thousand samples.
NEGLIGIBLE_SHARE = 0.1
# Subbands whose columns correlate by more than this are not resolved. It lies between a pattern's
# main lobe and its sidelobes, which are near 1/q.
_RESOLVED = 0.2
# Whole offsets stay below this condition number, which is √q at most for up to 1024 channels. The
# noise that they amplify shows in stderr.
_BENIGN_CONDITION = 35
# Answers further apart than this disagree. examples/accuracy.py measures the resulting rates of
# detection and of false alarm, on the paper's two-band scenes.
_DISAGREEMENT = 0.13
# Answers this close may fill this many times the subbands that the pattern is trusted with.
_CLOSE_AGREEMENT, _SLACK = 0.04, 1.5
# The likelihood is solved as a cross-check if its Fisher matrices have at most this many entries,
# which takes about a second. The second limit, of milliseconds, is for suppressing a warning.
_CHECK_ENTRIES, _QUICK_CHECK_ENTRIES = 1 << 22, 1 << 16
# The relative rounding error of single-precision sums, with a margin.
_ROUNDING = 1e-6


def determines_any(measured: SampleCovariance) -> bool:
    """Whether the rank is full in practice, which offsets barely off the grid do not achieve.

    It is judged by the pattern as it is wired: skews can complete its rank, but only in theory.
    """
    pattern = measured.front_end.corrections.wired_pattern
    if pattern.is_integer:
        return pattern.is_full_rank
    # Least squares' relative error is about the condition number over √snapshots.
    return pattern.condition_number**2 <= max(_BENIGN_CONDITION**2, 10 * measured.snapshots)


def warn_if_undetermined(solution: Solution, power: Array) -> None:
    """`power` has shape (..., *bins, L)."""
    solver, measured = solution.solver, solution.measured
    if determines_any(measured):
        return
    pattern = measured.front_end.corrections.wired_pattern
    if pattern.is_full_rank:
        doubt = f"amplifies noise too much (its condition number is {pattern.condition_number:.2g})"
    elif not solver.is_constrained:
        doubt = (
            f'"{solver.name}" gives only the minimum-norm answer '
            '("nnls" and "ml" find sparse spectra)'
        )
    else:
        if (reason := _not_sparse(solution, power)) is None or _is_confirmed(solution):
            return
        doubt = f"the answer is not sparse enough to be trusted: {reason}"
    period = pattern.period
    cure = either(f"design_pattern({period})", f"'multicoset design --period {period}'")
    text = "the pattern has rank {rank} of {L}, and {doubt}; {cure} gives one for any spectrum"
    warn(phrase(text, rank=pattern.rank, L=period, doubt=doubt, cure=cure), RankWarning)


def _not_sparse(solution: Solution, power: Array, slack: float = 1) -> str | None:
    """Return the sign that a spectrum is too dense for the pattern, if there is one."""
    measured = solution.measured
    total = np.add.reduce(power, axis=-1, keepdims=True)
    if measured.bin_axes:  # a nearly empty bin is judged against the mean, not its own rounding
        total = np.maximum(total, total.mean(axis=measured.bin_axes, keepdims=True))
    negligible = NEGLIGIBLE_SHARE * total
    trusted, resolution = _capacity(measured.front_end.corrections.wired_pattern)
    if (occupied := _core.occupancy(power, negligible, resolution)) > slack * trusted:
        return f"it fills {occupied} subbands, where the pattern can place {trusted} reliably"
    if _has_floor(solution, power, negligible):
        return "the spectrum has a floor, which fills every subband"
    return None


def disagreement(solution: Solution) -> float | None:
    """Return the answer's distance from the likelihood's, if that puts it in doubt."""
    if determines_any(solution.measured):
        return None
    if (second := _cross_check(solution, _CHECK_ENTRIES)) is None:
        return None
    distance = _distance(solution, second)
    return distance if distance > _DISAGREEMENT else None


def _is_confirmed(solution: Solution) -> bool:
    second = _cross_check(solution, _QUICK_CHECK_ENTRIES)
    if second is None or (distance := _distance(solution, second)) > _DISAGREEMENT:
        return False
    slack = _SLACK if distance <= _CLOSE_AGREEMENT else 1
    return _not_sparse(second, second.model.power(second.unknowns), slack) is None


def _cross_check(solution: Solution, most_entries: int) -> Solution | None:
    """Return the likelihood's answer, unless that is the one at hand or would take long."""
    size = solution.model.size
    if solution.solver.nulls_emitters or solution.unknowns.size * size > most_entries:
        return None
    return MaximumLikelihood("ml", solution.model.pattern).solve(solution.measured, 1)


def _distance(solution: Solution, other: Solution) -> float:
    """Return the largest normalised squared difference among the records."""
    first, second = (s.model.power(s.unknowns) for s in (solution, other))
    axes = (*solution.measured.bin_axes, -1)
    scale = np.maximum(second.max(axis=axes, keepdims=True), np.finfo(float).tiny)
    difference, whole = (((part / scale) ** 2).sum(axis=axes) for part in (first - second, second))
    return float(np.max(difference / np.maximum(whole, 1)))


@lru_cache(maxsize=16)
def _capacity(pattern: Pattern) -> tuple[int, int]:
    """Return how many subbands the pattern can place, and how far apart it resolves them.

    The first is the guarantee or, if higher, a cautious form of the Donoho-Tanner threshold.
    """
    period, guaranteed = pattern.period, pattern.guaranteed_sparsity
    typical = int(pattern.rank / (2 + 2 * math.log(period / pattern.rank))) if guaranteed else 0
    gram = lags.gram_entries(period, pattern.offsets, period // 2)
    return max(guaranteed, typical), max(1, int(np.argmin(gram > _RESOLVED * gram[0])))


def _has_floor(solution: Solution, power: Array, negligible: Array) -> bool:
    """NNLS uses as many unknowns as there are equations only where it fits them exactly."""
    pattern = solution.measured.front_end.corrections.wired_pattern
    if solution.solver.is_nnls and np.count_nonzero(power) < pattern.rank:
        return False
    model, covariance = model_for(pattern, solution.model.is_real), solution.measured.mean()
    x = minimise(model, model.right_side(covariance) - negligible)[0]
    return bool((np.count_nonzero(x, axis=-1) >= model.rank).any())


def ceiling(solution: Solution) -> Array:
    """Return the most power that each unknown could have, whatever the others have.

    Taking it out of R must leave a covariance, which limits it to the MVDR (Capon)
    spectrum, ``1 / (aᴴR⁻¹a)``. Measured from K snapshots, that reads low by ``(K − q + 1) / K``
    (Capon and Goodman, Proceedings of the IEEE 58, 1970).
    """
    model, measured = solution.model, solution.measured
    covariance, channels = measured.mean(), model.pattern.channels
    scale = np.einsum("...aa->...", covariance).real[..., None] / channels
    unit = covariance / np.maximum(scale, np.finfo(float).tiny)[..., None]
    spare = measured.snapshots - channels + 1
    if spare < channels:  # too few to invert R, so only the Bartlett spectrum's limit holds
        room = quadratic_forms(model.steering, unit) / channels**2
    else:
        room = (
            measured.snapshots
            / spare
            / quadratic_forms(model.steering, np.linalg.inv(unit + _ROUNDING * np.eye(channels)))
        )
    return scale * model.multiplicity * room * (1 + 2 / math.sqrt(measured.snapshots))
