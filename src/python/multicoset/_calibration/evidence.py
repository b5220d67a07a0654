"""Deciding how much of a measured fault to believe.

Faults of one kind are taken to be drawn from a normal distribution whose spread is unknown, and may
be zero. The spread that makes the measurement likeliest is chosen, but any other than zero must win
by a clear margin. The correction is then the posterior mean, which is the measurement itself in the
directions that it determines well, and zero in those that it does not.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from .._support.checks import Array

# The log-likelihood by which faults must beat none. Chance gives that about once in 30,000 times.
MARGIN = 8.0
# Spreads of log gain, or of skew in Nyquist periods. The result hardly depends on their spacing.
_SPREADS = np.concatenate([[0], np.geomspace(1e-6, 0.3, 12)])


def believed(fisher: Array, score: Array, kinds: int = 1, margin: float = MARGIN) -> Array:
    """Return the correction, given the information and the score at no correction.

    The parameters are in `kinds` runs of equal length, each of which has a spread of its own.
    """
    best, correction = 0.0, np.zeros(len(score))
    for spreads in product(_SPREADS, repeat=kinds):
        spread = np.repeat(spreads, len(score) // kinds)
        precision = np.eye(len(score)) + fisher * np.outer(spread, spread)
        mean = spread * np.linalg.solve(precision, spread * score)
        evidence = (score @ mean - np.linalg.slogdet(precision)[1]) / 2
        if (evidence := evidence - margin * np.count_nonzero(spreads)) > best:
            best, correction = evidence, mean
    return correction


def if_evident(values: Array, stderr: Array) -> Array:
    """Return measurements if together they stand out from their errors, and otherwise zeros."""
    from scipy import special

    parts = 2 if np.iscomplexobj(values) else 1
    chance = special.chdtrc(parts * len(values), parts * np.sum(np.abs(values / stderr) ** 2))
    return values * (chance < np.exp(-MARGIN) / 10)
