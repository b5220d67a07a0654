"""Recognising carriers a multiple of fs/L apart, which the model takes to be uncorrelated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._sampler import lags
from .._sampler.pattern import Pattern
from .._solvers.model import quadratic_forms
from .._support.checks import Array

# Carriers are the cause if their cross terms account for this share of the misfit's energy. Wrong
# gains and offsets leave theirs mostly outside the strong subbands' span.
_EXPLAINED = 0.6
# A faulty channel spreads a tone over all subbands, so none of those stands out from what is left.
# A carrier must, by this factor.
_PROMINENCE = 2
# Carriers are correlated by at least this much. Gain errors of a few per cent correlate a wide
# signal's subbands by as little.
_COHERENT = 0.25
_MOST_CARRIERS = 8
_PAIRED_BEAMS = 128


def coherent_pair(
    pattern: Pattern, covariance: Array, unexplained: Callable[[Array], Array]
) -> tuple[int, int] | None:
    """Return the two signed subbands whose correlation explains a covariance's misfit, if any.

    After the best pair, subbands are picked by matching pursuit, up to half as many as there are
    channels, since more could imitate any fault.
    """
    bands = lags.signed_bands(pattern.period)
    steering = pattern._steering(bands)
    misfit, rest = np.linalg.norm(unexplained(covariance)), covariance
    chosen = _best_pair(steering, covariance)
    for count in range(2, min(max(2, pattern.channels // 2), _MOST_CARRIERS, pattern.period) + 1):
        if count > 2:
            chosen.append(int(quadratic_forms(steering[None], rest).argmax()))
        columns = steering[:, chosen]
        beams = np.linalg.pinv(columns)
        outside = np.eye(pattern.channels) - columns @ beams
        rest = outside @ covariance @ outside
        cross = beams @ covariance @ beams.conj().T
        weakest = pattern.channels * cross.diagonal().real.min()
        if weakest < _PROMINENCE * np.linalg.eigvalsh(rest)[-1]:
            continue
        sizes = np.sqrt(np.maximum(cross.diagonal().real, np.finfo(float).tiny))
        np.fill_diagonal(cross, 0)
        cross[np.abs(cross) < _COHERENT * np.outer(sizes, sizes)] = 0
        terms = columns @ cross @ columns.conj().T
        left = unexplained(covariance - (terms if np.iscomplexobj(covariance) else terms.real))
        if np.linalg.norm(left) ** 2 < (1 - _EXPLAINED) * misfit**2:
            first, second = sorted(bands[chosen][list(divmod(np.abs(cross).argmax(), len(cross)))])
            return int(first), int(second)
    return None


def _best_pair(steering: Array, covariance: Array) -> list[int]:
    """Return the two columns whose span holds the most power.

    Two coherent carriers add up to one vector, whose strongest beam may be neither's.
    """
    strongest = np.argsort(quadratic_forms(steering[None], covariance))[-_PAIRED_BEAMS:]
    columns, channels = steering[:, strongest], len(covariance)
    overlaps, beams = columns.conj().T @ columns, columns.conj().T @ covariance @ columns
    own = beams.diagonal().real
    areas = channels**2 - np.abs(overlaps) ** 2
    held = channels * (own + own[:, None]) - 2 * (overlaps * beams.conj()).real
    held = np.divide(held, areas, out=np.zeros_like(held), where=areas > 1e-6 * channels**2)
    return strongest[list(divmod(int(held.argmax()), len(own)))].tolist()
