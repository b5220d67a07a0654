"""Writing spectra and spectrograms, as CSV, JSON or NPZ."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import _storage
from .._checks import Array
from .._estimation.spectrum import Spectrum

SUFFIXES = (".csv", ".json", ".npz")
STANDARD_OUTPUT = "-"


def check_suffix(path: _storage.PathLike) -> str:
    suffix = Path(path).suffix.lower()
    is_device = path == STANDARD_OUTPUT or (Path(path).exists() and not Path(path).is_file())
    if suffix not in SUFFIXES and not is_device:
        raise ValueError(
            f"cannot tell what format {path} should have; end it in .csv, .json or .npz"
        )
    return suffix


def write_spectra(
    path: _storage.PathLike, spectra: Sequence[Spectrum], masks: Sequence[Array] | None = None
) -> None:
    """Write the spectra of one recording's tunings, one after another."""
    columns = {
        "frequency_hz": [s.frequencies for s in spectra],
        "power": [s.power for s in spectra],
        "density": [s.density for s in spectra],
        "stderr": [s.stderr for s in spectra],
        "occupied": [s.occupied() for s in spectra] if masks is None else masks,
        "center_frequency_hz": [np.full(s.power.shape, s.center_frequency) for s in spectra],
    }
    first = spectra[0]
    facts = {
        **first.pattern._fields(),
        "fs": first.fs,
        "zoom": first.zoom,
        "solver": first.solver,
        "is_real": first.is_real,
        "samples": [s.samples for s in spectra],
        "converged": all(s.converged for s in spectra),
    }
    arrays = {name: np.concatenate(parts) for name, parts in columns.items()}
    _write(path, _storage.wrap("spectrum", facts), arrays, arrays)


def write_spectrogram(
    path: _storage.PathLike,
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
    _write(path, _storage.wrap("spectrogram", facts), arrays, table)


@contextlib.contextmanager
def _opened(path: _storage.PathLike) -> Iterator[IO[bytes]]:
    if path == STANDARD_OUTPUT:
        yield sys.stdout.buffer
    else:
        with _storage.atomic_write(path) as stream:
            yield stream


def _write(
    path: _storage.PathLike,
    facts: Mapping[str, Any],
    arrays: Mapping[str, Array],
    table: Mapping[str, Array],
) -> None:
    suffix = check_suffix(path)
    if suffix == ".json":
        _storage.write_json(path, {**facts, **{name: a.tolist() for name, a in arrays.items()}})
        return
    with _opened(path) as stream:
        if suffix == ".npz":
            members: dict[str, Any] = {**facts, **arrays}
            np.savez(stream, **members)
            return
        stream.write((",".join(table) + "\n").encode())
        columns = (a.astype(int) if a.dtype == bool else a for a in table.values())
        rows = zip(*(column.tolist() for column in columns), strict=True)
        stream.writelines((",".join(map(repr, row)) + "\n").encode() for row in rows)
