"""The log of transmissions: one JSON line for each, soon after it ends."""

from __future__ import annotations

import contextlib
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any

from .. import Transmission
from .._io.results import STANDARD_OUTPUT
from .._monitor.channels import ChannelNames
from .._monitor.clock import Moment
from .._support import storage
from .terminal import complain, current, erase_status

_REMEMBERED_BYTES = 1 << 20  # of an earlier run's log, from which its channels keep their names
_OWN_START = b'{"format": "multicoset.'


class EventLog:
    def __init__(
        self, path: str, stream: IO[bytes], level_offset: float | None, channels: ChannelNames
    ) -> None:
        self.path, self.offset, self.channels = path, level_offset or 0.0, channels
        self.stream: IO[bytes] | None = stream

    def transmission(
        self, one: Transmission, start: Moment, tuning: float, label: str | None
    ) -> None:
        power = one.power * 10 ** (self.offset / 10)
        fields = {
            "start_s": one.start,
            "stop_s": one.stop,
            "low_hz": one.low,
            "high_hz": one.high,
            "center_hz": (one.low + one.high) / 2,
            "power": power,
            "power_db": 10 * math.log10(power),
            "snr_db": one.snr if math.isfinite(one.snr) else None,
            "tuning_hz": tuning,
            **_dated(start),
            "channel": self.channels.name_for(one.low, one.high),
            "label": label,
        }
        self.write(storage.wrap("event", fields))

    def gap(self, start_s: float, stop_s: float, start: Moment) -> None:
        self.write(storage.wrap("gap", {"start_s": start_s, "stop_s": stop_s, **_dated(start)}))

    def write(self, fields: dict[str, Any]) -> None:
        """A log that cannot be written ends the run only if that has nothing else to write."""
        if self.stream is None:
            return
        if self.path == STANDARD_OUTPUT and self.stream.isatty():
            erase_status()
        try:
            self.stream.write(json.dumps(fields, allow_nan=False).encode() + b"\n")
            self.stream.flush()
        except OSError as error:
            if self.path != STANDARD_OUTPUT:
                error = OSError(error.errno, error.strerror, self.path)
                complain("warning", f"{self.path}: {error.strerror}; no more events are written")
            elif not current.has_files_to_write:
                raise
            self.stream, current.output_error = None, error


def _dated(moment: Moment) -> dict[str, str]:
    return {"time": moment.text, "time_from": moment.origin}


@contextlib.contextmanager
def logging(path: str | None, level_offset: float | None) -> Iterator[EventLog | None]:
    """Go on from the end of a log that is there already."""
    if path is None or path == STANDARD_OUTPUT:
        yield EventLog(path, sys.stdout.buffer, level_offset, ChannelNames()) if path else None
        return
    channels = _channels_in(_mend(path) if os.path.isfile(path) else [])
    stream = open(path, "ab")  # noqa: SIM115
    try:
        yield EventLog(path, stream, level_offset, channels)
    finally:
        with contextlib.suppress(OSError):  # Each write was flushed, and has reported its failure.
            stream.close()


def _mend(path: str) -> list[bytes]:
    """Make a log end with a whole line, and return its last lines.

    Only the start of a line of our own is removed, with the zeros that a power cut can leave.
    """
    with open(path, "rb") as log:
        size = log.seek(0, os.SEEK_END)
        log.seek(max(0, size - _REMEMBERED_BYTES))
        *lines, last = log.read().split(b"\n")
    if not last:
        return lines
    text = last.rstrip(b"\0")
    if _OWN_START.startswith(text[: len(_OWN_START)]) and not _parsed(last):
        os.truncate(path, size - len(last))
        complain("warning", f"{path} ended in a line that was cut short, which is now removed")
        return lines
    with open(path, "ab") as log:
        log.write(b"\n")
    return [*lines, last]


def _channels_in(lines: Iterable[bytes]) -> ChannelNames:
    channels = ChannelNames()
    for line in lines:
        match _parsed(line):
            case {"channel": str(name), "low_hz": float(low), "high_hz": float(high)}:
                if 0 <= high - low < math.inf:
                    channels.remember(name, low, high)
    return channels


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
