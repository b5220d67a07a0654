"""Patterns for sparse spectra, which need only some of the lags."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .._sampler.lags import lag_counts
from .._sampler.pattern import Pattern
from . import constructions, covers, published
from .search import Search
from .trials import best_in_noise

_RESTARTS = 48
_MULTIPLIERS_TRIED = 512
_MOST_CANDIDATES = 160
# A spacing may cost this many more channels before the request is called impossible.
_SPARE_CHANNELS = 2


def shortest_ruler(reach: int, search: Search) -> list[int]:
    """Return the fewest offsets found that have lags 1 to `reach`."""
    return search.shrink(covers.best_known(search.period, reach), reach)


def with_guarantee(
    sparsity: int, channels: int | None, spacing: int, search: Search
) -> Pattern | None:
    """Return the best pattern found that guarantees `sparsity`, by default with fewest channels."""
    ruler = shortest_ruler(sparsity, search)
    counts = range(len(ruler), len(ruler) + _SPARE_CHANNELS + 1) if channels is None else [channels]
    for count in counts:
        if len(ruler) <= count <= search.period // spacing:
            rulers = _variants(ruler, count, sparsity, search)
            rulers = _multiples(rulers, spacing, search) + rulers[:1] * (spacing == 1)
            if rulers:
                return _best(rulers, sparsity, search)
    # Many spaced channels are easier to place by search, and often have the guarantee unasked.
    spaced = _spaced(channels, spacing, search) if channels and spacing > 1 else []
    rulers = [r for r in spaced if Pattern(search.period, r).guaranteed_sparsity >= sparsity]
    return _best(rulers, sparsity, search) if rulers else None


def with_channels(channels: int, spacing: int, search: Search) -> Pattern:
    """Return the best pattern found for a number of channels that is too few for full rank."""
    period = search.period
    ruler, reach = _longest_ruler(channels, search)
    # Giving up a third of the guarantee frees offsets to avoid repeated lags.
    rulers = _variants(ruler, channels, 2 * reach // 3, search) if reach else []
    golomb = published.GOLOMB_RULERS.get(channels)
    if golomb and golomb[-1] < period and Pattern(period, golomb).guaranteed_sparsity >= reach / 2:
        rulers.append(list(golomb))
    candidates = _multiples(rulers, spacing, search)
    if spacing > 1 or not candidates:
        candidates += _spaced(channels, spacing, search)
    return _best(candidates, max(1, 2 * reach // 3), search)


def _spaced(channels: int, spacing: int, search: Search) -> list[list[int]]:
    """Return patterns that keep the spacing, with as many lags as the search finds."""
    starts = (search.scattered(channels, spacing) for _ in range(_RESTARTS // 8))
    return [search.improve(start, spacing=spacing, share=0.1)[0] for start in starts]


def _longest_ruler(channels: int, search: Search) -> tuple[list[int], int]:
    ruler, low = [0], 0
    high = min(channels * (channels - 1) // 2, search.period // 2)
    quick = Search(search.period, search.draw(2**53), search.budget / 8)
    while low < high:
        reach = (low + high + 1) // 2
        if len(found := shortest_ruler(reach, quick)) <= channels:
            ruler, low = found, reach
        else:
            high = reach - 1
    return ruler, low


def _variants(ruler: list[int], channels: int, reach: int, search: Search) -> list[list[int]]:
    """Return patterns with lags 1 to `reach`: the ruler, and what restarts of the search find."""
    found = [search.padded(ruler, channels)]
    for _ in range(_RESTARTS):
        start = search.scattered(channels)
        offsets, covered = search.improve(start, reach=reach, share=3 / _RESTARTS)
        if covered:
            found.append(offsets)
    return found


def _multiples(rulers: Iterable[list[int]], spacing: int, search: Search) -> list[list[int]]:
    """Multiply rulers by units, which keeps their guarantee but separates neighbouring subbands."""
    period, units = search.period, constructions.units(search.period)
    chosen = []
    for ruler in sorted(rulers, key=lambda r: -np.count_nonzero(lag_counts(period, r))):
        draws = [search.draw(len(units)) for _ in range(min(_MULTIPLIERS_TRIED, 4 * len(units)))]
        multiples = np.sort(np.outer(units[list(dict.fromkeys(draws))], ruler) % period)
        gaps = np.diff(multiples, append=multiples[:, :1] + period)
        chosen += [row.tolist() for row in multiples[gaps.min(axis=1) >= spacing][:8]]
        if len(chosen) >= _MOST_CANDIDATES:
            break
    return chosen


def _best(candidates: Iterable[list[int]], occupied: int, search: Search) -> Pattern:
    patterns = sorted(_distinct(candidates, search.period), key=lambda pattern: -pattern.rank)
    return best_in_noise(patterns, occupied, search.budget)


def _distinct(candidates: Iterable[list[int]], period: int) -> Iterator[Pattern]:
    """Skip shifts and mirror images, which have the same lags."""
    seen = set()
    for offsets in candidates:
        lags = np.sort(np.subtract.outer(offsets, offsets) % period, axis=None).tobytes()
        if lags not in seen:
            seen.add(lags)
            yield Pattern(period, offsets)
