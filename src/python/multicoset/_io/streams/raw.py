"""Files and pipes that hold nothing but samples."""

from __future__ import annotations

import sys
import time
import weakref
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.checks import Array
from ..._support.phrases import phrase
from .. import datatypes, names, plausibility, signatures
from ..mapping import BLOCK_BYTES, MappedFile, warn_if_cut
from ..tracks import Capture, Liveness, Source, Track
from . import pipes


def open_raw(path: str, datatype: str | None) -> Source:
    """With no `datatype`, the file's name gives it."""
    dtype = datatypes.parse(names.datatype_of(path) if datatype is None else datatype)
    named = names.of_raw(path)
    source = Source(f"raw {datatypes.describe(dtype)}", rate=named.rate, tuning=named.tuning)
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("nothing is piped to standard input")
        track = _pipe_track(sys.stdin.buffer, dtype, source.live)
    elif not Path(path).is_file():
        pipe = open(path, "rb")  # noqa: SIM115
        track = _pipe_track(pipe, dtype, source.live)
        weakref.finalize(track.read, pipe.close)
    else:
        file = MappedFile(path)
        middle = file.size // dtype.itemsize // 2 * dtype.itemsize
        probes = [file.read(offset, signatures.LENGTH) for offset in (0, middle)]
        plausibility.check_raw(probes, dtype, is_type_given=datatype is not None)
        track = file.track(0, file.size, dtype)
        source.metadata = {"global": {"core:datatype": datatypes.sigmf_name(dtype)}}
        source.data_path = path
    source.captures = [Capture(track, time=names.start_time(path))]
    return source


def _pipe_track(pipe: Any, dtype: np.dtype[Any], live: Liveness) -> Track:
    position = 0
    pipes.enlarge(pipe, BLOCK_BYTES)

    def read_some(room: memoryview) -> int:
        started = time.monotonic()
        while not (live.stop.is_set() or pipes.is_ready(pipe)):
            pass
        live.waited += time.monotonic() - started
        live.arrival = live.arrival or datetime.now(timezone.utc)
        try:
            return 0 if live.stop.is_set() or live.error else pipe.readinto1(room)
        except OSError as error:  # The samples before it are still good.
            live.error = error
            return 0

    def read(start: int, stop: int) -> Array:
        if start < position:
            raise ValueError("a pipe can be read only once, from its start")
        while position < start:  # A pipe cannot seek, so it discards what is skipped.
            if not len(read_next(min(start - position, BLOCK_BYTES))):
                if live.stop.is_set() or live.error:
                    break
                raise ValueError(phrase("the pipe ended before {start}; give an earlier one"))
        return read_next(stop - start)

    def read_next(rows: int) -> Array:
        nonlocal position
        # Untouched pages cost nothing, so a large buffer is safe.
        buffer, filled = np.empty(rows * dtype.itemsize, np.uint8).data, 0
        while filled < len(buffer) and (count := read_some(buffer[filled:])):
            filled += count
        buffer = buffer[:filled]
        if not position:
            plausibility.check_raw([bytes(buffer[: signatures.LENGTH])], dtype, is_type_given=True)
        count, extra = divmod(len(buffer), dtype.itemsize)
        if not (live.stop.is_set() or live.error):
            warn_if_cut(extra)
        position += count
        return np.frombuffer(buffer, dtype, count)[:, None]

    return Track(dtype, 1, None, read)
