"""Choosing a reader, and joining files that hold one channel each."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Sequence
from pathlib import Path

from .._warnings import MulticosetWarning, RecordingWarning, warn
from . import arrays, datatypes, layouts, raw, sigmf, text, wav
from .tracks import Source, side_by_side

_HOLD_SEVERAL = (*sigmf.ARCHIVES, ".npz", ".mat", ".h5", ".hdf5", ".hdf")
_TEXT = (".csv", ".tsv", ".txt")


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
    if variable is not None and not path.lower().endswith(_HOLD_SEVERAL):
        raise ValueError("its format has no named arrays; leave out variable")
    if decimal is not None and suffix not in _TEXT:
        raise ValueError("it is not text; leave out decimal")
    if datatype is not None or datatypes.from_name(suffix[1:]):
        has_metadata = suffix == sigmf.DATA and Path(path).with_suffix(sigmf.META).exists()
        if has_metadata or path.lower().endswith((sigmf.META, *_HOLD_SEVERAL, *_TEXT)):
            raise ValueError("it is not raw samples, and gives its own type; leave out datatype")
        return raw.open_raw(path, datatype or suffix[1:])
    if path.lower().endswith(sigmf.ARCHIVES):
        return sigmf.open_archive(path, variable)
    if suffix in _TEXT:
        return text.open_text(path, decimal)
    if not Path(path).is_file():
        raise ValueError("a pipe carries raw samples; give datatype, such as cu8 or ci16_le")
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
    raise ValueError(
        "its name does not give its format; for raw samples give datatype (such as cu8, ci16_le or "
        "rf32_le), or else use the suffix .sigmf-meta, .wav, .npy, .npz, .mat, .h5 or .csv"
    )


def check_channel_files(paths: Sequence[str]) -> None:
    """Catch a file given twice, and the order that a shell gives ch1, ch10, ch2."""
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("a file is given twice; each channel needs its own")

    def by_number(path: str) -> list[str]:
        return [part.zfill(20) for part in re.split(r"(\d+)", path)]

    if list(paths) == sorted(paths) != sorted(paths, key=by_number):
        warn(
            f"the files are in alphabetical order ({', '.join(paths[:4])}, …), not numerical; "
            "they must be in the order of the offsets",
            RecordingWarning,
        )


def join_channels(sources: Sequence[Source], paths: Sequence[str]) -> Source:
    """Return files that hold one channel each as one source."""
    captures = []
    for source, path in zip(sources, paths, strict=True):
        source.rate = (source.timing and source.timing.rate(1)) or source.rate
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
        iq=captures[0].track.streams == 2 or None,
    )
