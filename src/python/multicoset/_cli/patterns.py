"""The pattern with which a command samples a full-rate recording."""

from __future__ import annotations

import argparse
import os

from .. import Calibration, Pattern, design_pattern
from .._covariance import checkpoint
from .._design.for_survey import survey_pattern

BLIND = "blind"  # the value of --calibration that names no file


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
    """Return the pattern for `length` full-rate samples, or the one that a stored file has."""
    period, channels = flags.period, getattr(flags, "channels", None)
    stored = _stored_pattern(flags)
    if stored and channels is flags.drop_channel is None and period in (None, stored.period):
        return stored
    return survey_pattern(length, period, channels)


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
