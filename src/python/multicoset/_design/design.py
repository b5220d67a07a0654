"""The public ways to get a pattern."""

from __future__ import annotations

import secrets
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import Phrase, phrase
from . import covers, sparse
from .search import Search


def design_pattern(
    period: int,
    *,
    channels: int | None = None,
    sparsity: int | None = None,
    min_spacing: int = 1,
    seed: int = 0,
    budget: float = 1.0,
) -> Pattern:
    """Return the best pattern known or found. The same arguments always give the same one.

    With only a period, it has full rank and the fewest channels: at most the published minimum up
    to 150, and a perfect Singer set wherever one exists. At many periods p² − 1, p being a prime
    power, it is a Bose–Chowla cover. Release 0.1.0 used more channels there and at 256, and
    ``sparsity=period`` gives that release's pattern.

    Parameters
    ----------
    period : int
        L, in Nyquist periods. The spectrum has this many subbands.
    channels : int, optional
        Gives the best-conditioned full-rank pattern or, if there are too few channels for one, the
        pattern that recovers sparse spectra best.
    sparsity : int, optional
        Occupied subbands to guarantee, counting both sides of a real signal. Gives the fewest
        channels that do, and among those patterns the best in noise. Its lags are usually u, 2u, …
        for some step u: they guarantee as much as 1, 2, … and tell neighbours apart far better.
    min_spacing : int
        The least time between two samples, in Nyquist periods, as a single sample-and-hold needs.
        Above 1 it rules out lag 1 and so full rank: give `channels` or `sparsity` too.
    seed : int
        Chooses the search's random moves.
    budget : float
        Scales the search's effort, which at 1 takes a second or less. 0 turns the search off.

    Returns
    -------
    Pattern
        Its offsets rise from 0.

    Raises
    ------
    ValueError
        If no such pattern was found. The message gives the nearest request that works.

    Examples
    --------
    >>> mc.design_pattern(73).channels, mc.design_pattern(128, sparsity=16).channels
    (9, 7)
    """
    period = checks.integer("period", period, 1, checks.MAX_PERIOD)
    spacing = checks.integer("min_spacing", min_spacing, 1, period)
    if channels is not None:
        channels = _checked_channels(period, channels, spacing)
    if sparsity is not None:
        sparsity = checks.integer("sparsity", sparsity, 1, period)
    seed = checks.integer("seed", seed, 0)
    return _design(period, channels, sparsity, spacing, seed, checks.non_negative("budget", budget))


def random_pattern(
    period: int, channels: int, *, min_spacing: int = 1, seed: int | None = None
) -> Pattern:
    """Return a pattern of uniformly random offsets, as in the paper.

    Parameters
    ----------
    period : int
        L, in Nyquist periods. The spectrum has this many subbands.
    channels : int
        The number of offsets, q.
    min_spacing : int
        The least time between two samples, in Nyquist periods.
    seed : int, optional
        By default, each call gives another pattern.

    Returns
    -------
    Pattern
        It may lack full rank.

    Examples
    --------
    >>> mc.random_pattern(64, 10, min_spacing=4, seed=1).min_spacing >= 4
    True
    """
    period = checks.integer("period", period, 1, checks.MAX_PERIOD)
    spacing = checks.integer("min_spacing", min_spacing, 1, period)
    channels = _checked_channels(period, channels, spacing)
    seed = secrets.randbits(64) if seed is None else checks.integer("seed", seed, 0)
    return Pattern(period, Search(period, seed, 0).scattered(channels, spacing))


def _checked_channels(period: int, channels: int, spacing: int) -> int:
    channels = checks.integer("channels", channels, 1, checks.MAX_CHANNELS)
    if channels * spacing > period:
        problem = f"{channels} channels at least {spacing} apart do not fit a period of {period}"
        fewer = phrase("{channels=}{n}", n=period // spacing)
        closer = phrase("{min_spacing=}{n}", n=period // channels)
        raise _impossible(problem, fewer, closer if channels <= period else None)
    return channels


@lru_cache(maxsize=256)
def _design(
    period: int, channels: int | None, sparsity: int | None, spacing: int, seed: int, budget: float
) -> Pattern:
    def search() -> Search:
        return Search(period, seed, budget)

    needs_full_rank = sparsity >= period // 2 if sparsity else channels is None
    if spacing > 1 and needs_full_rank:
        text = "{min_spacing=}{n} rules out lags below {n}, so the rank is at most {rank} of {L}"
        raise _impossible(
            phrase(text, n=spacing, rank=max(1, period - 2 * spacing + 2), L=period),
            phrase("full rank with {min_spacing=}1"),
            _nearest_sparsity(period // 2, channels, spacing, search()),
        )
    if spacing == 1 and (needs_full_rank or (channels and channels * (channels - 1) >= period - 1)):
        cover = covers.fewest_channels(period, search())
        if channels is None and sparsity is None:
            # Only a request for the period alone may differ from the first release's answer, and
            # only by having fewer channels, so that samples stored with that one are not misread.
            cover = min(cover, covers.later_cover(period) or cover, key=len)
        if channels is None:
            return _from_zero(period, cover)
        if channels >= len(cover):
            return _from_zero(period, covers.best_conditioned(cover, channels, search()))
    if sparsity is None:
        assert channels is not None
        return _from_zero(period, sparse.with_channels(channels, spacing, search()).offsets)

    reach = min(sparsity, period // 2)
    if found := sparse.with_guarantee(reach, channels, spacing, search()):
        return _from_zero(period, found.offsets)
    other = phrase("{min_spacing=}1")
    if channels and channels < (needed := len(sparse.shortest_ruler(reach, search()))):
        other = phrase("{channels=}{n}", n=needed)
    limits = f" with {channels} channels" if channels else ""
    limits += f" at least {spacing} apart" if spacing > 1 else ""
    text = "found no pattern of period {L} that guarantees {sparsity=}{n}{limits}"
    problem = phrase(text, L=period, n=sparsity, limits=limits)
    raise _impossible(problem, other, _nearest_sparsity(reach, channels, spacing, search()))


def _impossible(problem: str, nearest: Phrase, other: Phrase | None) -> ValueError:
    text = "{problem}; the nearest possible is {nearest}" + ", or {other}" * (other is not None)
    return ValueError(phrase(text, problem=problem, nearest=nearest, other=other))


def _nearest_sparsity(
    impossible: int, channels: int | None, spacing: int, search: Search
) -> Phrase:
    low, high = 0, impossible - 1
    while low < high:
        middle = (low + high + 1) // 2
        # With no budget the answer is quick, and a request with one can only do better.
        if sparse.with_guarantee(middle, channels, spacing, Search(search.period, 0, 0)):
            low = middle
        else:
            high = middle - 1
    if low:
        return phrase("{sparsity=}{n}", n=low)
    return phrase("{channels=}{n} with no guarantee", n=channels or 1)


def _from_zero(period: int, offsets: Iterable[float]) -> Pattern:
    """Start after the widest gap, so that the offsets span as little of the period as they can."""
    marks = np.sort(list(offsets))
    first = marks[np.diff(marks, prepend=marks[-1] - period).argmax()]
    return Pattern(period, np.sort((marks - first) % period))
