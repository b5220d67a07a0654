"""GNU Radio's polymorphic types (PMTs), as `pmt::serialize` writes them."""

from __future__ import annotations

import io
import struct
from typing import IO, Any

_TRUE, _FALSE, _SYMBOL, _NIL = 0, 1, 2, 6
_PAIR, _VECTOR, _DICTIONARY, _UNIFORM, _TUPLE = 7, 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_UNIFORM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def dictionary(data: bytes) -> dict[str, Any]:
    """Return the entries in their stored order, which has the most recently set one first."""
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
