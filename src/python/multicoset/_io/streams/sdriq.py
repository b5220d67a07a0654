"""SDRangel's recordings: a 32-byte header, and then I and Q."""

from __future__ import annotations

import struct

from .. import datatypes, dates, signatures
from ..mapping import MappedFile
from ..tracks import Capture, Source, Stated

_HEADER = struct.Struct("<IQQI8x")  # rate, tuning, Unix time, bits, padding and CRC
_FIRST_MILLISECONDS = 10**11  # early versions count seconds, which stay far below this


def open_sdriq(path: str) -> Source:
    file = MappedFile(path)
    header = file.read(0, _HEADER.size)
    if signatures.identify(header) != signatures.SDRIQ:
        raise ValueError(
            "its header fails its CRC: it is damaged, or from a version of SDRangel that wrote "
            "none; SDRangel's rescuesdriq repairs both"
        )
    rate, tuning, stamp, bits = _HEADER.unpack(header)
    if bits not in (16, 24):
        raise ValueError(f"its samples have {bits} bits, but the format has 16 or 24")
    dtype = datatypes.parse("ci16_le" if bits == 16 else "ci32_le")
    track = file.track(_HEADER.size, file.size - _HEADER.size, dtype)
    seconds = stamp / 1000 if stamp >= _FIRST_MILLISECONDS else stamp
    time = dates.from_unix(seconds) if stamp else None
    return Source(
        f"SDRangel, complex int{bits} scaled to ±1",
        [Capture(track._replace(gain=256.0 if bits == 24 else 1.0), float(tuning), time=time)],
        rate=Stated(float(rate)) if rate else None,
    )
