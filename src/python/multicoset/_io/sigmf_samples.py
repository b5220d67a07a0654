"""Writing complex baseband, as a SigMF recording or as bare samples."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .._support import storage
from .._support.checks import Array
from .streams.sigmf import DATA, META

DATATYPE, _DTYPE = "cf32_le", np.dtype("<c8")
_SPECIFICATION = "1.2.0"


class Segment(NamedTuple):
    """Samples without a break."""

    parts: Iterable[Array]
    time: datetime | None  # of the first


def files_of(path: storage.PathLike) -> tuple[str, str]:
    """Return the metadata's and the samples' file, given either."""
    if Path(path).suffix not in (META, DATA):
        raise ValueError(f"cannot tell what format {path} should have; end it in {META}")
    return str(Path(path).with_suffix(META)), str(Path(path).with_suffix(DATA))


def write_bare(stream: IO[bytes], parts: Iterable[Array]) -> int:
    """Pass each part on as soon as it exists, and return the samples written."""
    count = 0
    for part in parts:
        with np.errstate(over="ignore"):
            stored = np.ascontiguousarray(part, _DTYPE)
        if part.dtype != _DTYPE and not np.isfinite(stored).all():
            raise ValueError(f"the samples are too large for {DATATYPE}; scale them down")
        stream.write(stored.data)
        stream.flush()
        count += len(part)
    return count


def write_recording(
    path: storage.PathLike, segments: Sequence[Segment], rate: float, band: tuple[float, float]
) -> None:
    """Write a recording that is tuned to the band's middle, with one capture for each segment."""
    meta_path, data_path = files_of(path)
    captures, annotations, start = [], [], 0
    # Both files are complete before either replaces an older one.
    with storage.atomic_write(meta_path) as meta, storage.atomic_write(data_path) as data:
        for parts, time in segments:
            count = write_bare(data, parts)
            place = {"core:sample_start": start}
            captures.append(place | {"core:frequency": sum(band) / 2} | _dated(time))
            edges = {"core:freq_lower_edge": band[0], "core:freq_upper_edge": band[1]}
            annotations.append(place | {"core:sample_count": count, "core:label": "band"} | edges)
            start += count
        fields = {
            "core:version": _SPECIFICATION,
            "core:datatype": DATATYPE,
            "core:sample_rate": rate,
            "core:recorder": "multicoset",
        }
        document = {"global": fields, "captures": captures, "annotations": annotations}
        meta.write(json.dumps(document, indent=2).encode() + b"\n")
        meta.flush()


def _dated(time: datetime | None) -> dict[str, Any]:
    """SigMF takes only UTC, which a time without a zone cannot be turned into."""
    if time is None or time.tzinfo is None:
        return {}
    text = time.astimezone(timezone.utc).replace(tzinfo=None).isoformat(timespec="microseconds")
    return {"core:datetime": f"{text}Z"}
