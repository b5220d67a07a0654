"""SigMF recordings: pairs of files, and archives.

The metadata is applied here, so that a recording of any size streams from where it lies.
"""

from __future__ import annotations

import tarfile
import zipfile
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks, storage
from .._support.phrases import phrase
from .._support.warnings import RecordingWarning, warn
from . import datatypes
from .tracks import Capture, MappedFile, Source, end_to_end, zip_member

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_CLOCK_JITTER_SECONDS = 1e-3


def open_pair(path: str) -> Source:
    meta_path = Path(path).with_suffix(META) if path.lower().endswith(DATA) else Path(path)
    if not meta_path.exists():
        text = "its metadata, {path}, is missing; or give {datatype} to read it raw"
        raise ValueError(phrase(text, path=meta_path))
    metadata = _checked(storage.read_json(meta_path))
    data_path = meta_path.with_suffix(DATA)
    if name := metadata["global"].get("core:dataset"):
        if Path(name).name != name:
            raise ValueError(f"core:dataset must name a file beside the metadata, got {name!r}")
        data_path = meta_path.with_name(name)
    if not data_path.is_file():
        raise ValueError(f"its samples, {data_path}, are missing")
    file = MappedFile(data_path)
    source = _source(metadata, file, 0, file.size)
    source.data_path = str(data_path)
    source.files += [str(meta_path), str(data_path)]
    return source


def open_archive(path: str, variable: str | None) -> Source:
    limit = checks.MAX_METADATA_BYTES + 1
    if path.lower().endswith(".zip"):
        with zipfile.ZipFile(path) as zipped:
            meta_name = _choose(zipped.namelist(), variable)
            with zipped.open(meta_name) as stream:
                metadata = _checked(storage.parse_json(stream.read(limit)))
            data_name = _data_name(meta_name, metadata, zipped.namelist())
            return _source(metadata, *zip_member(path, zipped, data_name))
    with tarfile.open(path) as tar:
        members = {member.name: member for member in tar if member.isfile()}
        meta_name = _choose(members, variable)
        extract: Any = tar.extractfile
        metadata = _checked(storage.parse_json(extract(members[meta_name]).read(limit)))
        member = members[_data_name(meta_name, metadata, members)]
        if type(tar.fileobj).__name__ == "BufferedReader" and not member.issparse():
            return _source(metadata, MappedFile(path), member.offset_data, member.size)
        copy = MappedFile.copy_of(extract(member))
        return _source(metadata, copy, 0, copy.size)


def _choose(names: Iterable[str], variable: str | None) -> str:
    # macOS puts a "._" file beside each member that it archives.
    found = [name for name in names if name.endswith(META) and not Path(name).name.startswith("._")]
    chosen = [name for name in found if variable in (None, Path(name).stem, name[: -len(META)])]
    if len(chosen) != 1:
        listed = ", ".join(name[: -len(META)] for name in found)
        raise ValueError(
            phrase("choose one of its recordings with {variable}: {listed}", listed=listed)
            if found
            else "the archive holds no SigMF recording"
        )
    return chosen[0]


def _data_name(meta_name: str, metadata: dict[str, Any], names: Iterable[str]) -> str:
    folder = meta_name[: meta_name.rfind("/") + 1]
    for name in (
        folder + metadata["global"].get("core:dataset", ""),
        meta_name[: -len(META)] + DATA,
    ):
        if name in names:
            return name
    raise ValueError(f"the archive has no samples for {meta_name}")


def _checked(metadata: Any) -> dict[str, Any]:
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('SigMF metadata needs a "global" object')
    captures = metadata.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
        raise ValueError('"captures" must be a list of objects')
    if "core:datatype" not in metadata["global"]:
        raise ValueError("its metadata lacks core:datatype")
    return metadata


def _source(metadata: dict[str, Any], file: MappedFile, offset: int, size: int) -> Source:
    fields = metadata["global"]
    dtype = datatypes.parse(fields["core:datatype"])
    streams = _count(fields, "core:num_channels", 1, 1, 2 * checks.MAX_CHANNELS)
    if (rate := fields.get("core:sample_rate")) is not None:
        rate = checks.positive("core:sample_rate", rate)
    end = offset + size - _count(fields, "core:trailing_bytes")
    segments = metadata.get("captures") or [{}]
    starts = [_count(segment, "core:sample_start") for segment in segments]
    if starts != sorted(starts):
        raise ValueError("its captures must be in order of core:sample_start")
    # Indices are absolute, but some writers count from the file's start despite core:offset.
    origin = _count(fields, "core:offset")
    starts = [start - origin for start in starts] if starts[0] >= origin else starts
    if starts[0]:
        warn(
            f"its first {starts[0]} samples belong to no capture, and are left out",
            RecordingWarning,
        )

    row = dtype.itemsize * streams
    position = offset + starts[0] * row
    pieces, jumps = [], 0
    for i, segment in enumerate(segments):
        position += _count(segment, "core:header_bytes")
        wanted = (starts[i + 1] - starts[i]) * row if i + 1 < len(starts) else end - position
        present = min(wanted, end - position)
        if present < max(wanted, 0):
            warn("the file ends before its metadata says; the rest is read", RecordingWarning)
        frequency = segment.get("core:frequency")
        if frequency is not None:
            frequency = checks.finite("core:frequency", frequency)
        lost = _count(segment, "core:global_index", starts[i] + origin) - starts[i]
        if i and _clock_jumps(segments[i - 1], segment, starts[i] - starts[i - 1], rate):
            jumps += 1
        if present > 0:
            track = file.track(position, present, dtype, streams)
            pieces.append((Capture(track, frequency, starts[i]), (frequency, lost, jumps)))
        if present < wanted:
            break
        position += wanted

    captures = []
    for _, unbroken in groupby(pieces, key=lambda piece: piece[1]):
        run = [capture for capture, _ in unbroken]
        captures.append(run[0]._replace(track=end_to_end([capture.track for capture in run])))
    return Source(
        f"SigMF, {datatypes.describe(dtype)}",
        captures,
        rate=rate,
        metadata=metadata,
    )


def _clock_jumps(
    before: dict[str, Any], after: dict[str, Any], samples: int, rate: float | None
) -> bool:
    """Whether two captures' timestamps lie further apart, or closer, than their samples explain."""
    try:
        first, second = (
            np.datetime64(c["core:datetime"].rstrip("Zz"), "us") for c in (before, after)
        )
    except (KeyError, AttributeError, ValueError):
        return False
    elapsed = (second - first) / np.timedelta64(1, "s")
    return rate is None or bool(abs(elapsed - samples / rate) > _CLOCK_JITTER_SECONDS)


def _count(
    fields: dict[str, Any], key: str, default: int = 0, low: int = 0, high: int | None = None
) -> int:
    return checks.integer(key, fields.get(key, default), low, high)
