"""A seeded local search over offsets, with its inner loop in the core."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._sampler.lags import lag_counts

# What one attempt with budget=1 may spend, in rough units of a nanosecond.
_EFFORT = 6e7
_UNLIMITED = 1 << 30


class Search:
    """Effort is counted in moves, never by the clock, so a seed always gives one result."""

    def __init__(self, period: int, seed: int, budget: float) -> None:
        self.period, self.budget = period, budget
        self._random = random.Random(seed)

    def draw(self, count: int) -> int:
        """Return a random integer below `count`. Of Python's generators, random() is stable."""
        return int(self._random.random() * count)

    def scattered(self, channels: int, spacing: int = 1) -> list[int]:
        """Draw uniformly from the patterns whose offsets are at least `spacing` apart."""
        slots = self.period - channels * (spacing - 1)
        chosen: set[int] = set()
        while len(chosen) < channels:
            chosen.add(self.draw(slots))
        turn = self.draw(self.period)
        spread = (slot + i * (spacing - 1) + turn for i, slot in enumerate(sorted(chosen)))
        return sorted(offset % self.period for offset in spread)

    def padded(self, offsets: Sequence[int], channels: int) -> list[int]:
        """Add random offsets until there are `channels`."""
        result = set(offsets)
        while len(result) < channels:
            result.add(self.draw(self.period))
        return sorted(result)

    def improve(
        self,
        start: Sequence[int],
        *,
        reach: int | None = None,
        least: int = 1,
        most: int = _UNLIMITED,
        spacing: int = 1,
        share: float = 1.0,
    ) -> tuple[list[int], bool]:
        """Move offsets until each lag up to `reach` occurs from `least` to `most` times.

        Returns the nearest pattern seen, and whether it meets that goal.
        """
        cost_of_move = 200 + self.period + len(start) * (40 + self.period / 8)
        offsets, cost = _core.search_pattern(
            self.period,
            start,
            longest_lag=self.period // 2 if reach is None else reach,
            least=least,
            most=most,
            spacing=spacing,
            moves=int(min(share * self.budget * _EFFORT / cost_of_move, 2**62)),
            seed=self.draw(2**53),
        )
        return sorted(offsets), cost == 0

    def shrink(self, offsets: Sequence[int], reach: int) -> list[int]:
        """Drop one offset after another for as long as lags 1 to `reach` can still be covered."""
        best = list(offsets)
        while (len(best) - 1) * (len(best) - 2) // 2 >= reach > 0:
            fewer, covered = self.improve(self._without_least_needed(best, reach), reach=reach)
            if not covered:
                break
            best = fewer
        return best

    def _without_least_needed(self, offsets: list[int], reach: int) -> list[int]:
        lags = np.subtract.outer(offsets, offsets) % self.period
        only_once = lag_counts(self.period, offsets)[lags] == 1 + (2 * lags == self.period)
        needed = only_once & (np.minimum(lags, self.period - lags) <= reach)
        return np.delete(offsets, needed.sum(axis=1).argmin()).tolist()
