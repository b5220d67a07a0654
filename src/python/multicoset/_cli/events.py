"""The log of transmissions: one JSON line for each, soon after it ends."""

from __future__ import annotations

import contextlib
import json
import math
import sys
from collections.abc import Iterator
from datetime import timedelta
from typing import IO, Any

import numpy as np

from .. import Transmission
from .._io.reader import Reader
from .._io.results import STANDARD_OUTPUT
from .._support import storage
from .terminal import complain, current


class EventLog:
    def __init__(self, path: str, stream: IO[bytes], level_offset: float | None) -> None:
        self.path, self.offset = path, level_offset or 0.0
        self.stream: IO[bytes] | None = stream

    def write(self, reader: Reader, ended: list[Transmission]) -> None:
        """A log that cannot be written ends the run only if that has nothing else to write."""
        lines = (json.dumps(self.fields(reader, one), allow_nan=False) + "\n" for one in ended)
        if self.stream is None:
            return
        try:
            self.stream.write("".join(lines).encode())
            self.stream.flush()
        except OSError as error:
            if self.path != STANDARD_OUTPUT:
                error = OSError(error.errno, error.strerror, self.path)
                complain("warning", f"{self.path}: {error.strerror}; no more events are written")
            elif not current.has_files_to_write:
                raise
            self.stream, current.output_error = None, error

    def fields(self, reader: Reader, one: Transmission) -> dict[str, Any]:
        power = one.power * 10 ** (self.offset / 10)
        fields: dict[str, Any] = {
            "start_s": one.start,
            "stop_s": one.stop,
            "low_hz": one.low,
            "high_hz": one.high,
            "center_hz": (one.low + one.high) / 2,
            "power": power,
            "power_db": 10 * math.log10(power),
            "snr_db": one.snr if math.isfinite(one.snr) else None,
            "tuning_hz": reader.center_frequency,
        }
        number = max(
            0, int(np.searchsorted(starts := reader.capture_starts, one.start, "right")) - 1
        )
        if date := reader.start_times[number]:
            fields["time"] = (date + timedelta(seconds=one.start - starts[number])).isoformat()
        return storage.wrap("event", fields)


@contextlib.contextmanager
def logging(path: str | None, level_offset: float | None) -> Iterator[EventLog | None]:
    if path is None or path == STANDARD_OUTPUT:
        yield EventLog(path, sys.stdout.buffer, level_offset) if path else None
        return
    stream = open(path, "wb")  # noqa: SIM115
    try:
        yield EventLog(path, stream, level_offset)
    finally:
        with contextlib.suppress(OSError):  # Each write was flushed, and has reported its failure.
            stream.close()
