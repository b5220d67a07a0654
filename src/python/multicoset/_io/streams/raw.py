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
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes, names, signatures
from ..mapping import BLOCK_BYTES, MappedFile, warn_if_cut
from ..tracks import Capture, Liveness, Source, Track
from . import pipes

_NEVER_RAW = (signatures.WAV, signatures.NPY, signatures.MATLAB, signatures.HDF5)
# Other numbers read as floats have exponents all over the range, or none: they are subnormal.
_LARGEST_PLAUSIBLE = 1e15
_SMALLEST_PLAUSIBLE = 1e-30
_IMPLAUSIBLE_SHARE = 0.02


def open_raw(path: str, datatype: str) -> Source:
    dtype = datatypes.parse(datatype)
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
        _check_for_header(start := file.read(0, signatures.LENGTH))
        middle = file.size // dtype.itemsize // 2 * dtype.itemsize
        _check_floats([start, file.read(middle, signatures.LENGTH)], dtype)
        track = file.track(0, file.size, dtype)
        source.metadata = {"global": {"core:datatype": datatypes.sigmf_name(dtype)}}
        source.data_path = path
    source.captures = [Capture(track, time=names.start_time(path))]
    return source


def _check_for_header(start: bytes) -> None:
    kind = signatures.identify(start)
    if kind in _NEVER_RAW:
        text = "it is not raw samples, but starts as {kind} does; give the file with no {datatype}"
        raise ValueError(phrase(text, kind=kind))
    if kind:
        text = "it starts as {kind} does, so it is probably not raw samples; leave out {datatype}"
        warn(phrase(text, kind=kind), RecordingWarning)


def _check_floats(probes: list[bytes], dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "fc":
        return
    part = np.empty(0, dtype).real.dtype
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.hstack([np.frombuffer(p, part, len(p) // part.itemsize) for p in probes]))
        sizes = sizes[(sizes != 0) & np.isfinite(sizes)]
    tiny = np.count_nonzero(sizes < _SMALLEST_PLAUSIBLE)
    if (sizes > _LARGEST_PLAUSIBLE).any() or tiny > _IMPLAUSIBLE_SHARE * sizes.size:
        text = (
            "its values run from {low:.0e} to {high:.0e} in size, which is implausible for "
            "samples; check {datatype}, its byte order, and that the file has no header"
        )
        warn(phrase(text, low=sizes.min(), high=sizes.max()), RecordingWarning)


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
        nonlocal position
        if start != position:
            raise ValueError("a pipe can be read only once, from its start")
        # Untouched pages cost nothing, so a generous request is safe.
        buffer, filled = np.empty((stop - start) * dtype.itemsize, np.uint8).data, 0
        while filled < len(buffer) and (count := read_some(buffer[filled:])):
            filled += count
        buffer = buffer[:filled]
        if not position:
            _check_for_header(opening := bytes(buffer[: signatures.LENGTH]))
            _check_floats([opening], dtype)
        count, extra = divmod(len(buffer), dtype.itemsize)
        if not (live.stop.is_set() or live.error):
            warn_if_cut(extra)
        position += count
        return np.frombuffer(buffer, dtype, count)[:, None]

    return Track(dtype, 1, None, read)
