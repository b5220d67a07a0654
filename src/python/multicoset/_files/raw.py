"""Files and pipes that hold nothing but samples."""

from __future__ import annotations

import sys
import weakref
from pathlib import Path

from . import datatypes
from .tracks import Capture, MappedFile, Source, pipe_track


def open_raw(path: str, datatype: str) -> Source:
    dtype = datatypes.parse(datatype)
    description = f"raw {datatypes.describe(dtype)}"
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("nothing is piped to standard input")
        return Source(description, [Capture(pipe_track(sys.stdin.buffer, dtype))])
    if not Path(path).is_file():
        pipe = open(path, "rb")  # noqa: SIM115
        track = pipe_track(pipe, dtype)
        weakref.finalize(track.read, pipe.close)
        return Source(description, [Capture(track)])
    file = MappedFile(path)
    metadata = {"global": {"core:datatype": datatypes.sigmf_name(dtype)}}
    captures = [Capture(file.track(0, file.size, dtype))]
    return Source(description, captures, metadata=metadata, data_path=path)
