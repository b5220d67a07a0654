"""Where a SigMF recording's captures lie, and which of them follow on without a break."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from ..._support import checks
from ..._support.warnings import RecordingWarning, warn
from ..timing import CLOCK_JITTER_SECONDS

_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::(\d\d(?:[.,]\d*)?))?(?:Z|([-+]\d\d):?(\d\d))?Z?", re.I
)


class Segment(NamedTuple):
    start: int  # its first row in the file
    stream_index: int  # that row's index in the sampler's stream
    header_bytes: int
    frequency: float | None
    time: datetime | None
    in_leap_second: bool


def count(
    fields: dict[str, Any], key: str, default: int = 0, low: int = 0, high: int | None = None
) -> int:
    return checks.integer(key, fields.get(key, default), low, high)


def make_indices_absolute(metadata: dict[str, Any]) -> None:
    """They should be, but some writers count from the file's start despite core:offset."""
    origin = count(metadata["global"], "core:offset")
    captures = metadata["captures"] = metadata.get("captures") or [{}]
    following = 0
    for capture in captures:  # SDRangel gives lengths in place of starts
        start = capture["core:sample_start"] = count(capture, "core:sample_start", following)
        following = start + count(capture, "core:length")
    if captures[0]["core:sample_start"] >= origin:
        return
    annotations = metadata.get("annotations")
    for items in (captures, annotations if isinstance(annotations, list) else []):
        placed = [
            i for i in items if isinstance(i, dict) and type(i.get("core:sample_start")) is int
        ]
        if any(item["core:sample_start"] < origin for item in placed):
            for item in placed:
                item["core:sample_start"] += origin


def segments_of(metadata: dict[str, Any]) -> list[Segment]:
    origin = count(metadata["global"], "core:offset")
    captures, segments, lost = metadata["captures"], [], 0
    for capture in captures:
        start = capture["core:sample_start"]
        # Samples once lost stay lost, so a capture with no index of its own follows on.
        index = count(capture, "core:global_index", start + lost)
        lost = index - start
        if (frequency := capture.get("core:frequency")) is not None:
            frequency = checks.finite("core:frequency", frequency)
        time, in_leap_second = _time(stamp := capture.get("core:datetime"))
        if stamp and time is None and len(captures) > 1:
            warn("a core:datetime is not ISO 8601, so it cannot show a gap", RecordingWarning)
        header_bytes = count(capture, "core:header_bytes")
        segments.append(
            Segment(start - origin, index, header_bytes, frequency, time, in_leap_second)
        )
    if any(after.start < before.start for before, after in pairwise(segments)):
        raise ValueError("its captures must be in order of core:sample_start")
    return segments


def _time(stamp: object) -> tuple[datetime | None, bool]:
    if not (match := _DATETIME.fullmatch(str(stamp).strip())):
        return None, False
    day, minute, seconds, zone_hours, zone_minutes = match.groups()
    elapsed = float((seconds or "0").replace(",", "."))
    try:
        time = datetime.fromisoformat(f"{day}T{minute}{zone_hours or '+00'}:{zone_minutes or '00'}")
        return time + timedelta(seconds=elapsed), elapsed >= 60
    except (ValueError, OverflowError):
        return None, False


def after_clock_jumps(segments: list[Segment], rate: float | None) -> set[int]:
    """Return the segments that may follow a gap which only the timestamps show."""
    found: set[int] = set()
    dated = [(i, segment.time) for i, segment in enumerate(segments) if segment.time]
    for (i, earlier), (j, later) in pairwise(dated):
        before, after = segments[i], segments[j]
        elapsed = (later - earlier).total_seconds()
        elapsed += before.in_leap_second and not after.in_leap_second
        if (
            rate is None
            or abs(elapsed - (after.stream_index - before.stream_index) / rate)
            > CLOCK_JITTER_SECONDS
        ):
            found.update(range(i + 1, j + 1))  # the gap could be before any undated one between
    return found
