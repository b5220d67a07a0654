"""Full-rank patterns: with the fewest channels, or the best conditioned for a given number."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import resources

import numpy as np

from .._sampler.lags import lag_counts, lag_weights
from . import constructions, published
from .search import Search

# Up to this period the tables match the published minima, so a search would be wasted.
TABULATED_UP_TO = 150
# A ruler that falls short may be completed with up to this many more offsets.
_MOST_ADDED = 4
# Every kind of design builds on found_covers.txt, so that table is fixed. New covers go here.
_LATER_TABLE = "smaller_covers.txt"


def fewest_channels(period: int, search: Search) -> list[int]:
    cover = best_known(period, period // 2)
    return cover if period <= TABULATED_UP_TO else search.shrink(cover, period // 2)


def best_known(period: int, reach: int) -> list[int]:
    """Return the smallest table entry or construction with every lag up to `reach`."""
    if reach == period // 2 and constructions.singer_order(period):
        return list(_listed(period))
    completed = (_completed(period, marks, reach) for marks in _candidates(period, reach))
    return min(filter(None, completed), key=lambda found: (len(found), _imbalance(period, found)))


def bose_chowla_cover(period: int) -> list[int]:
    """Return a cover built on a Bose–Chowla set, or [] if the period has none.

    The lags that the set lacks form a subgroup of order p − 1. A cover of that supplies them, and
    is placed so that it shares an offset with the set.
    """
    order = constructions.bose_chowla_order(period)
    if order is None:
        return []
    marks = constructions.bose_chowla_set(order)
    small = best_known(order - 1, (order - 1) // 2)
    return sorted({*marks, *((marks[0] + (order + 1) * (c - small[0])) % period for c in small)})


def later_cover(period: int) -> list[int]:
    """Return the smallest cover that the first release did not know, or []."""
    known = (bose_chowla_cover(period), list(found_covers(_LATER_TABLE).get(period, ())))
    return min(filter(None, known), key=len, default=[])


def has_smaller_later_cover(period: int) -> bool:
    cover = later_cover(period)
    return bool(cover) and len(cover) < len(best_known(period, period // 2))


def _candidates(period: int, reach: int) -> Iterator[Iterable[int]]:
    yield _listed(period)
    yield constructions.wichmann_ruler(reach)
    yield from constructions.leech_rulers(reach)
    yield from published.GOLOMB_RULERS.values() if reach <= TABULATED_UP_TO else ()
    for inner in range(2, math.isqrt(period) + 1):
        if period % inner == 0:
            # One cover gives each lag's remainder, and another its quotient.
            yield [a + inner * b for b in _listed(period // inner) for a in _listed(inner)]


def _listed(period: int) -> tuple[int, ...]:
    if order := constructions.singer_order(period):
        return constructions.singer_set(order)
    return found_covers().get(period) or published.COVERS.get(period, ())


@cache
def found_covers(table: str = "found_covers.txt") -> dict[int, tuple[int, ...]]:
    """Return the covers that tools/find_covers.py found."""
    text = resources.files("multicoset._design").joinpath(table).read_text("utf-8")
    rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
    return {int(period): tuple(map(int, offsets)) for period, *offsets in rows}


def _completed(period: int, marks: Iterable[int], reach: int) -> list[int]:
    """Add the offsets that supply most missing lags. Returns [] if a few are not enough."""
    offsets = sorted({mark % period for mark in marks})
    for room in range(_MOST_ADDED if offsets else -1, -1, -1):
        missing = np.flatnonzero(lag_counts(period, offsets)[: reach + 1] == 0)
        if not missing.size:
            return sorted(offsets)
        if missing.size > room * len(offsets):
            break
        places = np.add.outer(offsets, np.concatenate([missing, -missing])) % period
        offsets.append(int(np.bincount(places.ravel()).argmax()))
    return []


def _imbalance(period: int, offsets: list[int]) -> tuple[int, float, float]:
    """Order patterns by rank, then condition number, then the noise in least squares."""
    weights = lag_weights(period, offsets)
    present = weights[weights > 0]
    return -len(present), present.max() / present.min(), round(float(np.sum(1 / present)), 9)


def best_conditioned(cover: list[int], channels: int, search: Search) -> list[int]:
    """Return the best-conditioned pattern found with `channels` offsets, given a smaller cover.

    The squared condition number is ``max(2, most) / min(2, least)`` for lags that occur from
    `least` to `most` times. So for each useful `least`, this bisects on `most`.
    """
    period = search.period
    mean = channels * (channels - 1) / max(period - 1, 1)
    found = [search.padded(cover, channels)]
    golomb = published.GOLOMB_RULERS.get(channels)
    if golomb and golomb[-1] < period:
        found.append(list(golomb))
    for least in range(1, min(2, int(mean)) + 1):
        best = min(found, key=lambda offsets: _imbalance(period, offsets))
        low, high = max(2, math.ceil(mean)), math.ceil(least * _imbalance(period, best)[1]) - 1
        while low <= high:
            most = (low + high) // 2
            for start in (best, search.scattered(channels)):
                offsets, met = search.improve(start, least=least, most=most, share=0.5)
                found.append(offsets)
                if met:
                    best, high = offsets, most - 1
                    break
            else:
                low = most + 1
    return min(found, key=lambda offsets: _imbalance(period, offsets))
