"""The trade-off between resolution, channels and sampling rate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from .._sampler.pattern import Pattern
from .._support import checks
from . import constructions, covers
from .design import design_pattern

# Periods within these factors of the one asked for are considered, and this many of them tried.
_COARSEST, _FINEST = 0.9, 2.0
_PERIODS_TRIED = 48


@dataclass(frozen=True)
class Plan:
    """One choice of sampler from `plan`: a `pattern` at the Nyquist rate `fs`."""

    pattern: Pattern
    fs: float

    @property
    def resolution(self) -> float:
        """The width of a subband, which is also each channel's sampling rate."""
        return self.fs / self.pattern.period

    @property
    def average_rate(self) -> float:
        """The sampling rate of all channels together."""
        return self.pattern.average_rate(self.fs)


def plan(
    fs: float, resolution: float, *, sparsity: int | None = None, count: int = 5
) -> list[Plan]:
    """Return the best few samplers, as a list of `Plan`, for a Nyquist rate and a resolution.

    Those that meet the resolution come first, by fewest channels and then finest resolution. The
    last may be up to a tenth coarser, if that saves channels. `sparsity` counts occupied subbands
    at the resolution asked for, and adds a compressive choice.

    Examples
    --------
    >>> best = mc.plan(2e9, 5e6)[0]
    >>> best.pattern.channels <= 24 and best.resolution <= 5e6
    True
    """
    fs, resolution = checks.positive("fs", fs), checks.positive("resolution", resolution)
    count = checks.integer("count", count, 1)
    if fs / resolution > checks.MAX_PERIOD:
        raise ValueError(
            f"a resolution of {resolution:g} Hz needs a period above {checks.MAX_PERIOD}; the "
            f"nearest possible is {fs / checks.MAX_PERIOD:g} Hz, or a coarser one with zoom"
        )
    wanted = max(1, math.ceil(fs / resolution - 1e-9))
    shortest = math.ceil(_COARSEST * wanted)
    longest = min(math.ceil(_FINEST * wanted), checks.MAX_PERIOD)
    singer = map(constructions.singer_period, constructions.singer_orders())
    notable = [*takewhile(lambda period: period <= longest, singer), *covers.found_covers()]
    spread = np.linspace(shortest, longest, _PERIODS_TRIED).round().astype(int).tolist()

    # For each number of channels, the longest period is the finest and has the lowest rate.
    periods = sorted(p for p in {wanted, *notable, *spread} if shortest <= p <= longest)
    channels = {period: design_pattern(period, budget=0).channels for period in periods}
    front = [p for p in periods if all(channels[o] > channels[p] for o in periods if o > p)]
    finer = [p for p in front if p > wanted]
    cheaper = [p for p in finer if all(channels[p] / p < channels[o] / o for o in finer if o < p)]
    fine = sorted({wanted, *cheaper}, key=lambda p: (channels[p], -p))
    coarse = [p for p in front if p < wanted][-1:] if count > 2 else []

    patterns = []
    if sparsity is not None:
        compressive = design_pattern(wanted, sparsity=sparsity)
        patterns += [compressive] * (not compressive.is_full_rank)
    # The period asked for stays on the list, for comparison.
    room = max(1, count - len(patterns) - len(coarse))
    fine = fine[:room] if wanted in fine[:room] or room == 1 else [*fine[: room - 1], wanted]
    patterns += [design_pattern(period, budget=0) for period in fine + coarse]
    return [Plan(pattern, fs) for pattern in patterns[:count]]
