"""NumPy's NPY and NPZ."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._support import storage
from ..._support.checks import Array
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes
from ..archives import open_archive
from ..mapping import MappedFile
from ..tracks import Source, StoredArray
from . import variables


def open_npy(path: str) -> Source:
    file = MappedFile(path)
    return variables.source_of("NPY", _npy(file, 0, file.size), "", {})


def open_npz(path: str, variable: str | None) -> Source:
    shapes, settings = {}, {}
    with open_archive(path, is_zip=True) as archive:
        for name in (member[:-4] for member in archive.names if member.endswith(".npy")):
            with archive.stream(name + ".npy") as stream:
                shape, _, dtype = storage.read_npy_header(stream)
                if datatypes.is_numeric(dtype):
                    shapes[name] = shape
                if math.prod(shape) == 1 and dtype.kind in "iuf":
                    settings[name] = float(np.frombuffer(stream.read(dtype.itemsize), dtype)[0])
        name = variables.choose(shapes, variable)
        array = _npy(*archive.locate(name + ".npy"))
    return variables.source_of(f"NPZ array {name!r}", array, name, settings)


def _npy(file: MappedFile, offset: int, size: int) -> StoredArray:
    with file.open() as stream:
        stream.seek(offset)
        shape, fortran_order, dtype = storage.read_npy_header(stream)
        start = stream.tell()
    if not datatypes.is_numeric(dtype):
        raise ValueError(f"it holds {dtype}, not numbers")
    stored = shape[::-1] if fortran_order else shape
    present = (offset + size - start) // dtype.itemsize
    if present < math.prod(stored):
        # Only the slowest axis can be cut short and leave the rest whole.
        rows = present // math.prod(stored[1:])
        if len(stored) == 2 and stored[0] <= stored[1]:
            raise ValueError(f"it is cut short: only {rows} of its {stored[0]} channels are whole")
        warn(f"the file is cut short; {rows} of {stored[0]} rows are read", RecordingWarning)
        stored = (rows, *stored[1:])

    def read(index: tuple[Any, ...]) -> Array:
        if fortran_order:
            return file.part(start, dtype, stored, index[::-1]).T
        return file.part(start, dtype, stored, index)

    return StoredArray(dtype, stored[::-1] if fortran_order else stored, read)
