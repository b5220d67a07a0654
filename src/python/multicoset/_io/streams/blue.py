"""X-Midas BLUE files of type 1000, which is one stream, and 2000, which is frames of one."""

from __future__ import annotations

import contextlib
import math
import struct
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..._support import checks
from .. import datatypes, dates
from ..mapping import MappedFile, bytes_present
from ..tracks import Capture, Source, Stated

_BLOCK = 512
_ORDERS = {b"IEEE": ">", b"EEEI": "<"}
_NUMBERS = {"B": "i1", "O": "u1", "I": "i2", "U": "u2", "L": "i4", "V": "u4", "X": "i8"}
_NUMBERS |= {"F": "f4", "D": "f8"}
_NO_UNIT, _SECONDS, _HERTZ = 0, 1, 3
_EPOCH = datetime(1950, 1, 1, tzinfo=timezone.utc)


def open_blue(path: str) -> Source:
    file = data = MappedFile(path)
    header = file.read(0, _BLOCK)
    if header[:4] != b"BLUE" or not {header[4:8], header[8:12]} <= set(_ORDERS):
        raise ValueError("it does not start as a BLUE file with IEEE numbers does")
    order = _ORDERS[header[4:8]]
    detached, start, size, kind, code, timecode = struct.unpack_from(
        order + "12xi16xddi2s2xd", header
    )
    first, step, unit, frame, frame_step, frame_unit = struct.unpack_from(
        order + "ddii8xdi", header, 256
    )
    if kind // 1000 not in (1, 2):
        raise ValueError(f"it is a BLUE file of type {kind}; only types 1000 and 2000 are read")
    if unit == _HERTZ:
        raise ValueError("its axis is frequency, so it holds spectra and not samples")
    dtype = _dtype(code.decode("latin-1"), _ORDERS[header[8:12]])
    files = [str(Path(path).with_suffix(".det"))] if detached else []
    if detached:
        if not Path(files[0]).is_file():
            raise ValueError(f"its header is detached, and its samples, {files[0]}, are missing")
        data = MappedFile(files[0])
    offset = checks.integer("data_start", int(start), 0 if detached else _BLOCK)
    track = data.track(offset, bytes_present(int(size), data.size - offset), dtype)

    keywords = _keywords(file, header, order)
    tuning = None
    with contextlib.suppress(KeyError, ValueError):
        tuning = checks.finite("RF_FREQ", float(keywords["RF_FREQ"]))
    time = dates.later(_EPOCH, timecode + first) if timecode else None
    captures = [whole := Capture(track, tuning, time=time)]
    if kind // 1000 == 2 and not math.isclose(frame_step, frame * step):
        frame, is_dated = checks.integer("subsize", frame, 1), frame_unit == _SECONDS
        captures = [
            Capture(
                track.between(row, min(row + frame, whole.rows)),
                tuning,
                row,
                time=dates.later(time, row // frame * frame_step) if is_dated or not row else None,
            )
            for row in range(0, whole.rows, frame)
        ]
    # A step of 1 with no unit is what a writer leaves when it knows no rate.
    is_timed = 0 < step < math.inf and (unit == _SECONDS or (unit == _NO_UNIT and step != 1))
    rate = Stated.from_interval(step) if is_timed else None
    return Source(f"BLUE, {datatypes.describe(dtype)}", captures, rate=rate, files=files)


def _dtype(code: str, order: str) -> np.dtype[Any]:
    if code[0] not in "SC" or code[1] not in _NUMBERS:
        raise ValueError(
            f"its BLUE format is {code!r}; only scalar and complex numbers of whole bytes are read"
        )
    part = np.dtype(order + _NUMBERS[code[1]])
    return part if code[0] == "S" else datatypes.complex_of(part)


def _keywords(file: MappedFile, header: bytes, order: str) -> dict[str, Any]:
    """Return the main header's keywords, and the extended header's."""
    (used,) = struct.unpack_from(order + "i", header, 160)
    pairs = (pair.partition("=") for pair in header[164:256][:used].decode("latin-1").split("\0"))
    found: dict[str, Any] = {name: value for name, _, value in pairs}
    block, size = struct.unpack_from(order + "II", header, 24)
    extended, position = file.read(block * _BLOCK, min(size, checks.MAX_METADATA_BYTES)), 0
    while position + 8 <= len(extended):
        whole, overhead, name_size, code = struct.unpack_from(order + "iHBc", extended, position)
        if not 8 <= overhead <= whole:
            break
        end = position + 8 + whole - overhead
        value, name = (
            extended[position + 8 : end],
            extended[end : end + name_size].decode("latin-1"),
        )
        number = _NUMBERS.get(code.decode("latin-1"))
        if number is None:
            found[name] = value.decode("latin-1").strip("\0 ")
        elif len(value) >= np.dtype(number).itemsize:
            found[name] = np.frombuffer(value, order + number, 1)[0]
        position += whole
    return found
