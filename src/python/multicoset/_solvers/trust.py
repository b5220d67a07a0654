"""Whether a pattern that cannot determine every spectrum has determined this one.

Given a dense spectrum, NNLS returns a few spikes that fit equally well, so a sparse answer alone
proves little. Two more signs are looked for: spikes too close for the pattern to tell from a band,
and a floor that could be taken away and leave the fit exact.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from .. import _core
from .._checks import Array
from .._patterns import lags
from .._patterns.pattern import Pattern
from .._warnings import RankWarning, warn
from .model import model_for

# This share of the power may lie outside the subbands that count as occupied.
NEGLIGIBLE_SHARE = 0.1
# Subbands whose columns correlate by more than this are not resolved.
_RESOLVED = 0.2
# Whole offsets stay below this condition number, and the noise that they amplify shows in stderr.
_BENIGN_CONDITION = 35


def determines_any(pattern: Pattern, snapshots: float) -> bool:
    """Whether the rank is full in practice, which offsets barely off the grid do not achieve."""
    if pattern.is_integer:
        return pattern.is_full_rank
    return pattern.condition_number**2 <= max(_BENIGN_CONDITION**2, 10 * snapshots)


def warn_if_undetermined(
    pattern: Pattern, solver: str, power: Array, covariance: Array, zoomed: bool
) -> None:
    """For a pattern that fails `determines_any`. With zoom, the arrays have an axis of FFT bins."""
    if pattern.is_full_rank:
        doubt = (
            f"its condition number of {pattern.condition_number:.2g} lets noise swamp the answer"
        )
    elif solver == "ls":
        doubt = '"ls" gives only the minimum-norm answer ("nnls" and "ml" find sparse spectra)'
    else:
        total = np.add.reduce(power, axis=-1, keepdims=True)
        if zoomed:  # a nearly empty bin is not held to account for its own rounding
            total = np.maximum(total, total.mean(axis=-2, keepdims=True))
        negligible = NEGLIGIBLE_SHARE * total
        trusted, resolution = _capacity(pattern)
        if (occupied := _core.occupancy(power, negligible, resolution)) > trusted:
            reason = f"it fills {occupied} subbands, where the pattern can place {trusted}"
        elif _has_floor(pattern, solver, power, covariance, negligible):
            reason = "the spectrum has a floor, which fills every subband"
        else:
            return
        doubt = f"the answer is not sparse enough to be trusted: {reason}"
    warn(
        f"the pattern has rank {pattern.rank} of {pattern.period}, and {doubt}; "
        f"design_pattern({pattern.period}) gives a pattern for any spectrum",
        RankWarning,
    )


@lru_cache(maxsize=16)
def _capacity(pattern: Pattern) -> tuple[int, int]:
    """Return how many subbands the pattern can place, and how far apart it resolves them.

    The first is the guarantee or, if higher, a cautious form of the Donoho-Tanner threshold.
    """
    period, guaranteed = pattern.period, pattern.guaranteed_sparsity
    typical = int(pattern.rank / (2 + 2 * math.log(period / pattern.rank))) if guaranteed else 0
    gram = lags.gram_entries(period, pattern.offsets, period // 2)
    return max(guaranteed, typical), max(1, int(np.argmin(gram > _RESOLVED * gram[0])))


def _has_floor(
    pattern: Pattern, solver: str, power: Array, covariance: Array, negligible: Array
) -> bool:
    """NNLS uses as many unknowns as there are equations only where it fits them exactly."""
    if solver == "nnls" and np.count_nonzero(power) < pattern.rank:
        return False
    model = model_for(pattern, covariance.dtype.kind != "c")
    x = model.compiled_gram.nnls(model.right_side(covariance) - negligible, None, 1)[0]
    return bool((np.count_nonzero(x, axis=-1) >= model.rank).any())
