"""Choosing a reader, and joining files that hold one channel each."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from .._support.phrases import phrase
from .._support.warnings import MulticosetWarning, RecordingWarning, warn
from . import arrays, datatypes, layouts, raw, sigmf, text, wav
from .tracks import Request, Source, side_by_side


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    open: Callable[..., Source]  # takes the path, and then the values of `options`
    options: tuple[str, ...] = ()  # the fields of Request that it takes
    may_be_raw: bool = False  # whether a file of this name is sometimes nothing but samples
    may_be_piped: bool = False


FORMATS = (
    Format((sigmf.META,), sigmf.open_pair),
    Format((sigmf.DATA,), sigmf.open_pair, may_be_raw=True),
    Format(sigmf.ARCHIVES, sigmf.open_archive, ("variable",)),
    Format((".wav", ".wave", ".rf64"), wav.open_wav, may_be_raw=True),
    Format((".npy",), arrays.open_npy, may_be_raw=True),
    Format((".npz",), arrays.open_npz, ("variable",)),
    Format((".mat",), arrays.open_matlab, ("variable",)),
    Format((".h5", ".hdf5", ".hdf"), arrays.open_hdf5, ("variable",)),
    Format((".csv", ".tsv", ".txt"), text.open_text, ("decimal",), may_be_piped=True),
)
_RAW = Format((), raw.open_raw, ("datatype",), may_be_piped=True)
_REFUSALS = {
    "datatype": "it is not raw samples, and gives its own type; leave out {datatype}",
    "variable": "its format has no named arrays; leave out {variable}",
    "decimal": "it is not text; leave out {decimal}",
}


def open_source(path: str, request: Request) -> Source:
    if path != "-" and not Path(path).exists() and Path(path + sigmf.META).exists():
        path += sigmf.META
    if path != "-" and (Path(path).is_dir() or not Path(path).exists()):
        code = errno.EISDIR if Path(path).is_dir() else errno.ENOENT
        raise OSError(code, os.strerror(code), path)
    try:
        source = _open(path, request)
    except (ImportError, PermissionError, MulticosetWarning):
        raise
    except Exception as error:  # each format's library has exceptions of its own for damage
        cause = error if type(error) in (ValueError, TypeError) else f"it seems damaged ({error})"
        message = phrase("cannot read {name}: {cause}", name=name_of(path), cause=cause)
        raise ValueError(message) from error
    source.files.append(path)
    return source


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def _open(path: str, request: Request) -> Source:
    file = Path(path)
    if file.is_file() and not file.stat().st_size:
        raise ValueError("it is empty")
    found = next((kind for kind in FORMATS if path.lower().endswith(kind.suffixes)), None)
    if request.datatype is None and datatypes.from_name(file.suffix[1:]):
        request = request._replace(datatype=file.suffix[1:])
    has_metadata = file.suffix.lower() == sigmf.DATA and file.with_suffix(sigmf.META).exists()
    if request.datatype is not None and not has_metadata and (not found or found.may_be_raw):
        found = _RAW
    if not file.is_file() and not (found and found.may_be_piped):
        raise ValueError(
            phrase("a pipe carries raw samples; give {datatype}, such as cu8 or ci16_le")
        )
    if found is None:
        message = (
            "its name does not give its format; for raw samples give {datatype} (such as cu8, "
            "ci16_le or rf32_le), or else use one of the suffixes {known}"
        )
        raise ValueError(phrase(message, known=", ".join(kind.suffixes[0] for kind in FORMATS)))
    for name, value in request._asdict().items():
        if value is not None and name not in found.options:
            raise ValueError(phrase(_REFUSALS[name]))
    return found.open(path, *(getattr(request, name) for name in found.options))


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
        files=[path for source in sources for path in source.files],
    )
