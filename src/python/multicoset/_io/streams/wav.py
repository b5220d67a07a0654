"""WAV, RIFX and RF64, with the tuning that radio programs add."""

from __future__ import annotations

import contextlib
import io
import re
import struct
from datetime import datetime
from typing import Any

import numpy as np

from ..._support.checks import Array
from ..._support.runtime import require
from .. import datatypes, dates, names
from ..mapping import MappedFile
from ..tracks import Capture, Source, Stated, end_to_end
from .riff import Riff

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPANDED = {6: ("ALAW", "A-law"), 7: ("ULAW", "µ-law")}
_COMPRESSED = {2: "MS ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM", 0x50: "MPEG", 0x55: "MP3"}
_TYPES = {(_PCM, 1): "u1", (_PCM, 2): "i2", (_PCM, 3): "V3", (_PCM, 4): "i4", (_PCM, 8): "i8"}
_TYPES |= {(_FLOAT, 4): "f4", (_FLOAT, 8): "f8"} | {(code, 1): "u1" for code in _COMPANDED}


def open_wav(path: str) -> Source:
    file = MappedFile(path)
    with file.open() as stream:
        riff = Riff(stream, file.size)
    code, streams, rate, dtype = _format(riff.notes[b"fmt "], riff.order)
    frame = dtype.itemsize * streams
    if any(size % frame for _, size in riff.data[:-1]):
        raise ValueError("one of its data chunks ends in the middle of a sample")
    track = end_to_end([file.track(offset, size, dtype, streams) for offset, size in riff.data])
    kind = datatypes.describe(dtype)
    if code in _COMPANDED:
        track = track.converted(np.dtype("i2"), _expansion(_COMPANDED[code][0]).take)
        kind = f"{_COMPANDED[code][1]} scaled to ±1"
    elif dtype == datatypes.INT24 and riff.order == ">":
        track = track.converted(dtype, _reversed_bytes)
    elif code == _PCM and dtype.itemsize == 8:
        track, kind = track._replace(gain=2.0**-63), f"{kind} scaled to ±1"
    tuning, time = _tuning_and_time(riff.notes)
    return Source(
        f"WAV, {kind}" + f", in {len(riff.data)} data chunks" * (len(riff.data) > 1),
        [Capture(track, time=dates.reconciled(time, names.start_time(path)))],
        rate=Stated(float(rate)) if rate else None,
        tuning=tuning or names.tuning_of_wav(path),
        iq=True if streams == 2 else None,
    )


def _format(chunk: bytes, order: str) -> tuple[int, int, int, np.dtype[Any]]:
    """Return the encoding's code, the number of streams, their rate and their type."""
    code, streams, rate, _, frame, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from(order + "I", chunk, 24)
    if code not in (_PCM, _FLOAT, *_COMPANDED):
        name = _COMPRESSED.get(code, f"format {code:#x}")
        raise ValueError(f"its samples are compressed ({name}); save them as PCM or float")
    width = -(-bits // 8)
    if not streams or frame != width * streams:
        raise ValueError(f"its header gives {frame} bytes for {streams} × {bits} bits")
    if (code, width) not in _TYPES:
        raise ValueError(f"its {bits}-bit samples are not supported; save them with 32 or 64 bits")
    return code, streams, rate, np.dtype(order + _TYPES[code, width])


def _expansion(subtype: str) -> Array:
    """Return the 16-bit value of each of G.711's codes."""
    soundfile = require("soundfile", "wav", "reading µ-law or A-law")
    codes = io.BytesIO(bytes(range(256)))
    options = {"format": "RAW", "channels": 1, "samplerate": 8000, "dtype": "int16"}
    return soundfile.read(codes, subtype=subtype, **options)[0]


def _reversed_bytes(values: Array) -> Array:
    return values[..., None].view(np.uint8)[..., ::-1].copy().view(values.dtype)[..., 0]


def _tuning_and_time(notes: dict[bytes, bytes]) -> tuple[Stated | None, datetime | None]:
    hertz, seconds, time, name = 0.0, 0, None, "auxi" if b"auxi" in notes else "rcvr"
    chunk = notes.get(name.encode(), b"")
    text = chunk.replace(b"\0", b"")  # UTF-16 or not, what is sought is ASCII
    if b"<?xml" in text or b"<SDR-XML" in text:  # SDR Console
        found = dict(re.findall(rb'\b(RadioCenterFreq|UTCSeconds)="(\d{1,15})(?:\.\d*)?"', text))
        hertz, seconds = (int(found.get(key, 0)) for key in (b"RadioCenterFreq", b"UTCSeconds"))
    elif name == "auxi" and len(chunk) >= 36:  # SpectraVue: two Windows SYSTEMTIMEs come first
        year, month, _, day, hour, minute, second, ms, hertz = struct.unpack_from("<8H16xI", chunk)
        with contextlib.suppress(ValueError):
            time = datetime(year, month, day, hour, minute, second, 1000 * ms)
        hertz *= time is not None or not year  # or else it is some other program's chunk
    elif name == "rcvr" and len(chunk) >= 12:  # Perseus: tuning, the rate's number, Unix time
        hertz, seconds = struct.unpack_from("<I4xI", chunk)
    time = dates.from_unix(seconds) if seconds else time
    return Stated(float(hertz), f"the file's {name} chunk") if hertz else None, time
