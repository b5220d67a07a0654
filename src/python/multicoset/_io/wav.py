"""WAV and RF64.

libsndfile interprets the format. The chunks are walked here, because it trusts a data length that
a killed recorder left too small.
"""

from __future__ import annotations

import io
import struct
from typing import IO, Any

import numpy as np

from .._support.runtime import require
from .._support.warnings import RecordingWarning, warn
from . import datatypes
from .tracks import Capture, MappedFile, Source

_DTYPES: dict[str, np.dtype[Any]] = {
    "PCM_U8": np.dtype("u1"),
    "PCM_16": np.dtype("<i2"),
    "PCM_24": datatypes.INT24,
    "PCM_32": np.dtype("<i4"),
    "FLOAT": np.dtype("<f4"),
    "DOUBLE": np.dtype("<f8"),
}
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 10_000
_LARGEST_FORMAT = 1024
_ID3V1_SIZE = 128


def open_wav(path: str) -> Source:
    soundfile = require("soundfile", "wav", "reading WAV")
    file = MappedFile(path)
    with open(path, "rb") as stream:
        format_chunk, offset, size = _find_data(stream, file.size)
        if size > file.size - offset:
            warn("the file is shorter than its header says; all of it is read", RecordingWarning)
            size = file.size - offset
        elif not _only_chunks_follow(stream, offset + size, size % 2, file.size):
            warn(
                f"the header gives {size} bytes of samples, but {file.size - offset} follow, as "
                "when a recorder is killed; all of them are read",
                RecordingWarning,
            )
            size = file.size - offset

    body = b"WAVE" + _chunk(b"fmt ", format_chunk) + _chunk(b"data", b"")
    with soundfile.SoundFile(io.BytesIO(_chunk(b"RIFF", body))) as sound:
        subtype, streams, rate = sound.subtype, sound.channels, sound.samplerate
    if subtype not in _DTYPES:
        raise ValueError(f"its samples are compressed ({subtype}); save them as PCM or float")
    dtype = _DTYPES[subtype]
    if (frame_size := struct.unpack_from("<H", format_chunk, 12)[0]) != dtype.itemsize * streams:
        raise ValueError(f"its header gives {frame_size} bytes for {streams} × {subtype}")
    return Source(
        f"WAV, {datatypes.describe(dtype)}",
        [Capture(file.track(offset, size, dtype, streams))],
        rate=float(rate),
        iq=True if streams == 2 else None,
    )


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content + bytes(len(content) % 2)


def _header(stream: IO[bytes], position: int) -> tuple[bytes, int] | None:
    """Return the name and size of the chunk at a position, if one can start there."""
    stream.seek(position)
    header = stream.read(8)
    if len(header) < 8 or not all(32 <= byte < 127 for byte in header[:4]):
        return None
    return struct.unpack("<4sI", header)


def _next_position(stream: IO[bytes], end: int, odd: int) -> int:
    """A chunk of odd size is followed by a pad byte, which some writers forget."""
    stream.seek(end)
    return end if odd and stream.read(1) != b"\0" and _header(stream, end) else end + odd


def _find_data(stream: IO[bytes], file_size: int) -> tuple[bytes, int, int]:
    """Return the format chunk, and the samples' offset and declared size."""
    opening = stream.read(12)
    if opening[:4] not in (b"RIFF", b"RF64", b"BW64") or opening[8:] != b"WAVE":
        raise ValueError("it does not start as a WAV or RF64 file does")
    position, format_chunk, long_size = 12, b"", None
    for _ in range(_MOST_CHUNKS):
        if not (header := _header(stream, position)):
            break
        name, size = header
        if name == b"fmt ":
            format_chunk = stream.read(min(size, _LARGEST_FORMAT))
        elif name == b"ds64":
            long_size = int.from_bytes(stream.read(16)[8:], "little")
        elif name == b"data" and format_chunk:
            is_long = size == _UNKNOWN_SIZE and long_size is not None
            return format_chunk, position + 8, long_size or 0 if is_long else size
        position = _next_position(stream, min(position + 8 + size, file_size), size % 2)
    raise ValueError("it has no format chunk followed by a data chunk")


def _only_chunks_follow(stream: IO[bytes], end: int, odd: int, file_size: int) -> bool:
    for _ in range(_MOST_CHUNKS):
        position = _next_position(stream, end, odd)
        if position >= file_size:
            return end <= file_size
        stream.seek(position)
        if file_size - position == _ID3V1_SIZE and stream.read(3) == b"TAG":
            return True
        if not (header := _header(stream, position)):
            break
        end, odd = position + 8 + header[1], header[1] % 2
    return False
