"""How far a survey has got, and what it skipped."""

from __future__ import annotations

from collections import deque

from .._monitor.intake import Intake
from .._support.units import engineering, percent

_REMEMBERED_GAPS = 4096
_LATE_SHARE = 0.25  # of the intake's room


class Tally:
    def __init__(self) -> None:
        self.seen = self.skipped = 0.0  # in seconds
        self.transmissions = self.gap_count = 0
        self.gaps: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_GAPS)

    def add_gap(self, start: float, stop: float) -> None:
        self.gaps.append((start, stop))
        self.skipped, self.gap_count = self.skipped + stop - start, self.gap_count + 1

    def line(self, intake: Intake | None = None) -> str:
        """With a pipe's intake, say too whether the survey is keeping up."""
        plural = "s" * (self.transmissions != 1)
        parts = [f"{_duration(self.total)} read", f"{self.transmissions} transmission{plural}"]
        if self.skipped:
            parts.append(f"{percent(self.skipped / self.total)} skipped")
        if intake and intake.fullness > _LATE_SHARE:
            parts.append(f"behind by {engineering(intake.seconds, 's', 3)}")
        elif intake:
            parts.append("keeping up")
        return ", ".join(parts)

    def facts(self) -> dict[str, str]:
        share = percent(self.skipped / (self.total or 1))
        text = f"{_duration(self.skipped)} of {_duration(self.total)} ({share})"
        gaps = f"{self.gap_count} gap" + "s" * (self.gap_count != 1)
        return {"skipped": f"{text} in {gaps}, to keep up" if self.skipped else "nothing"}

    @property
    def total(self) -> float:
        return self.seen + self.skipped


def _duration(seconds: float) -> str:
    if seconds < 60:
        return engineering(seconds, "s", 3)
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
