"""Files that hold one channel each, as one source."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .._support.phrases import phrase
from .._support.warnings import RecordingWarning, warn
from . import datatypes, dates, layouts
from .tracks import Capture, Source, Track, side_by_side


def in_numerical_order(name: str) -> list[str]:
    return [part.zfill(20) for part in re.split(r"(\d+)", name)]


def check_order(kind: str, names: Sequence[str]) -> None:
    """Warn of the alphabetical order in which a shell lists ch1, ch10, ch2."""
    if list(names) == sorted(names) != sorted(names, key=in_numerical_order):
        warn(
            f"the {kind} are in alphabetical order ({', '.join(names[:4])}, …), not numerical; "
            "they must be in the order of the offsets",
            RecordingWarning,
        )


def join_channels(sources: Sequence[Source], names: Sequence[str], kind: str = "files") -> Source:
    lanes = [_captures(source, name) for source, name in zip(sources, names, strict=True)]
    facts = [_facts(source, lane) for source, lane in zip(sources, lanes, strict=True)]
    for name, fact in zip(names, facts, strict=True):
        if found := difference(facts[0], fact):
            raise ValueError(f"{names[0]} and {name} differ in {found}")
    if len({tuple(capture.track.length for capture in lane) for lane in lanes}) > 1:
        length = sum(min(c.rows for c in group) for group in zip(*lanes, strict=True))
        warn(f"the {kind} differ in length; {length} samples of each are read", RecordingWarning)
    if len({lane[0].stream_index for lane in lanes}) > 1:
        warn(
            "the files say that they start at different samples, but are read as simultaneous",
            RecordingWarning,
        )
    if not any(lane[0].stream_index for lane in lanes) and _start_apart(lanes):
        warn("the files start at different times, but are read as simultaneous", RecordingWarning)
    first = sources[0]
    return Source(
        f"{len(names)} files of {first.description}",
        [
            group[0]._replace(track=side_by_side([capture.track for capture in group]))
            for group in zip(*lanes, strict=True)
        ],
        rate=first.rate,
        tuning=first.tuning,
        iq_origin=first.iq_origin,
        is_unpacked=first.is_unpacked,
        iq=lanes[0][0].track.streams == 2 or None,
        files=[path for source in sources for path in source.files],
    )


def sample_facts(source: Source, track: Track) -> dict[str, object]:
    """Return what files must share to be read as one, side by side or end to end."""
    return {
        "sample type": datatypes.describe(track.dtype),
        "scale": track.gain,
        "number of streams": track.streams,
        "rate": source.rate and source.rate.hertz,
    }


def difference(one: dict[str, object], other: dict[str, object]) -> str | None:
    """Name the first fact that differs, with both its values."""
    return next((f"{k}: {one[k]} and {other[k]}" for k in one if one[k] != other[k]), None)


def _start_apart(lanes: Sequence[Sequence[Capture]]) -> bool:
    times = [
        dates.to_unix(lane[0].time) for lane in lanes if lane[0].time and lane[0].time.year > 1970
    ]
    return bool(times) and max(times) - min(times) > 1


def _captures(source: Source, name: str) -> Sequence[Capture]:
    for fault in source.faults.values():
        raise ValueError(phrase("cannot read {name}: {fault}", name=name, fault=fault))
    source.use_timing(1)
    found = layouts.captures_of(source, None, None)[0]
    if not found or found[0].track.length is None or found[0].track.streams > 2:
        raise ValueError(f"{name} must be a file with the samples of one channel")
    return found


def _facts(source: Source, captures: Sequence[Capture]) -> dict[str, object]:
    """Return what must be the same for every channel."""
    tunings = [c.center_frequency or (source.tuning and source.tuning.hertz) for c in captures]
    return sample_facts(source, captures[0].track) | {
        "number of captures": len(captures),
        "where captures start": [
            (c.start, c.stream_index - captures[0].stream_index) for c in captures
        ],
        "centre frequency": tunings[0] if len(tunings) == 1 else tunings,
    }
