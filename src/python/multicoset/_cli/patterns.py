"""The pattern with which a command samples a full-rate recording."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable

from .. import Calibration, Pattern, design_pattern
from .._covariance import checkpoint
from .._design.for_survey import survey_pattern

BLIND = "blind"  # the value of --calibration that names no file
_ALL_SAMPLES = Pattern(8, range(8))


def add_arguments(add: Callable[..., object]) -> None:
    add("--channels", type=int, metavar="Q", help="of the pattern chosen for a full-rate recording")
    add("--all-samples", action="store_true", help="keep every sample of a full-rate recording")


def check_all_samples(flags: argparse.Namespace) -> None:
    if not flags.all_samples:
        return
    names = ("pattern", "offsets", "period", "channels", "drop_channel")
    given = [f"--{name.replace('_', '-')}" for name in names if getattr(flags, name) is not None]
    if given := given + [f"--layout {flags.layout}"] * (flags.layout not in (None, "full-rate")):
        raise ValueError(
            f"--all-samples keeps every sample of a full-rate recording, so it cannot go with "
            f"{given[0]}; leave one of them out"
        )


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
    if getattr(flags, "all_samples", False):
        return _ALL_SAMPLES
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
