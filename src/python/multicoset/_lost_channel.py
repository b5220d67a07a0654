"""Going on without a channel that has failed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _samples
from ._checks import Array
from ._patterns.pattern import Pattern


class Remainder(NamedTuple):
    """The result of `drop_channel`: what remains, and a sentence on the cost."""

    y: Array
    pattern: Pattern
    cost: str


def drop_channel(y: ArrayLike, pattern: Pattern, channel: int) -> Remainder:
    """Remove a channel, counted from 0, from a pattern and its samples, and say what that costs.

    Examples
    --------
    >>> y, pattern, cost = mc.drop_channel(np.zeros((4, 100)), mc.Pattern(7, [0, 1, 2, 4]), 0)
    >>> y.shape, pattern.offsets
    ((3, 100), (1, 2, 4))
    >>> print(cost)
    without channel 0, the rank stays full, and errors in white noise grow by 40%
    """
    array = _samples.as_block(y, pattern).array
    remaining = pattern.without(channel)
    return Remainder(np.delete(array, channel, axis=-2), remaining, loss(pattern, channel))


def loss(pattern: Pattern, channel: int) -> str:
    """Describe what a pattern loses with a channel."""
    remaining = pattern.without(channel)
    if remaining.is_full_rank:
        growth = math.sqrt(_white_variance(remaining) / _white_variance(pattern)) - 1
        cost = f"the rank stays full, and errors in white noise grow by {growth:.0%}"
    else:
        lost = sorted(set(remaining.missing_lags) - set(pattern.missing_lags))
        cost = (
            f"the rank goes from {pattern.rank} to {remaining.rank} of {pattern.period} "
            f"(lags lost: {', '.join(map(str, lost)) or 'none'}), so only spectra with up to "
            f"{remaining.guaranteed_sparsity} occupied subbands are sure to be recovered"
        )
    return f"without channel {channel}, {cost}"


def _white_variance(pattern: Pattern) -> float:
    """Least squares' variance, up to a constant. Lag 0 averages q entries, not the 1 of Ψ̃."""
    return float(np.sum(0.5 / pattern._eigenvalues) - 0.5 + 1 / pattern.channels)
