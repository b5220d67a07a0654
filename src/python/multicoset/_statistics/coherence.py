"""Recognising carriers a multiple of fs/L apart, which the model takes to be uncorrelated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._sampler import lags
from .._sampler.pattern import Pattern
from .._support.checks import Array

# Carriers are blamed if their cross terms account for this share of the misfit's energy. Wrong
# gains and offsets leave theirs mostly outside the strong subbands' span.
_EXPLAINED = 0.6
_MOST_CARRIERS = 8


def coherent_pair(
    pattern: Pattern, covariance: Array, unexplained: Callable[[Array], Array]
) -> tuple[int, int] | None:
    """Return the two signed subbands whose correlation explains a covariance's misfit, if any.

    Subbands are picked by matching pursuit, up to half as many as there are channels, since more
    could imitate any fault.
    """
    bands = lags.signed_bands(pattern.period)
    steering = lags.steering(pattern.period, pattern.offsets, bands)
    misfit, rest, chosen = np.linalg.norm(unexplained(covariance)), covariance, []
    for _ in range(min(max(2, pattern.channels // 2), _MOST_CARRIERS, pattern.period)):
        chosen.append(int((steering.conj() * (rest @ steering)).real.sum(axis=0).argmax()))
        columns = steering[:, chosen]
        beams = np.linalg.pinv(columns)
        outside = np.eye(pattern.channels) - columns @ beams
        rest = outside @ covariance @ outside
        cross = beams @ covariance @ beams.conj().T
        np.fill_diagonal(cross, 0)
        terms = columns @ cross @ columns.conj().T
        left = unexplained(covariance - (terms if np.iscomplexobj(covariance) else terms.real))
        if np.linalg.norm(left) ** 2 < (1 - _EXPLAINED) * misfit**2:
            first, second = sorted(bands[chosen][list(divmod(np.abs(cross).argmax(), len(cross)))])
            return int(first), int(second)
    return None
