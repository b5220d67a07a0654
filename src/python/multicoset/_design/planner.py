"""The trade-off between resolution, channels and sampling rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import phrase
from . import constructions, covers
from .design import design_pattern
from .requirement import Requirement

# Periods within these factors of the one asked for are considered, and this many of them tried.
_COARSEST, _FINEST = 0.9, 2.0
_PERIODS_TRIED = 48


@dataclass(frozen=True)
class Plan:
    """One choice of sampler, as `plan` returns it.

    Attributes
    ----------
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, in hertz.
    relative_error : float or None
        If `plan` was given a scene, the error to expect in its worst subband.

    Examples
    --------
    >>> choice = mc.plan(700e6, 100e6)[0]
    >>> choice.pattern.channels, choice.resolution, choice.average_rate
    (3, 100000000.0, 300000000.0)
    """

    pattern: Pattern
    fs: float
    relative_error: float | None = field(default=None, repr=False)

    @property
    def resolution(self) -> float:
        """The width of a subband, which is also each channel's sampling rate."""
        return self.fs / self.pattern.period

    @property
    def average_rate(self) -> float:
        """The sampling rate of all channels together."""
        return self.pattern.average_rate(self.fs)


def plan(
    fs: float,
    resolution: float,
    *,
    sparsity: int | None = None,
    count: int = 5,
    occupancy: float | None = None,
    dynamic_range_db: float | None = None,
    duration: float | None = None,
    relative_error: float | None = None,
    real: bool = False,
) -> list[Plan]:
    """Return the best few samplers for a Nyquist rate and a resolution.

    Those that meet the resolution come first, by fewest channels and then finest resolution. The
    last may be up to a tenth coarser, if that saves channels.

    The fewest channels cannot see beside strong signals. Given a scene, the choices are instead
    those whose Cramér–Rao bound meets `relative_error`, which ``solver="ml"`` attains.

    Parameters
    ----------
    fs : float
        The Nyquist rate, in hertz.
    resolution : float
        The widest subband wanted, in hertz.
    sparsity : int, optional
        The subbands that are occupied at that resolution. It adds a compressive choice.
    count : int
        The most choices to return.
    occupancy : float, optional
        The share of the band, from 0 to 1, that strong signals fill. They are taken to be up to
        four emitters, and the worst of several placings counts.
    dynamic_range_db : float, optional
        How far their density lies above the noise floor.
    duration : float, optional
        The observation time, in seconds. A scene needs this and the two above.
    relative_error : float, optional
        The standard error allowed in any subband, over that subband's power. By default 0.1.
    real : bool
        Whether the scene's signal is real, which needs more channels.

    Returns
    -------
    list of Plan
        The choices, the best first.

    Raises
    ------
    ValueError
        If no number of channels is enough. The message gives the duration that would be.

    Examples
    --------
    >>> best = mc.plan(2e9, 5e6)[0]
    >>> best.pattern.channels <= 24 and best.resolution <= 5e6
    True

    To measure the floor to 10% in a millisecond, when a tenth of the band is 50 dB stronger:

    >>> best = mc.plan(2e9, 31.25e6, occupancy=0.1, dynamic_range_db=50, duration=1e-3)[0]
    >>> best.pattern.period, best.pattern.channels > 9, best.relative_error <= 0.1
    (64, True, True)
    """
    fs, resolution = checks.positive("fs", fs), checks.positive("resolution", resolution)
    count = checks.integer("count", count, 1)
    if fs / resolution > checks.MAX_PERIOD:
        raise ValueError(
            f"a resolution of {resolution:g} Hz needs a period above {checks.MAX_PERIOD}; the "
            f"nearest possible is {fs / checks.MAX_PERIOD:g} Hz, or a coarser one with zoom"
        )
    wanted = max(1, math.ceil(fs / resolution - 1e-9))
    scene = (occupancy, dynamic_range_db, duration)
    if not real and all(value is None for value in (*scene, relative_error)):
        return [Plan(pattern, fs) for pattern in _fewest_channels(wanted, sparsity, count)]
    if sparsity is not None:
        raise ValueError(phrase("{sparsity} is for a spectrum with no floor; a scene has one"))
    need = Requirement(fs, *scene, relative_error, real)
    return [Plan(pattern, fs, error) for pattern, error in _for_scene(wanted, need, count)]


def _for_scene(wanted: int, need: Requirement, count: int) -> list[tuple[Pattern, float]]:
    """A finer period needs more channels for a scene, unless its smallest cover will do."""
    found = [need.fewest_channels(wanted)]
    for pattern in _fewest_channels(wanted, None, count):
        is_rival = pattern.period != wanted and pattern.channels <= found[0][0].channels
        if is_rival and (error := need.error(pattern)) <= need.relative_error:
            found.append((pattern, error))
    found.sort(key=lambda pair: (pair[0].period < wanted, pair[0].channels, -pair[0].period))
    return found[:count]


def _fewest_channels(wanted: int, sparsity: int | None, count: int) -> list[Pattern]:
    shortest = math.ceil(_COARSEST * wanted)
    longest = min(math.ceil(_FINEST * wanted), checks.MAX_PERIOD)
    singer = map(constructions.singer_period, constructions.singer_orders())
    notable = [*takewhile(lambda period: period <= longest, singer), *covers.found_covers()]
    notable += filter(covers.has_smaller_later_cover, range(shortest, longest + 1))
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
    return patterns[:count]
