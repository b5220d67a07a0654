"""Choosing a reader."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from .._support.phrases import phrase
from .._support.warnings import MulticosetWarning
from . import joining, names, pairing, signatures
from .arrays import digital_rf, hdf5, matlab, npy
from .arrays.variables import ArrayPerStream
from .failures import explained
from .streams import blue, gnuradio_meta, iq_tar, raw, sdriq, sigmf, wav
from .text.reading import open_text
from .tracks import Request, Source


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    open: Callable[..., Source]  # takes the path, and then the values of `options`
    options: tuple[str, ...] = ()  # the fields of Request that it takes
    kinds: tuple[str, ...] = ()  # what `signatures` may identify such a file as
    may_be_raw: bool = False  # whether a file of this name is sometimes nothing but samples
    may_be_piped: bool = False


_ARCHIVES = (signatures.TAR, signatures.ZIP, signatures.GZIP, signatures.XZ)
FORMATS = (
    Format((sigmf.META,), sigmf.open_pair, (), (signatures.TEXT,)),
    Format((sigmf.DATA,), sigmf.open_pair, may_be_raw=True),
    Format((sigmf.COLLECTION,), sigmf.open_collection, ("variable",), (signatures.TEXT,)),
    Format(sigmf.ARCHIVES, sigmf.open_archived, ("variable",), _ARCHIVES),
    Format((".wav", ".wave", ".rf64"), wav.open_wav, (), (signatures.WAV,), may_be_raw=True),
    Format((".iq.tar",), iq_tar.open_iq_tar, (), _ARCHIVES, may_be_raw=True),
    Format((".blue",), blue.open_blue, (), (signatures.BLUE,), may_be_raw=True),
    Format((".sdriq",), sdriq.open_sdriq, (), (signatures.SDRIQ,), may_be_raw=True),
    Format((".npy",), npy.open_npy, (), (signatures.NPY,), may_be_raw=True),
    Format((".npz",), npy.open_npz, ("variable",), (signatures.ZIP,)),
    Format((".mat",), matlab.open_matlab, ("variable",), (signatures.MATLAB,)),
    Format((".h5", ".hdf5", ".hdf"), hdf5.open_hdf5, ("variable",), (signatures.HDF5,)),
    Format(
        (".csv", ".tsv", ".txt"),
        open_text,
        ("decimal", "columns", "hex", "unpack"),
        (signatures.TEXT,),
        may_be_piped=True,
    ),
)
_RAW = Format((), raw.open_raw, ("datatype",), may_be_piped=True)
_GNU_RADIO = Format((), gnuradio_meta.open_meta)
_DIGITAL_RF = Format((), digital_rf.open_channel, ("variable",))
_NOT_ABOUT_CONTENT = (ImportError, PermissionError, MulticosetWarning, ArrayPerStream)
_REFUSALS = {
    "datatype": "it is not raw samples, and gives its own type; leave out {datatype}",
    "variable": "its format has no named arrays; leave out {variable}",
    "decimal": "it is not text; leave out {decimal}",
    "columns": "it is not text; leave out {columns}, or choose one stream with {stream}",
    "hex": "it is not text; leave out {hex}",
}


def open_source(path: str, request: Request, variables: Sequence[str] = ()) -> Source:
    """Several variables are a stream each."""
    if len(variables) < 2:
        try:
            return _open_one(path, request._replace(variable=next(iter(variables), None)))
        except ArrayPerStream as found:
            variables = found.names
    order = pairing.by_name(variables).order
    variables = [variables[i] for i in order or range(len(variables))]
    sources = [_open_one(path, request._replace(variable=name)) for name in variables]
    source = joining.join_channels(sources, variables, "variables")
    source.description = f"{sources[0].description}, and also {', '.join(variables[1:])}"
    if order:
        source.iq, source.iq_origin = True, "the variables' names"
    return source


def _open_one(path: str, request: Request) -> Source:
    if path != "-" and not Path(path).exists() and Path(path + sigmf.META).exists():
        path += sigmf.META
    is_folder = path != "-" and Path(path).is_dir()
    if is_folder and not digital_rf.is_channel(path):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if path != "-" and not Path(path).exists():
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    try:
        source = _open_as(_DIGITAL_RF, path, request) if is_folder else _open(path, request)
    except _NOT_ABOUT_CONTENT:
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
    headers = gnuradio_meta.headers_of(path) if not found or found.may_be_raw else None
    if headers == path or (headers and request.datatype is None):
        return _open_as(_GNU_RADIO, path, request)
    has_type = request.datatype is not None or names.datatype_of(path)
    has_metadata = file.suffix.lower() == sigmf.DATA and file.with_suffix(sigmf.META).exists()
    if has_type and not has_metadata and (not found or found.may_be_raw):
        found = _RAW
    if not file.is_file() and not (found and found.may_be_piped):
        raise ValueError(
            phrase("a pipe carries raw samples; give {datatype}, such as cu8 or ci16_le")
        )
    return _open_as(found or _by_signature(path), path, request)


def _open_as(found: Format, path: str, request: Request) -> Source:
    for name, value in request._asdict().items():
        if value is not None and name not in found.options and name in _REFUSALS:
            raise ValueError(phrase(_REFUSALS[name]))
    try:
        return found.open(path, *(getattr(request, name) for name in found.options))
    except _NOT_ABOUT_CONTENT:
        raise
    except Exception as error:
        kind = signatures.of_file(path) if found.kinds and Path(path).is_file() else None
        if kind is None or kind in found.kinds:
            raise
        raise ValueError(
            f"it is {kind}, although its name says otherwise; {signatures.advice(kind)}"
        ) from error


def _by_signature(path: str) -> Format:
    kind = signatures.of_file(path)
    if kind in signatures.SELF_DESCRIBING:
        return next(one for one in FORMATS if kind in one.kinds)
    if kind:
        raise ValueError(f"it is {kind}; {signatures.advice(kind)}")
    text = (
        "its name does not give its format; for raw samples with no header give {datatype} "
        "(such as cu8, ci16_le or rf32_le), or else use one of the suffixes {known}"
    )
    raise ValueError(phrase(text, known=", ".join(one.suffixes[0] for one in FORMATS)))
