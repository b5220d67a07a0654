"""SigMF recordings: pairs of files, collections of those, and archives.

The metadata is applied here, so that a recording of any size can be streamed in place.
"""

from __future__ import annotations

import math
import posixpath
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._support import checks, storage
from ..._support.phrases import phrase
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes, sequences
from ..archives import open_archive
from ..joining import join_channels
from ..mapping import MappedFile
from ..tracks import Capture, Source, Stated
from .sigmf_captures import after_clock_jumps, count, make_indices_absolute, segments_of

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
SPECIFICATION = "1.2.0"  # the version that is written
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
# Extensions that only describe a recording, and that of SDRangel, which is applied here.
_DESCRIPTIVE = re.compile("adsb|antenna|capture_details|signal|spatial|traceability|wifi|sdrangel")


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
        if metadata["global"].get("core:metadata_only"):
            raise ValueError("it is marked core:metadata_only, and has no samples")
        raise ValueError(f"its samples, {data_path}, are missing")
    file = MappedFile(data_path)
    source = _source(metadata, file, 0, file.size)
    source.data_path = str(data_path)
    source.files += [str(meta_path), str(data_path)]
    return source


def open_collection(path: str, variable: str | None) -> Source:
    names = [str(Path(path).parent / name) for name in _lanes(storage.read_json(path))]
    return _joined(names if variable is None else [_choose(names, variable)], open_pair)


def open_archived(path: str, variable: str | None) -> Source:
    with open_archive(path, path.lower().endswith(".zip"), whole=variable is None) as archive:

        def open_member(name: str) -> Source:
            metadata = _checked(storage.parse_json(archive.metadata(name)))
            return _source(metadata, *archive.locate(_data_name(name, metadata, archive.names)))

        collections = [name for name in archive.names if name.endswith(COLLECTION)]
        if variable is None and len(collections) == 1:
            lanes = _lanes(storage.parse_json(archive.metadata(collections[0])))
            names = [_choose(archive.names, Path(lane).stem) for lane in lanes]
            return _joined(names, open_member)
        return open_member(_choose(archive.names, variable))


def _lanes(document: Any) -> list[str]:
    """Return the metadata files of a collection's recordings, in its order."""
    try:
        streams = document["collection"]["core:streams"]
        # Early versions of the specification have pairs of name and hash in place of objects.
        names = [one["name"] if isinstance(one, dict) else one[0] for one in streams]
        lanes = [posixpath.normpath(name).removesuffix(META) + META for name in names]
    except (KeyError, IndexError, TypeError):
        raise ValueError('a SigMF collection needs "core:streams", with their names') from None
    checks.integer("the number of recordings", len(lanes), 1, checks.MAX_CHANNELS)
    if len(set(lanes)) < len(lanes):
        raise ValueError("it lists a recording twice; each channel needs its own")
    if any(lane.startswith(("/", "../")) for lane in lanes):
        raise ValueError("its recordings must lie in its own folder, or below it")
    return lanes


def _joined(names: Sequence[str], open_one: Callable[[str], Source]) -> Source:
    sources = [open_one(name) for name in names]
    return sources[0] if len(sources) == 1 else join_channels(sources, names)


def _choose(names: Iterable[str], variable: str | None) -> str:
    found = [name for name in names if name.endswith(META)]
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
    if "core:extensions" in metadata["global"]:
        metadata["global"]["core:extensions"] = _extensions(metadata["global"]["core:extensions"])
    return metadata


def _extensions(listed: Any) -> Any:
    """Return them in today's form, and refuse one that may change what the samples mean."""
    if isinstance(listed, dict):  # before version 1.0, each name had its version or "optional"
        return [{"name": name, "version": str(v), "optional": True} for name, v in listed.items()]
    for one in listed if isinstance(listed, list) else ():
        is_required = isinstance(one, dict) and one.get("optional") is False
        if is_required and not _DESCRIPTIVE.fullmatch(name := str(one.get("name"))):
            raise ValueError(
                f"it needs the SigMF extension {name!r}, which is not supported; if the samples "
                'are plain, mark the extension "optional"'
            )
    return listed


def _source(metadata: dict[str, Any], file: MappedFile, offset: int, size: int) -> Source:
    fields = metadata["global"]
    dtype = datatypes.parse(fields["core:datatype"])
    streams = count(fields, "core:num_channels", 1, 1, 2 * checks.MAX_CHANNELS)
    rate = _rate(metadata)
    end = offset + size - count(fields, "core:trailing_bytes")
    make_indices_absolute(metadata)
    segments = segments_of(metadata)
    if unclaimed := segments[0].start:
        warn(
            f"its first {unclaimed} samples belong to no capture, and are left out",
            RecordingWarning,
        )

    row, jumps = dtype.itemsize * streams, after_clock_jumps(segments, rate)
    position, has_jumped = offset + unclaimed * row, False
    captures: list[Capture] = []
    unbroken: list[bool] = []
    for i, segment in enumerate(segments):
        position += segment.header_bytes
        is_last = i + 1 == len(segments)
        wanted = end - position if is_last else (segments[i + 1].start - segment.start) * row
        present = min(wanted, end - position)
        if present < max(wanted, 0):
            warn("the file ends before its metadata says; the rest is read", RecordingWarning)
        has_jumped |= i in jumps
        if present > 0:
            track = file.track(position, present, dtype, streams)
            capture = Capture(
                track, segment.frequency, segment.start, segment.stream_index, segment.time
            )
            if captures:
                unbroken.append(not (has_jumped or sequences.counted_gap(captures[-1], capture)))
            captures.append(capture)
            has_jumped = False
        if present < wanted:
            break
        position += wanted

    captures = sequences.merged(captures, unbroken, rate)
    return Source(
        f"SigMF, {datatypes.describe(dtype)}{_unused_bits(fields, datatypes.full_scale(dtype))}",
        captures,
        rate=None if rate is None else Stated(rate),
        has_uncounted_gaps=any("core:global_index" not in metadata["captures"][i] for i in jumps),
        metadata=metadata,
    )


def _rate(metadata: dict[str, Any]) -> float | None:
    # SDRangel starts a new capture when its rate changes, which SigMF itself cannot express.
    captures, key = metadata.get("captures", []), "sdrangel:sample_rate"
    rates = {checks.finite(key, capture[key]) for capture in captures if key in capture}
    if len(rates) > 1:
        raise ValueError(f"its captures differ in {key}; split it into one recording for each")
    rate = metadata["global"].get("core:sample_rate")
    return None if rate is None else checks.positive("core:sample_rate", rate)


def _unused_bits(fields: dict[str, Any], full_scale: int | None) -> str:
    if fields.get("sdrangel:rx_bits") != 24 or full_scale != 1 << 31:
        return ""
    return f", of which only 24 bits are used, so full scale reads {-20 * math.log10(256):.1f} dB"
