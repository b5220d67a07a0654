"""The elements of MATLAB's v5 to v7 files.

SciPy's reader loads whole variables, cannot list a file that holds a string or a date, and crashes
the interpreter on one damaged type code. This one finds where the numbers lie, and no more.
"""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from ..mapping import BLOCK_BYTES
from .variables import MATLAB_NUMBERS

HEADER_SIZE = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL, _STRUCT = 1, 2
_CLASSES = dict(enumerate(MATLAB_NUMBERS, 6))
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_MOST_MEMBERS = 1000  # listed of one cell or struct array
_LARGEST_LABEL = 1 << 20


class Matrix(NamedTuple):
    name: str
    dtype: np.dtype[Any]  # that of its class; it may be stored as a smaller type
    shape: tuple[int, ...]
    is_complex: bool
    position: int  # of its values' element, in its variable's stream


class Inflated(io.RawIOBase):
    """A compressed variable, as a stream that can only go forward."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._next, self._end = file, start, start + size
        self._zlib, self._position = zlib.decompressobj(), 0

    def read(self, size: int = -1) -> bytes:
        data = b""
        while len(data) < size and not self._zlib.eof:
            if not (packed := self._zlib.unconsumed_tail):
                self._file.seek(self._next)
                packed = self._file.read(min(BLOCK_BYTES >> 4, self._end - self._next))
                self._next += len(packed)
            more = self._zlib.decompress(packed, size - len(data))
            if not (packed or more):
                raise ValueError("it is cut short")
            data += more
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seek(self, position: int, whence: int = 0) -> int:
        while self.read(min(BLOCK_BYTES, position - self._position)):
            pass
        return self._position


def variables(file: IO[bytes], size: int, order: str) -> Iterator[tuple[int, int | None]]:
    """Yield where each variable starts and, if it is compressed, its size."""
    position = HEADER_SIZE
    while position + 8 <= size:
        file.seek(position)
        kind, length = struct.unpack(order + "II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED):
            raise ValueError(f"it is damaged: a variable has the unknown type {kind}")
        if position + 8 + length > size:
            raise ValueError("it is cut short")
        yield (position + 8, length) if kind == _COMPRESSED else (position, None)
        position += 8 + length


def tag(stream: Any, order: str) -> tuple[int, int, int]:
    """Step to an element's content, and return its type, its size and where the next starts."""
    (kind,) = struct.unpack(order + "I", stream.read(4))
    if kind > 0xFFFF:  # a small element holds up to four bytes within its tag
        return kind & 0xFFFF, kind >> 16, stream.tell() + 4
    (size,) = struct.unpack(order + "I", stream.read(4))
    return kind, size, stream.tell() + size + -size % 8


def _label(stream: Any, order: str) -> bytes:
    _, size, end = tag(stream, order)
    content = stream.read(min(size, _LARGEST_LABEL))
    stream.seek(end)
    return content


def matrices(stream: Any, order: str, name: str | None = None) -> Iterator[Matrix]:
    """Yield the arrays of numbers in the element at hand. The stream is then at their values."""
    _, size, end = tag(stream, order)
    (flags,) = struct.unpack_from(order + "I", _label(stream, order)) if size else (0,)
    kind, is_member = flags & 0xFF, name is not None
    if kind in (_CELL, _STRUCT, *_CLASSES) and not flags & _LOGICAL_FLAG:
        shape = tuple(np.frombuffer(_label(stream, order), order + "u4").tolist())
        own = _label(stream, order).decode("utf-8", "replace")
        name = name or own  # only the store of MATLAB's objects has none
        if name and kind in _CLASSES:
            is_complex = bool(flags & _COMPLEX_FLAG)
            yield Matrix(name, np.dtype(_CLASSES[kind]), shape, is_complex, stream.tell())
        elif name:
            for member in _members(stream, order, name, kind, math.prod(shape)):
                yield from matrices(stream, order, member)
    if is_member:
        stream.seek(end)


def _members(stream: Any, order: str, name: str, kind: int, count: int) -> list[str]:
    """Return the names that MATLAB's own syntax gives the contents of a cell or struct."""
    numbers = range(1, min(count, _MOST_MEMBERS) + 1)
    if kind == _CELL:
        return [f"{name}{{{number}}}" for number in numbers]
    (width,) = struct.unpack(order + "I", _label(stream, order))
    packed = _label(stream, order)
    fields = [packed[i : i + width].partition(b"\0")[0] for i in range(0, len(packed), width or 1)]
    owners = [name] if count == 1 else [f"{name}({number})" for number in numbers]
    return [f"{owner}.{field.decode('utf-8', 'replace')}" for owner in owners for field in fields]


def parts(stream: Any, order: str, matrix: Matrix) -> Iterator[tuple[np.dtype[Any], int]]:
    """Yield the stored type and the position of the real values, and then of any imaginary."""
    position = matrix.position
    for _ in range(1 + matrix.is_complex):
        stream.seek(position)
        kind, size, position = tag(stream, order)
        if kind not in _TYPES:
            raise ValueError(f"it is damaged: an array has the unknown data type {kind}")
        dtype = np.dtype(order + _TYPES[kind])
        if size != math.prod(matrix.shape) * dtype.itemsize:
            raise ValueError(f"it is damaged: {matrix.name} does not fill its shape")
        yield dtype, stream.tell()
