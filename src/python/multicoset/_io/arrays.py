"""Files of arrays: NPY, NPZ, HDF5 and MATLAB."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import storage
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.runtime import require
from .._support.warnings import RecordingWarning, warn
from . import datatypes, mat5
from .tracks import MappedFile, Source, StoredArray, zip_member

# Smaller arrays beside the samples are taken for settings, such as a rate or the offsets.
_SETTING_SHARE = 0.1
_SETTING_SIZE = 1024
_MATLAB_NUMBERS = ("double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


def open_npy(path: str) -> Source:
    file = MappedFile(path)
    return _source("NPY", _npy(file, 0, file.size))


def open_npz(path: str, variable: str | None) -> Source:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shape, _, dtype = storage.read_npy_header(stream)
                if datatypes.is_numeric(dtype):
                    shapes[member.removesuffix(".npy")] = shape
        name = _choose(shapes, variable)
        return _source(f"NPZ array {name!r}", _npy(*zip_member(path, archive, name + ".npy")))


def _npy(file: MappedFile, offset: int, size: int) -> StoredArray:
    with open(file.path, "rb") as stream:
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
        array = file.array(start, dtype, stored)
        return (array.T if fortran_order else array)[index]

    return StoredArray(dtype, stored[::-1] if fortran_order else stored, read)


def open_hdf5(path: str, variable: str | None) -> Source:
    h5py = require("h5py", "hdf5", "reading HDF5 or MATLAB v7.3")
    file = h5py.File(path, "r")
    shapes = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape and datatypes.is_numeric(item.dtype):
            kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str)
            if kind in _MATLAB_NUMBERS and not name.startswith("#"):
                shapes[name] = item.shape

    file.visititems(note)
    name = _choose(shapes, variable and variable.lstrip("/"))
    dataset = file[name]
    if "MATLAB_class" not in dataset.attrs:
        array = StoredArray(dataset.dtype, dataset.shape, dataset.__getitem__)
        return _source(f"HDF5 dataset {name!r}", array)
    # MATLAB stores its axes in reverse.
    array = StoredArray(dataset.dtype, dataset.shape[::-1], lambda i: dataset[i[::-1]].T, True)
    return _source(f"MATLAB variable {name!r}", array)


def open_matlab(path: str, variable: str | None) -> Source:
    from scipy.io import matlab

    version = matlab.matfile_version(path)[0]
    if version == 2:
        return open_hdf5(path, variable)
    if version == 1:
        mat5.check_tags(path)
    listed = {name: (shape, kind) for name, shape, kind in matlab.whosmat(path)}
    name = _choose({n: s for n, (s, kind) in listed.items() if kind in _MATLAB_NUMBERS}, variable)
    values = matlab.loadmat(path, variable_names=[name])[name]
    # MATLAB stores a double that holds small whole numbers as integers; its class says what it is.
    part = np.dtype(listed[name][1])
    if values.dtype.kind != "c":
        array = values.astype(part, copy=False)
    else:
        array = np.empty_like(values, [("real", part), ("imag", part)])
        array["real"], array["imag"] = values.real, values.imag
    stored = StoredArray(array.dtype, array.shape, array.__getitem__, True)
    return _source(f"MATLAB variable {name!r}", stored)


def _choose(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    if not shapes:
        raise ValueError("it holds no array of numbers (those in cells and structs are not read)")
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    largest = max(sizes.values())
    small = min(_SETTING_SIZE, max(_SETTING_SHARE * largest, 1), largest - 1)
    candidates = [name for name, size in sizes.items() if size > small]
    if variable is not None and variable in shapes:
        return variable
    if variable is None and len(candidates) == 1:
        return candidates[0]
    problem = "it holds several arrays" if variable is None else f"it has no array {variable!r}"
    listed = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:20])
    text = "{problem}; choose one with {variable}: {listed}"
    raise ValueError(phrase(text, problem=problem, listed=listed))


def _source(name: str, array: StoredArray) -> Source:
    return Source(f"{name}, {datatypes.describe(array.dtype)}", array=array)
