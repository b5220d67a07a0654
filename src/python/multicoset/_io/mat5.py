"""A check on MATLAB v5 to v7 files, before SciPy reads them.

SciPy looks up an array's data type in a table without checking it, so one damaged byte there
crashes the interpreter.
"""

from __future__ import annotations

import mmap
import struct
import zlib
from typing import Any

_HEADER_SIZE = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def check_tags(path: str) -> None:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        order = "<" if data[_HEADER_SIZE - 2 : _HEADER_SIZE] == b"IM" else ">"
        position = _HEADER_SIZE
        while position + 8 <= len(data):
            kind, size = struct.unpack_from(order + "II", data, position)
            if kind == _COMPRESSED:
                packed = data[position + 8 : position + 8 + size]
                _check_matrix(zlib.decompressobj().decompress(packed), 0, order)
            elif kind == _MATRIX:
                _check_matrix(data, position, order)
            position += 8 + size


def _check_matrix(data: Any, position: int, order: str) -> None:
    (flags,) = struct.unpack_from(order + "I", data, position + 16)
    if flags & 0xFF not in _NUMBER_CLASSES:
        return
    position += 24
    # The dimensions and the name come first, then the real and perhaps the imaginary part.
    for element in range(4 if flags & _COMPLEX_FLAG else 3):
        kind, size = struct.unpack_from(order + "II", data, position)
        is_small = kind > 0xFFFF  # holds up to four bytes within its tag
        if element >= 2 and kind & 0xFFFF not in _NUMBER_TYPES:
            raise ValueError(f"it is damaged: an array has the unknown data type {kind & 0xFFFF}")
        position += 8 if is_small else 8 + size + -size % 8
