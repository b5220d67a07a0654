"""Running sums of covariances.

Sums are kept apart for 32 to 64 consecutive *stretches* of the record. Their scatter gives error
bars by the method of batch means, which allows for correlated snapshots, and needs no extra
arithmetic in the kernels. Stretch edges depend only on the record's length, not on how it arrived.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support.checks import Array

_SHORTEST_STRETCH = 8  # groups
# Exponential weights change in steps, this many to a time constant.
_STEPS_PER_TIME_CONSTANT = 32

# Returns the sums between the edges given, as FrontEnd.sums does.
SumsBetween: TypeAlias = Callable[[Sequence[int]], Array]


class RunningSums(NamedTuple):
    """Immutable, so that a failed update or a concurrent reader never sees half a change."""

    sums: tuple[Array, ...] = ()  # one (..., q, q) per stretch
    weights: tuple[float, ...] = ()  # the groups in each, times their weight
    squared_weight: float = 0.0  # summed over all groups
    groups: int = 0

    @classmethod
    def between(cls, edges: Sequence[int], sums: Array) -> RunningSums:
        counts = tuple(stop - first for first, stop in pairwise(edges))
        stretches = tuple(sums[..., i, :, :].copy() for i in range(len(counts)))
        return cls(stretches, counts, sum(counts), sum(counts))

    @property
    def effective_groups(self) -> float:
        return sum(self.weights) ** 2 / self.squared_weight

    def joined(self, later: RunningSums, stretches: int) -> RunningSums:
        """Append equally weighted sums, merging stretches so that there are at most `stretches`."""
        groups = self.groups + later.groups
        length = stretch_length(groups, stretches)
        sums: list[Array] = []
        weights: list[float] = []
        position, last_slot = 0.0, -1.0
        for total, weight in zip(self.sums + later.sums, self.weights + later.weights, strict=True):
            if position // length == last_slot:
                sums[-1], weights[-1] = sums[-1] + total, weights[-1] + weight
            else:
                sums.append(total)
                weights.append(weight)
            position, last_slot = position + weight, position // length
        return RunningSums(tuple(sums), tuple(weights), groups, groups)

    def extended(self, groups: int, sums_between: SumsBetween, stretches: int) -> RunningSums:
        """Take in more groups, all with weight 1."""
        stop = self.groups + groups
        edges = edges_between(self.groups, stop, stretch_length(stop, stretches))
        return self.joined(RunningSums.between(edges, sums_between(edges)), stretches)

    def faded(
        self, groups: int, sums_between: SumsBetween, stretches: int, time_constant: float
    ) -> RunningSums:
        """Take in more groups, with weights that fall by e over `time_constant` groups of age."""
        step = max(1, round(time_constant / _STEPS_PER_TIME_CONSTANT))
        stop = self.groups + groups

        def weight(group: int) -> float:
            return math.exp(-((stop - 1) // step - group // step) * step / time_constant)

        fade = weight(self.groups - 1)
        sums = [total * fade for total in self.sums] if fade < 1 else list(self.sums)
        weights = [old * fade for old in self.weights]
        squared_weight = self.squared_weight * fade**2
        for start in range(self.groups, stop, step * stretches):
            edges = edges_between(start, min(start + step * stretches, stop), step)
            new = sums_between(edges)
            for i, (first, last) in enumerate(pairwise(edges)):
                slot, factor = first // step % stretches, weight(first)
                if slot == len(sums):
                    sums.append(np.zeros_like(new[..., i, :, :]))
                    weights.append(0.0)
                sums[slot] = sums[slot] + factor * new[..., i, :, :]
                weights[slot] += factor * (last - first)
                squared_weight += factor**2 * (last - first)
        return RunningSums(tuple(sums), tuple(weights), squared_weight, stop)


def stretch_length(groups: int, stretches: int) -> int:
    """Return the length that gives at most `stretches`. It only doubles, so edges remain edges."""
    return _SHORTEST_STRETCH << ((groups - 1) // (_SHORTEST_STRETCH * stretches)).bit_length()


def edges_between(first: int, stop: int, length: int) -> list[int]:
    return [first, *range(first - first % length + length, stop, length), stop]
