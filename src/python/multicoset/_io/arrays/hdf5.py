"""HDF5, and MATLAB's v7.3 files, which are HDF5."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.runtime import require
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes
from ..archives import scratch_file
from ..tracks import Source, StoredArray
from . import digital_rf, variables

_LARGEST_CACHE = 256 << 20  # beyond this, a dataset is unpacked to disk instead
_SLOTS_PER_CHUNK = 100  # what HDF5 advises for the hash table of its cache
_MOST_MEMBERS = 1000  # listed of one MATLAB cell or struct array


def _h5py() -> Any:
    return require("h5py", "hdf5", "reading HDF5 or MATLAB v7.3")


class _Contents:
    """A file's arrays of numbers and its settings, with every link followed."""

    def __init__(self, file: Any) -> None:
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.paths: dict[str, str] = {}
        self.aliases: set[str] = set()
        self.settings: dict[str, float] = {}
        self.broken: list[str] = []
        self._file, self._seen = file, set[int]()
        self._visit("", "/", file)

    def _visit(self, name: str, path: str, item: Any) -> None:
        is_new = hash(item.id) not in self._seen
        self._seen.add(hash(item.id))
        for key in filter(variables.is_setting, map(str, item.attrs)):
            self._note(f"{name}/{key}", item.attrs[key])
        if is_new:
            for member in self._members(name, path, item):
                self._visit(*member)
        if not isinstance(item, _h5py().Dataset) or not datatypes.is_numeric(item.dtype):
            return
        kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str)
        if kind not in variables.MATLAB_NUMBERS or "MATLAB_empty" in item.attrs:
            return
        if item.size == 1 and variables.is_setting(name):
            self._note(name, item[()])
        if item.shape:
            self.shapes[name], self.paths[name] = item.shape, path
            self.aliases |= set() if is_new else {name}

    def _members(self, name: str, path: str, item: Any) -> Iterator[tuple[str, str, Any]]:
        h5py = _h5py()
        if isinstance(item, h5py.Group):
            for key in (key for key in item if not key.startswith("#")):  # MATLAB's own stores
                if (member := item.get(key)) is None:
                    self.broken.append(f"{name}/{key}".lstrip("/"))
                else:
                    yield f"{name}/{key}".lstrip("/"), f"{path.rstrip('/')}/{key}", member
        elif "#refs#" in self._file and h5py.check_ref_dtype(item.dtype):
            # MATLAB stores each field of a struct array as a cell, but gives it no class.
            owner, _, field = name.rpartition("/")
            for number, reference in enumerate(np.ravel(item[()])[:_MOST_MEMBERS], 1):
                member = self._file[reference]
                if owner and "MATLAB_class" not in item.attrs:
                    yield f"{owner}({number})/{field}", member.name, member
                yield f"{name}{{{number}}}", member.name, member

    def _note(self, name: str, value: Any) -> None:
        if np.asarray(value).dtype.kind in "iuf" and len(values := np.unique(value)) == 1:
            self.settings[name] = float(values[0])


def open_hdf5(path: str, variable: str | None) -> Source:
    file = _h5py().File(path, "r")
    contents = _Contents(file)
    if contents.broken:
        problem = f"its link {contents.broken[0]!r} leads to a file or dataset that is missing"
        if not contents.shapes or (variable or "").strip("/") in contents.broken:
            raise ValueError(problem)
        if variable is None:
            warn(problem, RecordingWarning)
    wants_samples = not variable or variable.strip("/") == digital_rf.SAMPLES
    if wants_samples and digital_rf.is_digital_rf(file):
        return digital_rf.open_files([path])
    name = variables.choose(contents.shapes, variable, contents.aliases)
    dataset = file[contents.paths[name]]
    files, is_matlab = [dataset.file.filename, *_sources(dataset)], "MATLAB_class" in dataset.attrs
    _require_filters(dataset)
    cached = _chunks_in_use(dataset)
    del dataset  # HDF5 sizes a dataset's cache only when it is not open already
    dataset = _reopened(file, contents.paths[name], *cached)
    if is_matlab:  # which stores its axes in reverse
        array = StoredArray(dataset.dtype, dataset.shape[::-1], lambda i: dataset[i[::-1]].T, True)
    else:
        array = StoredArray(dataset.dtype, dataset.shape, lambda index: dataset[index])
    title = f"{'MATLAB variable' if is_matlab else 'HDF5 dataset'} {name!r}"
    source = variables.source_of(title, array, name, contents.settings)
    source.files += files
    return source


def _sources(dataset: Any) -> list[str]:
    """Return the files behind a virtual dataset. HDF5 would read a missing one as zeros."""
    folder, found = Path(dataset.file.filename).parent, []
    for name in {one.file_name for one in dataset.virtual_sources()} if dataset.is_virtual else ():
        present = [str(place) for place in (folder / name, Path(name)) if place.exists()]
        if not present and "%" not in name:
            raise ValueError(f"its virtual dataset draws on {name}, which is missing")
        found += present
    return found


def _require_filters(dataset: Any) -> None:
    properties = dataset.id.get_create_plist()
    for code, _, _, label in map(properties.get_filter, range(properties.get_nfilters())):
        if not _h5py().h5z.filter_avail(code):
            raise ValueError(
                f"it is compressed with the HDF5 filter {code} {label.decode('latin-1')[:40]!r}, "
                "which is not installed; set HDF5_PLUGIN_PATH, or save it with gzip"
            )


def _chunks_in_use(dataset: Any) -> tuple[int, int]:
    """Return the number and the bytes of the compressed chunks that one instant is spread over."""
    if not dataset.chunks or not dataset.id.get_create_plist().get_nfilters():
        return 0, 0
    counts = [-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
    counts[int(np.argmax(dataset.shape))] = 1
    return math.prod(counts), math.prod([*counts, *dataset.chunks, dataset.dtype.itemsize])


def _reopened(file: Any, path: str, chunks: int, size: int) -> Any:
    """Open a dataset so that reading it in time order unpacks each chunk only once."""
    h5py = _h5py()
    if size > _LARGEST_CACHE:
        packed = file[path]
        scratch = scratch_file(packed.size * packed.dtype.itemsize)
        copy = h5py.File(scratch, "w")
        dataset = copy.create_dataset("samples", packed.shape, packed.dtype)
        weakref.finalize(dataset, _close, copy, scratch)
        for chunk in packed.iter_chunks():
            dataset[chunk] = packed[chunk]
        return dataset
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    if size:  # a read may straddle two chunks in time
        access.set_chunk_cache(2 * _SLOTS_PER_CHUNK * chunks + 1, 2 * size, 0.0)
    return h5py.Dataset(h5py.h5d.open(file.id, path.encode(), access), readonly=True)


def _close(*files: Any) -> None:
    for file in files:
        file.close()
