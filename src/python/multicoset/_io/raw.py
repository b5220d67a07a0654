"""Files and pipes that hold nothing but samples."""

from __future__ import annotations

import contextlib
import re
import select
import sys
import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.phrases import phrase
from . import datatypes
from .tracks import BLOCK_BYTES, Capture, MappedFile, Source, Track, warn_if_cut

_SIGNATURE = re.compile(rb"(RIFF|RF64)....WAVE|\x93NUMPY|MATLAB \d|\x89HDF\r\n", re.DOTALL)
_PATIENCE_SECONDS = 0.2


def open_raw(path: str, datatype: str) -> Source:
    dtype = datatypes.parse(datatype)
    source = Source(f"raw {datatypes.describe(dtype)}")
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("nothing is piped to standard input")
        track = _pipe_track(sys.stdin.buffer, dtype, source.stop)
    elif not Path(path).is_file():
        pipe = open(path, "rb")  # noqa: SIM115
        track = _pipe_track(pipe, dtype, source.stop)
        weakref.finalize(track.read, pipe.close)
    else:
        with open(path, "rb") as stream:
            _require_no_header(stream.read(12))
        file = MappedFile(path)
        track = file.track(0, file.size, dtype)
        source.metadata = {"global": {"core:datatype": datatypes.sigmf_name(dtype)}}
        source.data_path = path
    source.captures = [Capture(track)]
    return source


def _require_no_header(start: bytes | bytearray) -> None:
    if _SIGNATURE.match(start):
        text = (
            "it is not raw samples, but starts as a WAV, NPY, MATLAB or HDF5 file does; "
            "give a file with that suffix, and no {datatype}"
        )
        raise ValueError(phrase(text))


def _pipe_track(pipe: Any, dtype: np.dtype[Any], stop_reading: threading.Event) -> Track:
    position = 0

    def read_some(most: int) -> bytes:
        # Waits in short spells: a blocked read would miss a Ctrl-C that came just before it.
        with contextlib.suppress(OSError):  # an object with no descriptor cannot be waited on
            while not (
                stop_reading.is_set() or select.select([pipe], [], [], _PATIENCE_SECONDS)[0]
            ):
                pass
        return b"" if stop_reading.is_set() else pipe.read1(min(most, BLOCK_BYTES))

    def read(start: int, stop: int) -> Array:
        nonlocal position
        if start != position:
            raise ValueError("a pipe can be read only once, from its start")
        buffer = bytearray()
        wanted = (stop - start) * dtype.itemsize
        while len(buffer) < wanted and (block := read_some(wanted - len(buffer))):
            buffer += block
        if not position:
            _require_no_header(buffer)
        count, extra = divmod(len(buffer), dtype.itemsize)
        if not stop_reading.is_set():
            warn_if_cut(extra)
        position += count
        return np.frombuffer(buffer, dtype, count)[:, None]

    return Track(dtype, 1, None, read)
