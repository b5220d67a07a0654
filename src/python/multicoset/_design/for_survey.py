"""The pattern with which a full-rate recording is surveyed, if the user names none."""

from __future__ import annotations

from .._sampler.pattern import Pattern
from .design import design_pattern

# Periods and their channels. The periods are prime, so that no raster of carriers and no
# converter's spur falls on multiples of the subband width.
_CHOICES = {61: 16, 31: 10, 13: 6, 7: 4}
# It takes the longest period that leaves this many samples per channel, enough for a zoom of 2.
_FEWEST_SAMPLES = 800


def survey_pattern(
    length: int | None, period: int | None = None, channels: int | None = None
) -> Pattern:
    """Return a pattern that keeps about a quarter of `length` full-rate samples, or of a pipe's."""
    if period is None:
        fitting = (p for p in _CHOICES if length is None or length >= _FEWEST_SAMPLES * p)
        period = next(fitting, min(_CHOICES)) if channels is None else max(_CHOICES)
    if channels is None:
        fewest = design_pattern(period).channels
        channels = _CHOICES.get(period, max(fewest, min(period // 4, 2 * fewest)))
    return design_pattern(period, channels=channels)
