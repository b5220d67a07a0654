"""The wanted band, and the rates and grids that follow from it.

Frequencies here are in subbands, which are cycles per snapshot.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._frontend.options import Options
from .._support import checks
from .._support.phrases import either, phrase
from .._support.units import engineering

# The output's rate is at least this many times the band's width, as decoders expect.
_OVERSAMPLING = 1.25
# The gain falls to nothing over this share of the band's width, outside each edge. It lets in
# 0.1 dB more noise than a brick wall.
_SKIRT, _NARROWEST_SKIRT = 1 / 40, 1 / 400
# A rate far above the Nyquist rate is a slip, and its samples would fill the memory.
_MOST_RATES = 64
# Very narrow bands get wider skirts, so that the band filter's half-length stays under this many
# windows. Beyond the widest, the skirts would alias.
_LONGEST_REACH, _WIDEST_SKIRT = 1 << 14, (_OVERSAMPLING - 1) / 2
# Kaiser's formulas for a stop band 90 dB down: the shape, and the half-length times the skirt.
KAISER_BETA, REACH_TIMES_SKIRT = 8.96, 2.86

# Solving takes time in proportion to zoom·L², so the default zoom keeps that under this.
_SOLVER_WORK = 1 << 20
# A spectrum needs about this many snapshots for each step of zoom.
_SNAPSHOTS_PER_ZOOM = 128
# A band of w subbands wants a zoom of at least 16 / √min(w, 1), or of 8 if w > 8.
_USUAL_ZOOM, _WIDE_BAND = 16, 8
_LEAST_ZOOM, _MOST_ZOOM = 4, 64


class Band(NamedTuple):
    """Relative to the tuning."""

    centre: float
    width: float

    @classmethod
    def checked(cls, band: Any, options: Options) -> Band:
        """Return a user's pair of frequencies in subbands."""
        if np.shape(band) != (2,):
            text = "{band} must be a pair of frequencies, (low, high); got {given!r}"
            raise TypeError(phrase(text, given=band))
        low, high = (checks.finite("band", edge) for edge in band)
        given, tuning, fs = span(low, high), options.center_frequency, options.fs
        if not low < high:
            raise ValueError(phrase("{band} must run from low to high, got {given}", given=given))
        slack = 4 * math.ulp(abs(tuning) + fs)
        if low < tuning - fs / 2 - slack or high > tuning + fs / 2 + slack:
            text = (
                "{band} runs from {given}, but the samples cover {covered}; "
                "its edges include the tuning, so check them and {center_frequency}"
            )
            covered = span(tuning - fs / 2, tuning + fs / 2)
            raise ValueError(phrase(text, given=given, covered=covered))
        subband = fs / options.pattern.period
        return cls(((low + high) / 2 - tuning) / subband, (high - low) / subband)

    def decimation(self, period: int, oversampling: float = _OVERSAMPLING) -> Fraction:
        """Return the Nyquist samples to each output: a number that suits the FFT."""
        most = int(round(period / (oversampling * self.width), 6))
        if not most:  # The default rate stops at the Nyquist rate, which holds any band.
            return Fraction(1, 1 if oversampling == _OVERSAMPLING else math.ceil(oversampling))
        unit = period if most >= 4 * period else 1
        shift = max(0, (most // unit).bit_length() - 3)
        return Fraction(unit * (most // unit >> shift << shift))

    def require_rate(self, rate: float, options: Options) -> None:
        width = self.width * options.fs / options.pattern.period
        if checks.positive("rate", rate) < width * (1 - 1e-9):
            digits = 10.0 ** (math.floor(math.log10(width)) - 3)
            least = engineering(math.ceil(width / digits - 1e-6) * digits, "S/s", 4)
            text = "{name} must be at least {least} to hold the band, got {given}"
            name, given = either("rate", "--output-rate"), engineering(rate, "S/s", 9)
            raise ValueError(phrase(text, name=name, least=least, given=given))
        if rate > _MOST_RATES * options.fs:
            text = "{name} must be at most {most} times the Nyquist rate"
            raise ValueError(phrase(text, name=either("rate", "--output-rate"), most=_MOST_RATES))

    def skirt(self, options: Options, rate: float | None, zoom: int) -> float:
        """Return the width over which the gain falls to nothing, outside each edge."""
        # What lies beyond half the output's rate would alias into the band.
        room = math.inf if rate is None else rate * options.pattern.period / options.fs - self.width
        skirt = min(_SKIRT * self.width, max(room, _NARROWEST_SKIRT * self.width))
        skirt = max(skirt, REACH_TIMES_SKIRT / (_LONGEST_REACH * zoom))
        if skirt > _WIDEST_SKIRT * self.width:
            hertz = skirt / _WIDEST_SKIRT * options.fs / options.pattern.period
            least = engineering(1.01 * hertz, digits=3)  # rounded up
            text = "{band} must be at least {least} wide; extract that, and filter the result"
            raise ValueError(phrase(text, least=least))
        return skirt

    def suitable_zoom(self, period: int, samples: int | None) -> int:
        narrowness = 2 ** round(-math.log2(min(self.width, 1)) / 2)
        wanted = _USUAL_ZOOM * (0.5 if self.width > _WIDE_BAND else narrowness)
        length = (checks.LONGEST_RECORD if samples is None else samples) / _SNAPSHOTS_PER_ZOOM
        zoom = max(_LEAST_ZOOM, min(wanted, _MOST_ZOOM, length, _SOLVER_WORK / period**2))
        return 1 << int(math.log2(zoom))


def quick_length(least: int) -> int:
    """Return the next length whose prime factors are 2, 3 and 5, which suits the core's FFT."""
    from scipy import fft

    return int(fft.next_fast_len(least, real=True))


def span(low: float, high: float) -> str:
    return f"{engineering(low, digits=9)} to {engineering(high, digits=9)}"
