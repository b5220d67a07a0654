"""The sampling pattern."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._plots import plot_pattern
from .._support import checks, storage
from .._support.checks import Array
from . import lags

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, init=False)
class Pattern:
    """A sampler that keeps ``y[a, n] = x[n * period + offsets[a]]``.

    Parameters
    ----------
    period : int
        L, in Nyquist periods. The spectrum has this many subbands.
    offsets : sequence of numbers
        One per channel, distinct, from 0 up to but excluding `period`. They keep the order given,
        which is the order of the rows of ``y``, and need not be integers.

    Examples
    --------
    >>> pattern = mc.Pattern(64, [1, 2, 7, 11, 24, 27, 35, 42, 54, 56])
    >>> pattern.rank, round(pattern.condition_number, 3)
    (64, 1.414)
    """

    period: int
    offsets: tuple[float, ...]

    def __init__(self, period: int, offsets: Iterable[float]) -> None:
        period = checks.integer("period", period, 1, checks.MAX_PERIOD)
        self._assign(period, _checked_offsets(period, offsets))

    def _assign(self, period: int, offsets: Iterable[float]) -> None:
        object.__setattr__(self, "period", period)
        object.__setattr__(self, "offsets", tuple(int(c) if c % 1 == 0 else c for c in offsets))
        if not self.is_integer and period > checks.MAX_DENSE_PERIOD:
            raise ValueError(
                f"offsets that are not integers need a period of at most "
                f"{checks.MAX_DENSE_PERIOD}, got {period}"
            )

    def _displaced(self, skews: Iterable[float]) -> Pattern:
        """Return the true sampling instants, which skew may take just outside the period."""
        pattern = object.__new__(Pattern)
        pattern._assign(self.period, [c + s for c, s in zip(self.offsets, skews, strict=True)])
        return pattern

    def _steering(self, bands: Array) -> Array:
        return lags.steering(self.period, self.offsets, bands)

    def _mismatch(self) -> float:
        """Return the relative power of the steering vectors' errors."""
        return 0.0

    def _gram(self, bands: Array) -> Array:
        return lags.gram_matrix(self.period, self.offsets, bands)

    @cached_property
    def channels(self) -> int:
        """The number of offsets, q."""
        return len(self.offsets)

    @cached_property
    def is_integer(self) -> bool:
        """Whether every offset lies on the Nyquist grid."""
        return all(isinstance(offset, int) for offset in self.offsets)

    @cached_property
    def rank(self) -> int:
        """The rank of Ψ̃. It equals `period` if the pattern determines every spectrum."""
        eigenvalues = self._eigenvalues
        return int(np.count_nonzero(eigenvalues > lags.RANK_TOLERANCE * eigenvalues.max()))

    @cached_property
    def is_full_rank(self) -> bool:
        """Whether the pattern determines every spectrum, sparse or not."""
        return self.rank == self.period

    @property
    def condition_number(self) -> float:
        """The 2-norm condition number of Ψ̃, which is infinite below full rank."""
        if not self.is_full_rank:
            return math.inf
        return math.sqrt(self._eigenvalues.max() / self._eigenvalues.min())

    @property
    def missing_lags(self) -> tuple[int, ...]:
        """The whole lags up to ``period // 2`` that no pair of offsets spans, modulo the period."""
        return tuple(np.flatnonzero(~self._covered(1)[: self.period // 2 + 1]).tolist())

    @cached_property
    def guaranteed_sparsity(self) -> int:
        """The number of occupied subbands up to which every spectrum is determined.

        It is s if lags 1 to s are covered, or their multiples by one step that tells all subbands
        apart. It is `period` at full rank. The guarantee is for an exact covariance, and a real
        signal's subbands count on both sides of zero.
        """
        if self.is_full_rank:
            return self.period
        steps = [1.0, *(lag for lag in np.unique(self._lags) if 0 < lag < 1)]
        whole = lags.longest_progression(self._covered(1)) if self.is_integer else 0
        return max(whole, *(int(np.argmin(self._covered(step))) - 1 for step in steps))

    @property
    def min_spacing(self) -> float:
        """The shortest time between two samples, in Nyquist periods, across periods too."""
        ordered = sorted(self.offsets)
        return np.diff([*ordered, ordered[0] + self.period]).min().item()

    def average_rate(self, fs: float = 1.0) -> float:
        """Return the sampling rate of all channels together.

        Parameters
        ----------
        fs : float
            The Nyquist rate, which is L times each channel's rate.

        Returns
        -------
        float
            Samples per second, ``fs * q / L``.

        Examples
        --------
        >>> mc.Pattern(7, [0, 1, 3]).average_rate(700e6)
        300000000.0
        """
        return checks.positive("fs", fs) * self.channels / self.period

    def without(self, channel: int) -> Pattern:
        """Leave out a channel.

        Parameters
        ----------
        channel : int
            The channel to leave out, counted from 0.

        Returns
        -------
        Pattern
            The other channels, in the same order.

        See Also
        --------
        drop_channel : Leave it out of the samples too.

        Examples
        --------
        >>> mc.Pattern(7, [0, 1, 3]).without(1)
        Pattern(period=7, offsets=(0, 3))
        """
        channel = checks.integer("channel", channel, 0, self.channels - 1)
        return Pattern(self.period, self.offsets[:channel] + self.offsets[channel + 1 :])

    def describe(self) -> str:
        """Say what the pattern can and cannot do.

        Returns
        -------
        str
            A few lines of text.

        Examples
        --------
        >>> print(mc.Pattern(7, [0, 1, 2]).describe())
        period               7
        channels             3
        offsets              0, 1, 2
        average rate         42.9% of the Nyquist rate
        rank                 5 of 7
        condition number     inf
        missing lags         3
        guaranteed sparsity  2 subbands
        """
        missing = self.missing_lags
        listed = ", ".join(map(str, missing[:12])) or "none"
        more = f", and {len(missing) - 12} more" if len(missing) > 12 else ""
        recovers = "any spectrum" if self.is_full_rank else f"{self.guaranteed_sparsity} subbands"
        facts = {
            "period": self.period,
            "channels": self.channels,
            "offsets": ", ".join(map(str, self.offsets)),
            "average rate": f"{self.average_rate():.1%} of the Nyquist rate",
            "rank": f"{self.rank} of {self.period}",
            "condition number": f"{self.condition_number:.3g}",
            "missing lags": listed + more,
            "guaranteed sparsity": recovers,
        }
        return "\n".join(f"{name:<21}{value}" for name, value in facts.items())

    def plot(self) -> Figure:
        """Draw the offsets, and how often each lag occurs.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure. Drawing needs matplotlib.

        Examples
        --------
        >>> mc.design_pattern(64).plot().savefig("pattern.png")
        """
        title = (
            f"{self.channels} channels, period {self.period}: rank {self.rank}, "
            f"condition number {self.condition_number:.3g}"
        )
        return plot_pattern(self.period, self.offsets, self._lags, self.missing_lags, title)

    def save(self, path: storage.PathLike) -> None:
        """Write the pattern as versioned JSON, which the command's ``--pattern`` reads.

        Parameters
        ----------
        path : str or path-like
            The file to write, which is replaced only once the new one is complete.

        Examples
        --------
        >>> mc.Pattern(7, [0, 1, 3]).save("pattern.json")
        """
        storage.write_json(path, storage.wrap("pattern", self._fields()))

    @classmethod
    def load(cls, path: storage.PathLike) -> Pattern:
        """Read a pattern.

        Parameters
        ----------
        path : str or path-like
            A file that `save` wrote.

        Returns
        -------
        Pattern
            The pattern that was saved.

        Examples
        --------
        >>> mc.Pattern(7, [0, 1, 3]).save("pattern.json")
        >>> mc.Pattern.load("pattern.json")
        Pattern(period=7, offsets=(0, 1, 3))
        """
        with storage.loading("pattern", path):
            return cls._from_fields(storage.unwrap("pattern", storage.read_json(path)))

    def _fields(self) -> dict[str, Any]:
        return {"period": self.period, "offsets": list(self.offsets)}

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Pattern:
        return cls(fields["period"], fields["offsets"])

    @cached_property
    def _eigenvalues(self) -> Array:
        if self.is_integer:
            return lags.lag_weights(self.period, self.offsets)
        bands = lags.band_columns(self.period)
        return np.linalg.eigvalsh(lags.gram_matrix(self.period, self.offsets, bands))

    @property
    def _lags(self) -> Array:
        return np.round(np.subtract.outer(self.offsets, self.offsets).ravel() % self.period, 9)

    def _covered(self, step: float) -> Array:
        """Return whether each of the first `period` multiples of `step` is a lag."""
        multiples = self._lags / step
        whole = np.rint(multiples[np.abs(multiples - np.rint(multiples)) < 1e-6]).astype(np.int64)
        return np.bincount(whole[whole < self.period], minlength=self.period) > 0


def _checked_offsets(period: int, offsets: Iterable[float]) -> list[float]:
    if isinstance(offsets, str) or not isinstance(offsets, Iterable):
        raise TypeError(f"offsets must be a sequence of numbers, got {offsets!r}")
    values: list[float] = []
    for offset in offsets:
        values.append(checks.finite("each offset", offset))
        if len(values) > checks.MAX_CHANNELS:
            raise ValueError(f"a pattern can have at most {checks.MAX_CHANNELS} channels")
    if not values:
        raise ValueError("offsets is empty; a pattern needs at least one channel")
    for value in values:
        if not 0 <= value < period:
            one_based = max(values) == period and min(values) >= 1
            raise ValueError(
                f"offset {value:g} is out of range: offsets lie from 0 up to, but excluding, "
                f"the period {period}"
                + ("; if these count from 1, as in MATLAB, subtract 1 from each" * one_based)
            )
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise ValueError(f"offset {value:g} is repeated; each channel needs an offset of its own")
    return values
