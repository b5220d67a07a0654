"""The pattern with which a command samples a full-rate recording."""

from __future__ import annotations

import argparse
import os

from .. import Calibration, Pattern, design_pattern
from .._covariance import checkpoint

BLIND = "blind"  # the value of --calibration that names no file
# A survey's periods and channels. The periods are prime, so that no raster of carriers and no
# converter's spur falls on multiples of the subband width.
_SURVEY_CHOICES = {61: 16, 31: 10, 13: 6, 7: 4}
# It takes the longest period that leaves this many samples per channel, enough for a zoom of 2.
_FEWEST_SAMPLES = 800


def for_period(flags: argparse.Namespace) -> Pattern:
    """Return the best design, or the first release's if a stored file was made with that."""
    best = design_pattern(flags.period)
    if (stored := _stored_pattern(flags)) is None or stored == best:
        return best
    earlier, dropped = design_pattern(flags.period, sparsity=flags.period), flags.drop_channel
    return (
        earlier if stored in (earlier, dropped is not None and earlier.without(dropped)) else best
    )


def for_survey(flags: argparse.Namespace, length: int | None) -> Pattern:
    """Return a pattern that keeps about a quarter of `length` full-rate samples, or of a pipe's."""
    period, channels = flags.period, getattr(flags, "channels", None)
    stored = _stored_pattern(flags)
    if stored and channels is flags.drop_channel is None and period in (None, stored.period):
        return stored
    if period is None:
        fitting = (p for p in _SURVEY_CHOICES if length is None or length >= _FEWEST_SAMPLES * p)
        period = next(fitting, min(_SURVEY_CHOICES)) if channels is None else max(_SURVEY_CHOICES)
    if channels is None:
        fewest = design_pattern(period).channels
        channels = _SURVEY_CHOICES.get(period, max(fewest, min(period // 4, 2 * fewest)))
    return design_pattern(period, channels=channels)


def _stored_pattern(flags: argparse.Namespace) -> Pattern | None:
    state, calibration = (getattr(flags, name, None) for name in ("checkpoint", "calibration"))
    try:
        if state and os.path.isfile(state):
            return checkpoint.load(state)[0].pattern
        if calibration and calibration != BLIND and os.path.isfile(calibration):
            return Calibration.load(calibration).pattern
    except ValueError:
        pass  # The command reports that when it comes to use the file.
    return None
