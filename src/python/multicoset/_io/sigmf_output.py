"""Writing bands and bursts as SigMF annotations."""

from __future__ import annotations

import contextlib
import copy
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._support import storage
from .._support.runtime import require
from . import dates
from .reader import Reader
from .streams.sigmf import DATA, META, SPECIFICATION


class Annotation(NamedTuple):
    low: float
    high: float
    label: str = "occupied"
    samples: tuple[int, int] | None = None  # start and stop, per channel; None is all the time
    capture: int = 0  # which of the reader's captures `samples` counts from the start of


def check_target(path: storage.PathLike) -> None:
    require("sigmf", "sigmf", "writing SigMF")
    if Path(path).suffix != META:
        raise ValueError(f"SigMF annotations need a file that ends in {META}, got {path}")
    if Path(path).exists():
        raise ValueError(f"{path} exists, and annotations go in a new file; choose another name")


def write_annotations(
    path: storage.PathLike,
    found: Sequence[tuple[Reader, Sequence[Annotation | tuple[float, float]]]],
) -> None:
    """Write a copy of the recording's metadata, with what was found at each of its tunings."""
    check_target(path)
    metadata = _metadata(found[0][0])
    origin = metadata["global"].get("core:offset", 0)
    for reader, records in found:
        for record in (Annotation(*one) for one in records):
            low, high = record.low, record.high
            if reader.is_swapped:  # An annotation describes the samples as they are stored.
                low, high = (2 * reader.center_frequency - edge for edge in (high, low))
            metadata["annotations"] += [
                {
                    "core:sample_start": origin + start,
                    **({} if length is None else {"core:sample_count": length}),
                    "core:freq_lower_edge": float(low),
                    "core:freq_upper_edge": float(high),
                    "core:label": record.label,
                    "core:generator": "multicoset",
                }
                for start, length in _rows(reader, record)
            ]
    try:
        metadata["annotations"].sort(key=lambda annotation: annotation["core:sample_start"])
        require("sigmf.validate", "sigmf", "writing SigMF").validate(metadata)
    except Exception as error:  # jsonschema's errors, or those of malformed annotations
        reason = getattr(error, "message", error)
        raise ValueError(f"cannot write {path}: it would not be valid SigMF ({reason})") from None
    _point_to_samples(metadata, found[0][0].source.data_path, Path(path))
    with storage.atomic_write(path) as stream:
        stream.write(json.dumps(metadata, indent=2, ensure_ascii=True).encode() + b"\n")


def _rows(reader: Reader, record: Annotation) -> Iterator[tuple[int, int | None]]:
    """Yield the first row and the length of each stretch of the file that a record covers."""
    if record.samples is not None:
        capture, steps = reader.captures[record.capture], reader.arrangement.steps
        start, stop = map(int, record.samples)
        yield capture.start + reader.skipped(capture) + start * steps, (stop - start) * steps
    elif reader.source.array is not None:  # whose frames count as one stretch, end to end
        first, last = reader.captures[0], reader.captures[-1]
        yield first.start, last.start + last.rows - first.start
    else:
        yield from ((capture.start, capture.track.length) for capture in reader.captures)


def _metadata(reader: Reader) -> dict[str, Any]:
    """Describe the whole file, whatever part of it was read."""
    metadata = copy.deepcopy(reader.source.metadata)
    fields = metadata.setdefault("global", {})
    fields.setdefault("core:version", SPECIFICATION)
    fields.setdefault("core:datatype", "rf32_le" if reader.is_real else "cf32_le")
    # The annotations follow the rate and tuning in use, which the user may have overridden.
    fields["core:sample_rate"] = reader.row_rate
    metadata.setdefault("annotations", [])
    captures = reader.all_captures
    if "captures" not in metadata:
        listed = captures[:1] if reader.source.array else captures
        metadata["captures"] = [
            {"core:sample_start": capture.start}
            | (
                {}
                if capture.center_frequency is None
                else {"core:frequency": capture.center_frequency}
            )
            | dates.sigmf_field(capture.time)
            for capture in listed
        ]
    elif len({capture.center_frequency for capture in reader.source.captures}) == 1:
        for segment in metadata["captures"] * (captures[0].center_frequency is not None):
            segment["core:frequency"] = captures[0].center_frequency
    return metadata


def _point_to_samples(metadata: dict[str, Any], data_path: str | None, path: Path) -> None:
    """SigMF can point only to a file in the metadata's own folder."""
    fields, own = metadata["global"], path.with_suffix(DATA)
    for key in ("core:dataset", "core:metadata_only"):
        fields.pop(key, None)
    data = Path(data_path).absolute() if data_path else None
    if data is not None and data.parent.resolve() == path.absolute().parent.resolve():
        if data.suffix != DATA:
            fields["core:dataset"] = data.name
            return
        # core:dataset may not name a .sigmf-data file, which must share its metadata's name.
        with contextlib.suppress(OSError):
            own.symlink_to(data.name)
        if not own.exists():  # Windows lets few users make symbolic links.
            with contextlib.suppress(OSError):
                os.link(data, own)
    if not own.exists():
        fields["core:metadata_only"] = True
        fields.pop("core:trailing_bytes", None)
        for segment in metadata["captures"]:
            segment.pop("core:header_bytes", None)
    elif data is None or not own.samefile(data):
        raise ValueError(
            f"{path} would describe {own}, which is another recording; choose another name"
        )
