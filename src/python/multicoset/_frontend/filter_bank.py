"""Design of the fractional-delay filters."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .windows import Window, continuous_window


class Leakage(NamedTuple):
    """What a subband of flat density puts into those on either side."""

    shares: Array  # 1, 2, ... subbands away, over what it keeps
    width: float  # of the band that leaks, in subbands


@dataclass(frozen=True)
class FilterBank:
    """Windowed-sinc filters that bring every channel onto one time grid.

    With ``oversampling=(U, D)``, output n is at time ``t = taps/2 + n·D/U`` in channel samples::

        z[a, n] = Σ_k y[a, k] · h(t − k − c_a/L),    h(τ) ∝ sinc(2·cutoff·τ) · window(2τ/taps)

    for ``−taps/2 < τ ≤ taps/2``. Outputs come in whole groups of U, and only where all their taps
    lie on data. ``FilterBank()`` keeps a complex tone's spurs below −60 dB wherever it falls. The
    shorter bank for records under 80 samples makes spurs of −42 dB, and the `plain` one −11 dB
    from a tone on a subband's edge, however long it is.

    Parameters
    ----------
    taps : int
        Inputs under each output. More taps give sharper subband edges.
    window : str, tuple or callable
        As for `scipy.signal.get_window`, or a function on −1 to 1. The default is Kaiser's with
        β = 9, lowered to reach zero at its ends.
    oversampling : (int, int)
        Outputs, and the inputs they come from.
    cutoff : float, optional
        In cycles per channel sample. By default it puts the half-power point on the subband's
        edge, and the gain preserves the power of white noise. Given a cutoff, h is the plain
        windowed sinc ``2·cutoff·sinc(2·cutoff·τ)·window``.

    Examples
    --------
    >>> round(mc.FilterBank().effective_cutoff, 4)
    0.5165
    """

    taps: int = 32
    window: Window = ("zeroed_kaiser", 9.0)
    oversampling: tuple[int, int] = (8, 7)
    cutoff: float | None = None
    _kernels: tuple[tuple[float, ...], ...] | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if np.ndim(self.taps):
            raise TypeError("taps is a count; for taps of your own, use FilterBank.from_taps")
        shortest = 1 if self._kernels else 2
        taps = checks.integer("taps", self.taps, shortest, checks.MAX_TAPS)
        object.__setattr__(self, "taps", taps)
        object.__setattr__(self, "oversampling", _checked_ratio(self.oversampling))
        object.__setattr__(self, "window", _frozen(self.window))
        if self.cutoff is not None:
            object.__setattr__(self, "cutoff", checks.positive("cutoff", self.cutoff))
        continuous_window(self.window)

    def __hash__(self) -> int:
        # The window may be a callable that cannot be hashed.
        return hash((self.taps, self.oversampling, self.cutoff))

    @classmethod
    def plain(cls, taps: int = 32, window: Window = ("kaiser", 9.0)) -> FilterBank:
        """Return the textbook bank: one output per input, and a cutoff of 0.5.

        Parameters
        ----------
        taps : int
            Inputs under each output.
        window : str, tuple or callable
            As for `FilterBank`.

        Returns
        -------
        FilterBank
            It makes large spurs from a tone near a subband's edge.

        Examples
        --------
        >>> mc.FilterBank.plain(16, "hann").oversampling
        (1, 1)
        """
        return cls(taps, window, (1, 1), 0.5)

    @staticmethod
    def ideal() -> FilterBank:
        """Return the bank that delays by one FFT of the whole record, for short records.

        It loses no samples at the record's ends. It takes the record for one period of a periodic
        signal, so a tone between the FFT's bins leaks as under a rectangular window.

        Returns
        -------
        FilterBank
            It holds a copy of the record in double precision, and so cannot serve a stream.

        Examples
        --------
        >>> pattern, bank = mc.Pattern(7, [0, 1, 3]), mc.FilterBank.ideal()
        >>> mc.fractional_delay(np.ones((3, 20)), pattern, filter_bank=bank).shape
        (3, 20)
        """
        return IdealBank()

    @classmethod
    def from_taps(cls, taps: ArrayLike) -> FilterBank:
        """Return a bank of your own FIR filters.

        Parameters
        ----------
        taps : (q, length) array_like
            Real taps. Row a should delay by ``c_a/L`` samples, plus a delay that all rows share.

        Returns
        -------
        FilterBank
            It computes ``z[a] = np.convolve(y[a], taps[a], "valid")``.

        Examples
        --------
        Linear interpolation, for a second channel that samples half a period later:

        >>> pattern, bank = mc.Pattern(2, [0, 1]), mc.FilterBank.from_taps([[1, 0], [0.5, 0.5]])
        >>> y = mc.sample(np.arange(8.0), pattern)
        >>> mc.fractional_delay(y, pattern, filter_bank=bank).tolist()
        [[2.0, 4.0, 6.0], [2.0, 4.0, 6.0]]
        """
        rows = checks.finite_reals("taps", taps)
        if rows.ndim != 2 or not rows.size:
            raise ValueError(f"taps must have shape (channels, length), got {rows.shape}")
        kernels = tuple(map(tuple, rows.tolist()))
        return cls(rows.shape[1], "boxcar", (1, 1), 0.5, _kernels=kernels)

    @classmethod
    def for_length(cls, samples: int) -> FilterBank:
        """Return the default bank for a record.

        A filter wastes about its own length of the record, so short records get short filters.

        Parameters
        ----------
        samples : int
            The samples per channel, N.

        Returns
        -------
        FilterBank
            The one that `estimate` uses if it is given none.

        Examples
        --------
        >>> [mc.FilterBank.for_length(samples).taps for samples in (50, 100, 1000)]
        [8, 16, 32]
        """
        for shortest, bank in _DEFAULTS:
            if samples >= shortest:
                return bank
        return _DEFAULTS[-1][1]

    @cached_property
    def span(self) -> int:
        """The inputs under one group of outputs, which is the shortest record the bank takes."""
        phases, stride = self.oversampling
        return self.taps + math.ceil((phases - 1) * stride / phases)

    @property
    def effective_cutoff(self) -> float:
        """The cutoff in use, in cycles per channel sample."""
        return self._cutoff_and_gain[0]

    def coefficients(self, pattern: Pattern) -> Array:
        """Return the polyphase taps of each channel's filter.

        Parameters
        ----------
        pattern : Pattern
            The sampler's period and offsets.

        Returns
        -------
        (q, U, span) ndarray
            The taps h, with which ``z[a, g*U + p] = h[a, p] @ y[a, g*D : g*D + span]``.

        Examples
        --------
        >>> mc.FilterBank().coefficients(mc.Pattern(7, [0, 1, 3])).shape
        (3, 8, 39)
        """
        checks.instance("pattern", pattern, Pattern)
        if self._kernels:
            if len(self._kernels) != pattern.channels:
                raise ValueError(
                    f"the filter bank has taps for {len(self._kernels)} channels, "
                    f"but the pattern has {pattern.channels}"
                )
            return np.array(self._kernels)[:, None, ::-1].copy()
        phases, stride = self.oversampling
        times = self.taps / 2 + np.arange(phases) * stride / phases
        delays = np.array(pattern.offsets) / pattern.period
        lag = times[:, None] - np.arange(self.span) - delays[:, None, None]
        cutoff, gain = self._cutoff_and_gain
        return gain * 2 * cutoff * np.sinc(2 * cutoff * lag) * self._taper(lag)

    def _leakage(self, samples: int) -> Leakage:
        """Return what a full subband leaks, in a record of so many samples."""
        return self._filter_leakage

    @cached_property
    def _filter_leakage(self) -> Leakage:
        if self._kernels:  # whose response between the taps is unknown
            return Leakage(np.zeros(0), 1.0)
        phases, points = 8, max(256, 4 * self.taps)  # to a sample, and to a subband
        lag = np.arange(-self.taps / 2 + 0.5 / phases, self.taps / 2, 1 / phases)
        kernel = np.sinc(2 * self.effective_cutoff * lag) * self._taper(lag)
        gains = np.abs(np.fft.rfft(kernel, phases * points)) ** 2
        gains = (gains[1:] + gains[:-1]) / 2
        beyond = gains[points // 2 : -points // 2].reshape(-1, points)
        width = beyond[0].mean() ** 2 / np.mean(beyond[0] ** 2)
        return Leakage(beyond.sum(axis=1) / (2 * gains[: points // 2].sum()), width)

    def _taper(self, lag: Array) -> Array:
        position = 2 * lag / self.taps
        inside = (position > -1) & (position <= 1)
        values = continuous_window(self.window)(np.clip(position, -1, 1))
        return np.where(inside, checks.finite_reals("the window", values), 0)

    @cached_property
    def _cutoff_and_gain(self) -> tuple[float, float]:
        if self.cutoff is not None:
            return self.cutoff, 1.0
        step = 1 / 32
        lag = np.arange(-self.taps / 2 + step / 2, self.taps / 2, step)
        taper, edge = self._taper(lag), np.cos(np.pi * lag)
        low, high = 0.25, 1.0
        for _ in range(40):
            cutoff = (low + high) / 2
            response = 2 * cutoff * np.sinc(2 * cutoff * lag) * taper
            too_narrow = response @ edge < math.sqrt(0.5) * response.sum()
            low, high = (cutoff, high) if too_narrow else (low, cutoff)
        if not response.any():
            raise ValueError("the window is zero everywhere")
        return cutoff, 1 / math.sqrt(step * (response @ response))

    def _fields(self) -> dict[str, Any]:
        if callable(self.window):
            raise ValueError("a filter bank whose window is a function cannot be saved; name one")
        return {name.lstrip("_"): value for name, value in asdict(self).items()}

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> FilterBank:
        if fields["kernels"] is not None:
            return cls.from_taps(fields["kernels"])
        return cls(fields["taps"], fields["window"], fields["oversampling"], fields["cutoff"])


class IdealBank(FilterBank):
    def __init__(self) -> None:
        super().__init__(1, "boxcar", (1, 1), 0.5, _kernels=((1.0,),))

    def __repr__(self) -> str:
        return "FilterBank.ideal()"

    def __reduce__(self) -> tuple[Any, ...]:
        return FilterBank.ideal, ()

    def coefficients(self, pattern: Pattern) -> Array:
        raise ValueError("the ideal filter bank has no taps; use fractional_delay to apply it")

    def _leakage(self, samples: int) -> Leakage:
        # The tails of Fejér's kernel, and half a bin for the one that may lie on the edge.
        nearest = (math.log(samples) + 2.4) / (2 * math.pi**2) + 0.5
        farther = -np.log1p(-1 / np.arange(2.0, 4) ** 2) / (2 * math.pi**2)
        return Leakage(np.r_[nearest, farther] / samples, min(1, 1.5 / samples))


def _frozen(window: Any) -> Any:
    """Turn lists and NumPy values into tuples and numbers, which compare and store as values."""
    if isinstance(window, np.ndarray | np.generic):
        window = window.tolist()
    return tuple(map(_frozen, window)) if isinstance(window, list | tuple) else window


def _checked_ratio(oversampling: Any) -> tuple[int, int]:
    if np.shape(oversampling) != (2,):
        raise TypeError(f"oversampling must be a pair such as (8, 7), got {oversampling!r}")
    outputs = checks.integer("oversampling[0]", oversampling[0], 1, checks.MAX_PHASES)
    ratio = Fraction(outputs, checks.integer("oversampling[1]", oversampling[1], 1, outputs))
    return ratio.numerator, ratio.denominator


# The default bank by the shortest record that gets it. docs/accuracy.md compares them.
FULL_LENGTH = 256
_DEFAULTS = (
    (FULL_LENGTH, FilterBank()),
    (80, FilterBank(16)),
    (0, FilterBank(8, ("zeroed_kaiser", 4.0), (3, 2))),
)
