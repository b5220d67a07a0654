"""MATLAB files: variables, and what their structs and cells hold."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._support.checks import Array
from ..archives import unpacked
from ..mapping import MappedFile
from ..tracks import Source, StoredArray
from . import hdf5, mat5, variables


def open_matlab(path: str, variable: str | None) -> Source:
    from scipy.io import matlab

    version = matlab.matfile_version(path)[0]
    if version == 2:
        return hdf5.open_hdf5(path, variable)
    name, array, settings = (_version_5 if version else _version_4)(path, variable)
    return variables.source_of(f"MATLAB variable {name!r}", array, name, settings)


def _version_4(path: str, variable: str | None) -> tuple[str, StoredArray, dict[str, float]]:
    from scipy.io import matlab

    shapes = {n: shape for n, shape, kind in matlab.whosmat(path) if kind == "double"}
    name = variables.choose(shapes, variable)
    scalars = [n for n, shape in shapes.items() if math.prod(shape) == 1]
    loaded = matlab.loadmat(path, variable_names=[name, *scalars])
    values = loaded[name].astype(np.result_type(loaded[name], float), copy=False)
    settings = {n: float(loaded[n].real.item()) for n in scalars}
    return name, StoredArray(values.dtype, values.shape, values.__getitem__, True), settings


def _version_5(path: str, variable: str | None) -> tuple[str, StoredArray, dict[str, float]]:
    file = MappedFile(path)
    order = "<" if file.read(mat5.HEADER_SIZE - 2, 2) == b"IM" else ">"
    found: dict[str, tuple[mat5.Matrix, int, int | None]] = {}
    settings = {}
    with file.open() as opened:
        for start, packed in mat5.variables(opened, file.size, order):
            opened.seek(start)
            stream: Any = opened if packed is None else mat5.Inflated(opened, start, packed)
            for matrix in mat5.matrices(stream, order):
                found.setdefault(matrix.name, (matrix, start, packed))
                if math.prod(matrix.shape) == 1 and variables.is_setting(matrix.name):
                    dtype, _ = next(mat5.parts(stream, order, matrix))
                    value = np.frombuffer(stream.read(dtype.itemsize), dtype)
                    settings[matrix.name] = float(value[0])
        name = variables.choose({n: one[0].shape for n, one in found.items()}, variable)
        matrix, start, packed = found[name]
        if packed is not None:
            size = mat5.tag(mat5.Inflated(opened, start, packed), order)[2]
            stream = mat5.Inflated(opened, start, packed)
            file = unpacked(stream, size)
    return name, _array(file, order, matrix), settings


def _array(file: MappedFile, order: str, matrix: mat5.Matrix) -> StoredArray:
    with file.open() as stream:
        parts = list(mat5.parts(stream, order, matrix))
    if parts[-1][1] + math.prod(matrix.shape) * parts[-1][0].itemsize > file.size:
        raise ValueError("it is cut short")
    # MATLAB stores a double that holds small whole numbers as integers; its class says what it is.
    number = matrix.dtype
    dtype = np.dtype([("real", number), ("imag", number)]) if matrix.is_complex else number

    def read(index: tuple[Any, ...]) -> Array:
        values = [file.part(at, kind, matrix.shape[::-1], index[::-1]).T for kind, at in parts]
        if not matrix.is_complex:
            return values[0].astype(dtype, copy=False)
        pairs = np.empty_like(values[0], dtype)
        pairs["real"], pairs["imag"] = values
        return pairs

    return StoredArray(dtype, matrix.shape, read, True)
