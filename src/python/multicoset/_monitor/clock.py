"""From a survey's seconds of signal to dates in UTC."""

from __future__ import annotations

from bisect import bisect_right
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

from .._io.reader import Reader


class Moment(NamedTuple):
    time: datetime
    # What it counts from: the "recording"'s own date, the "arrival" of a pipe's first samples or,
    # for want of either, the start of the "run".
    origin: str

    def after(self, seconds: float) -> Moment:
        return Moment(self.time + timedelta(seconds=seconds), self.origin)

    @property
    def text(self) -> str:
        return self.time.isoformat(timespec="microseconds")


def start_of(capture: Reader, run: datetime) -> Moment:
    """Date a capture's first snapshot. A date with no zone is taken to be in local time."""
    if date := capture.start_times[0]:
        return Moment(date.astimezone(timezone.utc), "recording")
    rows = capture.captures[0].start + capture.skipped(capture.captures[0])
    seconds = rows / capture.row_rate
    arrival = capture.source.live.arrival
    return (Moment(arrival, "arrival") if arrival else Moment(run, "run")).after(seconds)


class Clock:
    """One tuning's. Its seconds run through the captures, without the gaps between them."""

    def __init__(self) -> None:
        self._seconds: list[float] = []
        self._starts: list[Moment] = []

    def start_capture(self, seconds: float, start: Moment) -> None:
        self._seconds.append(seconds)
        self._starts.append(start)

    def at(self, seconds: float) -> Moment:
        # A time on the border may have been rounded down from it.
        capture = max(0, bisect_right(self._seconds, seconds * (1 + 1e-12)) - 1)
        return self._starts[capture].after(seconds - self._seconds[capture])
