"""Writing spectra and spectrograms, as CSV, JSON or NPZ."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._sampler.pattern import Pattern
from .._support import storage
from .._support.checks import Array

SUFFIXES = (".csv", ".json", ".npz")
STANDARD_OUTPUT = "-"


def check_suffix(path: storage.PathLike) -> str:
    suffix = Path(path).suffix.lower()
    is_device = path == STANDARD_OUTPUT or (os.path.exists(path) and not os.path.isfile(path))
    if suffix not in SUFFIXES and not is_device:
        raise ValueError(
            f"cannot tell what format {path} should have; end it in .csv, .json or .npz"
        )
    return suffix


def setup(pattern: Pattern, fs: float, zoom: int, solver: str) -> dict[str, Any]:
    """Return the facts that every result starts with."""
    return pattern._fields() | {"fs": fs, "zoom": zoom, "solver": solver}


def write_table(
    path: storage.PathLike,
    kind: str,
    facts: Mapping[str, Any],
    table: Mapping[str, Array],
    ragged: Mapping[str, Any] | None = None,
) -> None:
    """`ragged` holds columns of lists, which only JSON has room for."""
    if ragged and check_suffix(path) == ".json":
        facts = {**facts, **ragged}
    _write(path, storage.wrap(kind, facts), table, table)


def write_spectrogram(
    path: storage.PathLike,
    frequencies: Array,
    times: Array,
    density: Array,
    facts: Mapping[str, Any],
) -> None:
    arrays = {"time_s": times, "frequency_hz": frequencies, "density": density}
    table = {
        "time_s": np.repeat(times, len(frequencies)),
        "frequency_hz": np.tile(frequencies, len(times)),
        "density": density.T.ravel(),
    }
    _write(path, storage.wrap("spectrogram", facts), arrays, table)


@contextlib.contextmanager
def opened(path: storage.PathLike) -> Iterator[IO[bytes]]:
    if path == STANDARD_OUTPUT:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with storage.atomic_write(path) as stream:
            yield stream


def _write(
    path: storage.PathLike,
    facts: Mapping[str, Any],
    arrays: Mapping[str, Array],
    table: Mapping[str, Array],
) -> None:
    suffix = check_suffix(path)
    if suffix == ".json":
        storage.write_json(path, {**facts, **{name: a.tolist() for name, a in arrays.items()}})
        return
    with opened(path) as stream:
        if suffix == ".npz":
            members: dict[str, Any] = {**facts, **arrays}
            np.savez(stream, **members)
            return
        stream.write((",".join(table) + "\n").encode())
        columns = (a.astype(int) if a.dtype == bool else a for a in table.values())
        rows = zip(*(column.tolist() for column in columns), strict=True)
        stream.writelines((",".join(map(str, row)) + "\n").encode() for row in rows)
