"""Which test tones suit a pattern."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import either, phrase

# Two unknowns, a phase and a delay, must leave enough over to tell one delay from another.
FEWEST_TONES, MOST_TONES = 4, 64
# The outermost tones lie at this share of fs/2, where a generator and a sampler still reach.
_REACH = 0.94
_GOLDEN = 0.618034  # whose multiples never repeat


def calibration_tones(
    pattern: Pattern,
    fs: float = 1.0,
    count: int = 8,
    *,
    center_frequency: float = 0.0,
    real: bool = False,
) -> list[float]:
    """Return test tones that suit `calibrate`, from the lowest up.

    They cover the band, more closely near its ends. They are not evenly spaced, which would make
    some delays look alike. In each channel they alias clear of DC, each other and their images.

    Parameters
    ----------
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    count : int
        From 4 to 64. Eight measure a smooth roll-off, and ripple needs more.
    center_frequency : float
        The middle of the band, on the same axis as the tones.
    real : bool
        For real samples, whose tones all lie above the tuning.

    Returns
    -------
    list of float
        The frequencies, in hertz.

    Examples
    --------
    >>> [round(f / 1e6, 1) for f in mc.calibration_tones(mc.design_pattern(64), 2e9, 4)]
    [-935.2, -475.2, 478.1, 924.9]
    """
    checks.instance("pattern", pattern, Pattern)
    fs, centre = checks.positive("fs", fs), checks.finite("center_frequency", center_frequency)
    count = checks.integer("count", count, FEWEST_TONES, MOST_TONES)
    return TonePlan(pattern, fs, centre, checks.flag("real", real)).tones(count)


class TonePlan(NamedTuple):
    pattern: Pattern
    fs: float
    center_frequency: float
    is_real: bool

    def tones(self, count: int = 8) -> list[float]:
        index, half = np.arange(count), self.pattern.period / 2
        turns = (index + 0.3) / (2 * count - 1.4) if self.is_real else index / (count - 1) - 0.5
        aliases = (-1.0) ** index * (index + 0.75 + (index**2 * _GOLDEN % 1) / 2) / (2 * count + 2)
        wanted = np.round(_REACH * half * np.sin(np.pi * turns) - aliases) + aliases
        wanted += (wanted < (0 if self.is_real else -half)) * 1.0 - (wanted > half)
        subband = self.fs / self.pattern.period
        digits = -math.floor(math.log10(subband / (40 * count)))
        sides = np.abs(wanted) if self.is_real else wanted
        return sorted(round(self.center_frequency + f * subband, digits) for f in sides.tolist())

    def in_subbands(self, tones: list[float]) -> Array:
        relative = (np.array(tones) - self.center_frequency) / self.fs
        worst = np.abs(relative).argmax()
        if abs(relative[worst]) >= 0.5:
            raise self.refusal(
                f"tone must lie within fs/2 = {self.fs / 2:g} Hz of the centre, "
                f"got {tones[worst]:g}"
            )
        return relative * self.pattern.period

    def hertz(self, subbands: float) -> str:
        return f"{self.center_frequency + subbands * self.fs / self.pattern.period:.9g} Hz"

    def suggestion(self) -> str:
        tones = [f"{tone:.12g}" for tone in self.tones()]
        return either(f"tone=[{', '.join(tones)}]", " ".join(f"--tone={tone}" for tone in tones))

    def refusal(self, reason: str) -> ValueError:
        text = "{reason}; these tones suit the pattern: {tones}"
        return ValueError(phrase(text, reason=reason, tones=self.suggestion()))
