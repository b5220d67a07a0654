"""Files of GNU Radio's File Meta Sink: segments of samples, each after a header.

A header is two serialised PMT dictionaries. Detached headers lie one after another in FILE.hdr.
"""

from __future__ import annotations

import contextlib
import io
import struct
from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._support import checks
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes, sequences, signatures
from ..mapping import MappedFile, bytes_present
from ..tracks import Capture, Source, Stated

DETACHED = ".hdr"
_TYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # by the value of "type"
_FIXED_BYTES = 149  # of the first dictionary
_TRUE, _FALSE, _SYMBOL, _NIL = 0, 1, 2, 6
_PAIR, _VECTOR, _DICTIONARY, _UNIFORM, _TUPLE = 7, 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_UNIFORM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def headers_of(path: str) -> str | None:
    """Return the file that holds this recording's headers, if it has any."""
    for name in (path, path + DETACHED):
        if Path(name).is_file() and signatures.of_file(name) == signatures.GNU_RADIO:
            return name
    return None


def open_meta(path: str) -> Source:
    path = path.removesuffix(DETACHED)
    file, headers = MappedFile(path), headers_of(path) or path
    segments = list(_segments(MappedFile(headers), file, is_inline=headers == path))
    if len({(h["type"], h["cplx"], h["size"], h["rx_rate"]) for h, *_ in segments}) > 1:
        raise ValueError("its rate or its sample type changes; split it there")
    first = segments[0][0]
    part = np.dtype(_TYPES[first["type"]])
    dtype = datatypes.complex_of(part) if first["cplx"] else part
    streams, rest = divmod(first["size"], dtype.itemsize)
    if rest or not streams:
        raise ValueError(f"its items of {first['size']} bytes do not hold {dtype.name} samples")
    rate = checks.positive("rx_rate", first["rx_rate"])

    segments = [segment for segment in segments if segment[2]]
    captures = [
        Capture(file.track(offset, size, dtype, streams), _tuning(header), time=_time(header))
        for header, offset, size in segments
    ]
    follows_on = [
        abs(_elapsed(before, after) * rate - size / first["size"]) < 1
        for (before, _, size), (after, *_) in pairwise(segments)
    ]
    return Source(
        f"GNU Radio metadata file, {datatypes.describe(dtype)}{sequences.gaps(follows_on)}",
        sequences.joined([[capture] for capture in captures], follows_on) if captures else [],
        rate=Stated(rate),
        has_uncounted_gaps=not all(follows_on),
        files=[path, headers],
    )


def _segments(
    headers: MappedFile, samples: MappedFile, is_inline: bool
) -> Iterator[tuple[dict[str, Any], int, int]]:
    """Yield each segment's header, and the offset and size of its samples."""
    place = offset = 0
    while place + _FIXED_BYTES <= headers.size:
        header = _fields(headers.read(place, _FIXED_BYTES))
        length = checks.integer("a header's length", header["strt"], _FIXED_BYTES, 1 << 24)
        header = _fields(headers.read(place + _FIXED_BYTES, length - _FIXED_BYTES)) | header
        place += length
        offset = place if is_inline else offset
        size = bytes_present(header["bytes"], samples.size - offset)
        # The size is written when a segment ends, which the last may never have done.
        rest = headers.read(place, signatures.LENGTH)
        if not size and signatures.identify(rest) != signatures.GNU_RADIO:
            size = max(0, samples.size - offset)
        yield header, offset, size
        offset += size
        place += size * is_inline
    if (left := samples.size - offset) > 0:
        warn(f"its last {left} bytes have no whole header, and are left out", RecordingWarning)


def _tuning(header: dict[str, Any]) -> float | None:
    return checks.finite("rx_freq", header["rx_freq"]) if "rx_freq" in header else None


def _elapsed(before: dict[str, Any], after: dict[str, Any]) -> float:
    return sum(b - a for a, b in zip(before["rx_time"], after["rx_time"], strict=True))


def _time(header: dict[str, Any]) -> datetime | None:
    """A radio's clock counts from when it was switched on, unless someone has set it."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        time = datetime.fromtimestamp(sum(header["rx_time"]), timezone.utc)
        return time if time.year >= 2000 else None
    return None


def _fields(data: bytes) -> dict[str, Any]:
    fields, rest = {}, _value(io.BytesIO(data)) if data else None
    while rest:
        (name, value), rest = rest
        fields[name] = value
    return fields


def _value(stream: IO[bytes]) -> Any:
    def unpack(form: str) -> Any:
        return struct.unpack(form, stream.read(struct.calcsize(form)))[0]

    tag = unpack("B")
    if tag in _NUMBERS:
        return unpack(_NUMBERS[tag])
    if tag == _SYMBOL:
        return stream.read(unpack(">H")).decode(errors="replace")
    if tag in (_PAIR, _DICTIONARY):
        return _value(stream), _value(stream)
    if tag in (_VECTOR, _TUPLE):
        return [_value(stream) for _ in range(unpack(">I"))]
    if tag == _UNIFORM:
        size = _UNIFORM_BYTES[unpack("B")] * unpack(">I")
        return stream.read(unpack("B") + size)
    return {_TRUE: True, _FALSE: False, _NIL: None}[tag]
