"""Choosing a reader."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .._support.phrases import phrase
from .._support.warnings import MulticosetWarning
from . import datatypes, names, signatures
from .arrays import hdf5, matlab, npy
from .failures import explained
from .mapping import MappedFile
from .streams import blue, iq_tar, raw, sdriq, sigmf, wav
from .text.reading import open_text
from .tracks import Request, Source


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    open: Callable[..., Source]  # takes the path, and then the values of `options`
    options: tuple[str, ...] = ()  # the fields of Request that it takes
    signature: str | None = None  # by which it is known under any other name
    may_be_raw: bool = False  # whether a file of this name is sometimes nothing but samples
    may_be_piped: bool = False


FORMATS = (
    Format((sigmf.META,), sigmf.open_pair),
    Format((sigmf.DATA,), sigmf.open_pair, may_be_raw=True),
    Format((sigmf.COLLECTION,), sigmf.open_collection, ("variable",)),
    Format(sigmf.ARCHIVES, sigmf.open_archived, ("variable",)),
    Format((".wav", ".wave", ".rf64"), wav.open_wav, (), signatures.WAV, may_be_raw=True),
    Format((".iq.tar",), iq_tar.open_iq_tar, may_be_raw=True),
    Format((".blue",), blue.open_blue, (), signatures.BLUE, may_be_raw=True),
    Format((".sdriq",), sdriq.open_sdriq, (), signatures.SDRIQ, may_be_raw=True),
    Format((".npy",), npy.open_npy, (), signatures.NPY, may_be_raw=True),
    Format((".npz",), npy.open_npz, ("variable",)),
    Format((".mat",), matlab.open_matlab, ("variable",), signatures.MATLAB),
    Format((".h5", ".hdf5", ".hdf"), hdf5.open_hdf5, ("variable",), signatures.HDF5),
    Format((".csv", ".tsv", ".txt"), open_text, ("decimal", "columns", "hex"), may_be_piped=True),
)
_RAW = Format((), raw.open_raw, ("datatype",), may_be_piped=True)
_REFUSALS = {
    "datatype": "it is not raw samples, and gives its own type; leave out {datatype}",
    "variable": "its format has no named arrays; leave out {variable}",
    "decimal": "it is not text; leave out {decimal}",
    "columns": "it is not text; leave out {columns}, or choose one stream with {stream}",
    "hex": "it is not text; leave out {hex}",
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
        raise explained(name_of(path), error) from error
    source.files.append(path)
    return source


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def _open(path: str, request: Request) -> Source:
    file = Path(path)
    if file.is_file() and not file.stat().st_size:
        raise ValueError("it is empty")
    found = next((kind for kind in FORMATS if path.lower().endswith(kind.suffixes)), None)
    if request.datatype is None:
        suffix = file.suffix[1:]
        named = suffix if datatypes.from_name(suffix) else names.of_raw(path).datatype
        request = request._replace(datatype=named)
    has_metadata = file.suffix.lower() == sigmf.DATA and file.with_suffix(sigmf.META).exists()
    if request.datatype is not None and not has_metadata and (not found or found.may_be_raw):
        found = _RAW
    if not file.is_file() and not (found and found.may_be_piped):
        raise ValueError(
            phrase("a pipe carries raw samples; give {datatype}, such as cu8 or ci16_le")
        )
    found = found or _by_signature(path)
    for name, value in request._asdict().items():
        if value is not None and name not in found.options:
            raise ValueError(phrase(_REFUSALS[name]))
    try:
        return found.open(path, *(getattr(request, name) for name in found.options))
    except (ValueError, OSError) as error:
        if found.signature and (kind := _kind_of(path)) not in (None, found.signature):
            raise ValueError(
                f"it is {kind}, although its name says that it is {found.signature}; "
                "convert it, or give it its own suffix"
            ) from error
        raise


def _kind_of(path: str) -> str | None:
    return signatures.identify(MappedFile(path).read(0, signatures.LENGTH))


def _by_signature(path: str) -> Format:
    kind = _kind_of(path)
    if kind and (found := next((one for one in FORMATS if one.signature == kind), None)):
        return found
    message = (
        "it is {kind}, which is not read under this name; unpack, export or rename it so that it "
        "has one of the suffixes {known}"
        if kind
        else "its name does not give its format; for raw samples with no header give {datatype} "
        "(such as cu8, ci16_le or rf32_le), or else use one of the suffixes {known}"
    )
    known = ", ".join(one.suffixes[0] for one in FORMATS)
    raise ValueError(phrase(message, kind=kind, known=known))
