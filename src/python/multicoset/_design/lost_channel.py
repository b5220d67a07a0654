"""Going on without a channel that has failed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.pattern import Pattern
from .._statistics.bounds import expected_stderr
from .._support.checks import Array


class Remainder(NamedTuple):
    """The result of `drop_channel`: what remains, and a sentence on the cost."""

    y: Array
    pattern: Pattern
    cost: str


def drop_channel(y: ArrayLike, pattern: Pattern, channel: int) -> Remainder:
    """Remove a channel from a pattern and its samples, and say what that costs.

    Parameters
    ----------
    y : (..., q, N) array_like
        The samples, with a row for each channel, as for `estimate`.
    pattern : Pattern
        The sampler's period and offsets.
    channel : int
        The channel to leave out, counted from 0.

    Returns
    -------
    y : (..., q − 1, N) ndarray
        The remaining samples.
    pattern : Pattern
        Their pattern.
    cost : str
        A sentence on the rank or the precision that is lost.

    Examples
    --------
    >>> y, pattern, cost = mc.drop_channel(np.zeros((4, 100)), mc.Pattern(7, [0, 1, 2, 4]), 0)
    >>> y.shape, pattern.offsets
    ((3, 100), (1, 2, 4))
    >>> print(cost)
    without channel 0, the rank stays full, and errors in white noise grow by 40%
    """
    array = blocks.as_block(y, pattern).array
    remaining = pattern.without(channel)
    return Remainder(np.delete(array, channel, axis=-2), remaining, loss(pattern, channel))


def loss(pattern: Pattern, channel: int) -> str:
    """Describe what a pattern loses with a channel."""
    remaining = pattern.without(channel)
    if remaining.is_full_rank:
        growth = _white_error(remaining) / _white_error(pattern) - 1
        change = "grow" if growth >= 0 else "fall"
        cost = f"the rank stays full, and errors in white noise {change} by {abs(growth):.0%}"
    else:
        lost = sorted(set(remaining.missing_lags) - set(pattern.missing_lags))
        cost = (
            f"the rank goes from {pattern.rank} to {remaining.rank} of {pattern.period} "
            f"(lags lost: {', '.join(map(str, lost)) or 'none'}), so only spectra with up to "
            f"{remaining.guaranteed_sparsity} occupied subbands are sure to be recovered"
        )
    return f"without channel {channel}, {cost}"


def _white_error(pattern: Pattern) -> float:
    """Least squares' root-mean-square error, from one snapshot of unit power per subband."""
    if not pattern.is_integer:
        errors = expected_stderr(pattern, np.ones(pattern.period), 1, solver="ls")
        return math.sqrt(np.mean(errors**2))
    # Lag 0 averages q entries, not the 1 of Ψ̃.
    return math.sqrt(np.sum(0.5 / pattern._eigenvalues) - 0.5 + 1 / pattern.channels)
