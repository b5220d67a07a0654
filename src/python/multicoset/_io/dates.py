"""The dates and times of captures. A naive `datetime` is one whose time zone is unknown."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from itertools import accumulate, pairwise

from .tracks import Capture

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_ZONE_STEP_SECONDS = 900  # every time zone is a multiple of this from UTC
_AGREEMENT_SECONDS = 60


def later(time: datetime | None, seconds: float) -> datetime | None:
    """Return None if the time is unknown, or the result is out of range."""
    try:
        return time and time + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return None


def from_unix(seconds: float) -> datetime | None:
    return later(_EPOCH, seconds)


def to_unix(time: datetime) -> float:
    return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp()


def reconciled(header: datetime | None, name: datetime | None) -> datetime | None:
    """A header's time is the more precise, but often only the file's name gives the zone."""
    if not (header and name) or header.tzinfo or not name.tzinfo:
        return header or name
    difference = to_unix(header) - to_unix(name)
    difference -= _ZONE_STEP_SECONDS * round(difference / _ZONE_STEP_SECONDS)
    return later(name, difference) if abs(difference) < _AGREEMENT_SECONDS else name


def filled_in(captures: Sequence[Capture], rate: float) -> Sequence[Capture]:
    """Date each undated capture by counting rows from the dated one before it, or the first."""
    known = next((i for i, capture in enumerate(captures) if capture.time), None)
    if known is None:
        return captures
    steps = (max(b.stream_index - a.stream_index, a.rows) for a, b in pairwise(captures))
    rows, dated = [0, *accumulate(steps)], []
    for i, capture in enumerate(captures):
        known = i if capture.time else known
        time = later(captures[known].time, (rows[i] - rows[known]) / rate)
        dated.append(capture._replace(time=time))
    return dated


def sigmf_field(time: datetime | None) -> dict[str, str]:
    """SigMF takes only UTC, to which a naive time cannot be converted."""
    if time is None or time.tzinfo is None:
        return {}
    text = time.astimezone(timezone.utc).replace(tzinfo=None).isoformat(timespec="microseconds")
    return {"core:datetime": f"{text}Z"}
