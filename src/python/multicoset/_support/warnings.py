"""The warnings that the package gives."""

from __future__ import annotations

import sys
import warnings
from types import FrameType


class MulticosetWarning(UserWarning):
    """Base class of the package's warnings."""


class RankWarning(MulticosetWarning):
    """The pattern cannot determine this spectrum."""


class ConvergenceWarning(MulticosetWarning):
    """A solver stopped at its iteration limit."""


class CrowdingWarning(MulticosetWarning):
    """Too many emitters alias onto a band for its waveform to be separated from theirs."""


class RecordingWarning(MulticosetWarning):
    """A recording is truncated, clipped or mislabelled, or some of it is left out."""


def warn(message: str, category: type[MulticosetWarning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("multicoset."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
