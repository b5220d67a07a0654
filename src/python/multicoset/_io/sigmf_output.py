"""Writing occupied bands as SigMF annotations."""

from __future__ import annotations

import copy
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._support import storage
from .._support.runtime import require
from .reader import Reader
from .sigmf import DATA, META

_SPECIFICATION = "1.2.0"


def check_target(path: storage.PathLike) -> None:
    require("sigmf", "sigmf", "writing SigMF")
    if Path(path).suffix != META:
        raise ValueError(f"SigMF annotations need a file that ends in {META}, got {path}")
    if Path(path).exists():
        raise ValueError(f"{path} exists, and annotations go in a new file; choose another name")


def write_annotations(
    path: storage.PathLike, found: Sequence[tuple[Reader, Sequence[tuple[float, float]]]]
) -> None:
    """Write a copy of the recording's metadata, with the bands found at each of its tunings."""
    check_target(path)
    metadata = _metadata(found[0][0], Path(path), len(found) == 1)
    origin = metadata["global"].get("core:offset", 0)
    for reader, bands in found:
        for capture in reader.captures:
            length = capture.track.length
            metadata["annotations"] += [
                {
                    "core:sample_start": origin + capture.start,
                    **({} if length is None else {"core:sample_count": length}),
                    "core:freq_lower_edge": low,
                    "core:freq_upper_edge": high,
                    "core:label": "occupied",
                    "core:generator": "multicoset",
                }
                for low, high in bands
            ]
    try:
        metadata["annotations"].sort(key=lambda annotation: annotation["core:sample_start"])
        require("sigmf.validate", "sigmf", "writing SigMF").validate(metadata)
    except Exception as error:  # jsonschema's errors, or those of malformed annotations
        reason = getattr(error, "message", error)
        raise ValueError(f"cannot write {path}: it would not be valid SigMF ({reason})") from None
    with storage.atomic_write(path) as stream:
        stream.write(json.dumps(metadata, indent=2, ensure_ascii=True).encode() + b"\n")


def _metadata(reader: Reader, path: Path, single_tuning: bool) -> dict[str, Any]:
    source, capture = reader.source, reader.captures[0]
    metadata = copy.deepcopy(source.metadata)
    fields = metadata.setdefault("global", {})
    fields.setdefault("core:version", _SPECIFICATION)
    is_complex = not reader.is_real
    fields.setdefault("core:datatype", "cf32_le" if is_complex else "rf32_le")
    # The annotations follow the rate and tuning in use, which the user may have overridden.
    fields["core:sample_rate"] = reader.known_fs() / reader.arrangement.rate_factor
    metadata.setdefault("annotations", [])
    metadata["captures"] = metadata.get("captures") or [{"core:sample_start": 0}]
    if capture.center_frequency is not None and single_tuning:
        for segment in metadata["captures"]:
            segment["core:frequency"] = capture.center_frequency

    # SigMF can point only to a file in the metadata's own folder.
    fields.pop("core:dataset", None)
    data = Path(source.data_path).absolute() if source.data_path else None
    if data is None or data.parent.resolve() != path.absolute().parent.resolve():
        fields["core:metadata_only"] = True
    elif data.name != path.with_suffix(DATA).name:
        fields["core:dataset"] = data.name
    return metadata
