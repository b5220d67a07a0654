"""Writing spectra and spectrograms, as CSV, JSON or NPZ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _storage
from .._checks import Array
from .._estimation.spectrum import Spectrum

SUFFIXES = (".csv", ".json", ".npz")


def check_suffix(path: _storage.PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES and not (Path(path).exists() and not Path(path).is_file()):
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
    path: _storage.PathLike, frequencies: Array, times: Array, density: Array
) -> None:
    arrays = {"time_s": times, "frequency_hz": frequencies, "density": density}
    table = {
        "time_s": np.repeat(times, len(frequencies)),
        "frequency_hz": np.tile(frequencies, len(times)),
        "density": density.T.ravel(),
    }
    _write(path, _storage.wrap("spectrogram", {}), arrays, table)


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
    with _storage.atomic_write(path) as stream:
        if suffix == ".npz":
            members: dict[str, Any] = {**facts, **arrays}
            np.savez(stream, **members)
            return
        stream.write((",".join(table) + "\n").encode())
        columns = (a.astype(int) if a.dtype == bool else a for a in table.values())
        rows = zip(*(column.tolist() for column in columns), strict=True)
        stream.writelines((",".join(map(repr, row)) + "\n").encode() for row in rows)
