"""Choosing a reader, and joining files that hold one channel each."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from pathlib import Path

from .._warnings import MulticosetWarning, RecordingWarning, warn
from . import arrays, datatypes, layouts, raw, sigmf, text, wav
from .tracks import Source, side_by_side

_SIGNATURES = {b"RIFF": "WAV", b"RF64": "WAV", b"\x93NUMPY": "NPY", b"MATLAB ": "MATLAB"}
_SIGNATURES |= {b"\x89HDF\r\n": "HDF5"}


def open_source(
    path: str, datatype: str | None, variable: str | None, decimal: str | None
) -> Source:
    if path != "-" and not Path(path).exists() and Path(path + sigmf.META).exists():
        path += sigmf.META
    if path != "-" and (Path(path).is_dir() or not Path(path).exists()):
        code = errno.EISDIR if Path(path).is_dir() else errno.ENOENT
        raise OSError(code, os.strerror(code), path)
    try:
        return _open(path, datatype, variable, decimal)
    except (ImportError, PermissionError, MulticosetWarning):
        raise
    except Exception as error:  # each format's library has exceptions of its own for damage
        cause = (
            str(error) if type(error) in (ValueError, TypeError) else f"it seems damaged ({error})"
        )
        raise ValueError(f"cannot read {name_of(path)}: {cause}") from error


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def _open(path: str, datatype: str | None, variable: str | None, decimal: str | None) -> Source:
    suffix = Path(path).suffix.lower()
    if Path(path).is_file() and not Path(path).stat().st_size:
        raise ValueError("it is empty")
    if datatype is not None or datatypes.from_name(suffix[1:]):
        _require_no_header(path)
        return raw.open_raw(path, datatype or suffix[1:])
    if path.lower().endswith(sigmf.ARCHIVES):
        return sigmf.open_archive(path, variable)
    match suffix:
        case sigmf.META | sigmf.DATA:
            return sigmf.open_pair(path)
        case ".wav" | ".wave" | ".rf64":
            return wav.open_wav(path)
        case ".npy":
            return arrays.open_npy(path)
        case ".npz":
            return arrays.open_npz(path, variable)
        case ".mat":
            return arrays.open_matlab(path, variable)
        case ".h5" | ".hdf5" | ".hdf":
            return arrays.open_hdf5(path, variable)
        case ".csv" | ".tsv" | ".txt":
            return text.open_text(path, decimal)
    raise ValueError(
        "its name does not give its format; for raw samples give datatype (such as cu8, ci16_le or "
        "rf32_le), or else use the suffix .sigmf-meta, .wav, .npy, .npz, .mat, .h5 or .csv"
    )


def _require_no_header(path: str) -> None:
    if not Path(path).is_file():
        return
    if Path(path).suffix.lower() in (sigmf.META, ".sigmf", ".csv", ".tsv", ".npz"):
        raise ValueError("it is not raw samples; leave out datatype")
    with open(path, "rb") as file:
        start = file.read(8)
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            raise ValueError(f"it is a {kind} file, not raw; give it that suffix, and no datatype")


def join_channels(sources: Sequence[Source], paths: Sequence[str]) -> Source:
    """Return files that hold one channel each as one source."""
    captures = []
    for source, path in zip(sources, paths, strict=True):
        found = layouts.captures_of(source, None, None)[0]
        if len(found) != 1 or found[0].track.length is None or found[0].track.streams > 2:
            raise ValueError(f"{name_of(path)} must be a file with one capture of one channel")
        captures.append(found[0])
    facts = [
        {
            "sample type": capture.track.dtype,
            "number of streams": capture.track.streams,
            "rate": source.rate,
            "centre frequency": capture.center_frequency,
        }
        for source, capture in zip(sources, captures, strict=True)
    ]
    for path, fact in zip(paths, facts, strict=True):
        for name, value in fact.items():
            if value != facts[0][name]:
                raise ValueError(
                    f"{paths[0]} and {path} differ in {name}: {facts[0][name]} and {value}"
                )
    track = side_by_side([capture.track for capture in captures])
    if any(capture.track.length != track.length for capture in captures):
        warn(
            f"the files differ in length; {track.length} samples of each are read", RecordingWarning
        )
    return Source(
        f"{len(paths)} files of {sources[0].description}",
        [captures[0]._replace(track=track)],
        rate=sources[0].rate,
        iq=captures[0].track.streams == 2,
        uneven_times=max(source.uneven_times for source in sources),
    )
