"""The stored form of an Estimator: a JSON header and plain arrays, in an NPZ file."""

from __future__ import annotations

import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _storage
from .._calibration import Calibration
from .._checks import Array
from .._filter_bank import FilterBank
from .._patterns.pattern import Pattern
from .analysers import analyser_for
from .stream import Stream
from .totals import Totals


class Options(NamedTuple):
    """Everything that gives an estimator's totals their meaning."""

    pattern: Pattern
    fs: float
    center_frequency: float
    filter_bank: FilterBank | None
    calibration: Calibration | None
    zoom: int
    time_constant: float | None

    def require_same(self, other: Options, action: str) -> None:
        for name, mine, theirs in zip(self._fields, self, other, strict=True):
            if name == "filter_bank":
                mine, theirs = mine or FilterBank(), theirs or FilterBank()
            if mine != theirs:
                raise ValueError(f"cannot {action} whose {name} differs: {mine} and {theirs}")


def encode(options: Options, stream: Stream) -> tuple[dict[str, Any], dict[str, Array]]:
    totals = stream.totals
    fields = {
        name: value._fields() if isinstance(value, Pattern | FilterBank | Calibration) else value
        for name, value in options._asdict().items()
    }
    counts = {
        "samples": stream.samples,
        "groups": totals.groups,
        "weights": totals.weights,
        "squared_weight": totals.squared_weight,
    }
    arrays = {"sums": np.array(totals.sums), "pending": stream.pending, "opening": stream.opening}
    present = {name: array for name, array in arrays.items() if array is not None}
    return _storage.wrap("checkpoint", fields | counts), present


def decode(document: Any, arrays: Mapping[str, Array]) -> tuple[Options, Stream]:
    header = _storage.unwrap("checkpoint", document)
    bank, calibration, seconds = (
        header[k] for k in ("filter_bank", "calibration", "time_constant")
    )
    options = Options(
        Pattern._from_fields(header["pattern"]),
        _checks.positive("fs", header["fs"]),
        _checks.finite("center_frequency", header["center_frequency"]),
        None if bank is None else FilterBank._from_fields(bank),
        None if calibration is None else Calibration._from_fields(calibration),
        header["zoom"],
        None if seconds is None else _checks.positive("time_constant", seconds),
    )
    totals = Totals(
        tuple(arrays["sums"]),
        tuple(_checks.non_negative("each weight", weight) for weight in header["weights"]),
        _checks.non_negative("squared_weight", header["squared_weight"]),
        _checks.integer("groups", header["groups"], 0),
    )
    samples = _checks.integer("samples", header["samples"], 0)
    stream = Stream(totals, samples, arrays.get("pending"), arrays.get("opening"))
    if not _is_consistent(options, stream):
        raise ValueError("its arrays do not match its header")
    return options, stream


def _is_consistent(options: Options, stream: Stream) -> bool:
    analyser = analyser_for(options.pattern, options.filter_bank, options.calibration, options.zoom)
    totals, pending, channels = stream.totals, stream.pending, options.pattern.channels
    if pending is None:
        return not (stream.samples or totals.groups or totals.sums)
    arrays = [pending, *totals.sums] + ([] if stream.opening is None else [stream.opening])
    bins = options.zoom if pending.dtype.kind == "c" else options.zoom // 2 + 1
    shape = (*pending.shape[:-2], *([bins] if options.zoom > 1 else []), channels, channels)
    return (
        all(a.dtype.kind in "fc" and np.isfinite(a).all() for a in arrays)
        and pending.shape[-2:-1] == (channels,)
        and pending.shape[-1] < analyser.span
        and (
            stream.opening is None or stream.opening.shape == (*pending.shape[:-1], stream.samples)
        )
        and len(totals.sums) == len(totals.weights)
        and all(total.shape == shape for total in totals.sums)
        and (totals.groups > 0) == (stream.samples >= analyser.span)
        and (totals.groups > 0) == (sum(totals.weights) * totals.squared_weight > 0)
    )


def save(
    path: _storage.PathLike, options: Options, stream: Stream, fingerprint: str | None = None
) -> None:
    header, arrays = encode(options, stream)
    header["fingerprint"] = fingerprint  # of the recording, where the command wrote the checkpoint
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    members: dict[str, Any] = {"header": text, **arrays}
    with _storage.atomic_write(path) as file:
        np.savez(file, **members)


def load(path: _storage.PathLike) -> tuple[Options, Stream, str | None]:
    with open(path, "rb") as file, _storage.loading("checkpoint", path):
        try:
            with zipfile.ZipFile(file) as archive:
                arrays = {
                    member.filename.removesuffix(".npy"): _read_array(archive, member)
                    for member in archive.infolist()
                }
        except Exception as error:  # zipfile and NumPy raise many kinds for a damaged file
            raise ValueError(f"it is damaged, or is not a checkpoint ({error})") from None
        header = _storage.parse_json(arrays["header"].tobytes())
        return *decode(header, arrays), header["fingerprint"]


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    """Read a member whole, which checks its CRC, and allocate no more than it holds."""
    if member.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{member.filename} is compressed")
    with archive.open(member) as stream:
        shape, fortran_order, dtype = _storage.read_npy_header(stream)
        values = np.frombuffer(stream.read(), dtype, math.prod(shape))
    return values.reshape(shape, order="F" if fortran_order else "C")
