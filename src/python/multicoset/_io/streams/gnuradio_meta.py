"""Files of GNU Radio's File Meta Sink: segments of samples, each after a header.

A header is two serialised PMT dictionaries. Detached headers lie one after another in FILE.hdr.
The sink (gr-blocks/lib/file_meta_sink_impl.cc) starts a new segment for three reasons, and each
sets ``rx_time`` differently:

- The segment is full. The sink adds its duration to the previous header's time.
- An ``rx_time`` tag arrives. The header has the tag's time, which alone can show a gap.
- Any other tag arrives. The time is left unchanged, so it lags until the next ``rx_time`` tag.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support import checks
from ..._support.phrases import phrase
from ..._support.units import engineering
from ..._support.warnings import RecordingWarning, warn
from .. import datatypes, dates, sequences, signatures
from ..mapping import MappedFile, bytes_present
from ..tracks import Capture, Source, Stated, Track
from . import pmt

DETACHED = ".hdr"
_TYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # by the value of "type"
_FIXED_BYTES = 149  # of the first dictionary
_DEFAULT_SEGMENT_ITEMS = 1_000_000
_LARGEST_RATE_CHANGE = 1e6
_WHOLE_ITEM_ERROR = 1e-3  # a gap this close to a whole number of items was timed by the sampler


class _Header(NamedTuple):
    fields: dict[str, Any]
    offset: int  # of its segment's samples, in bytes
    size: int

    @property
    def items(self) -> int:
        return int(self.size // self.fields["size"])

    def seconds_since(self, earlier: _Header) -> float:
        """Whole seconds and fractions are subtracted separately, to keep their precision."""
        parts = zip(earlier.fields["rx_time"], self.fields["rx_time"], strict=True)
        return float(sum(b - a for a, b in parts))

    def was_updated(self, key: str) -> bool:
        """Updating a key moves it ahead of "cplx", which the sink sets once."""
        keys = list(self.fields)
        return keys.index(key) < keys.index("cplx")


def headers_of(path: str) -> str | None:
    """Return the file that holds this recording's headers, if it has any."""
    for name in (path, path + DETACHED):
        if Path(name).is_file() and signatures.of_file(name) == signatures.GNU_RADIO:
            return name
    return None


def open_meta(path: str) -> Source:
    path = path.removesuffix(DETACHED)
    file, header_path = MappedFile(path), headers_of(path) or path
    headers = list(_headers(MappedFile(header_path), file, is_inline=header_path == path))
    if len({(h["type"], h["cplx"], h["size"], h["rx_rate"]) for h, *_ in headers}) > 1:
        raise ValueError("its rate or its sample type changes; split it there")
    first = headers[0].fields
    part = np.dtype(_TYPES[first["type"]])
    dtype = datatypes.complex_of(part) if first["cplx"] else part
    streams, rest = divmod(first["size"], dtype.itemsize)
    if rest or not streams:
        raise ValueError(f"its items of {first['size']} bytes do not hold {dtype.name} samples")
    rate = _rate(headers)

    headers = [header for header in headers if header.size]
    tracks = [file.track(header.offset, header.size, dtype, streams) for header in headers]
    captures, lost = _captures(headers, tracks, rate.hertz)
    follows_on = [not items for items in lost]
    return Source(
        f"GNU Radio metadata file, {datatypes.describe(dtype)}{sequences.gaps(follows_on)}",
        sequences.merged(sequences.renumbered(captures), follows_on),
        rate=rate,
        has_uncounted_gaps=not all(map(_is_count, lost)),
        files=[path, header_path],
    )


def _headers(headers: MappedFile, samples: MappedFile, is_inline: bool) -> Iterator[_Header]:
    place = offset = 0
    while place + _FIXED_BYTES <= headers.size:
        fixed = pmt.dictionary(headers.read(place, _FIXED_BYTES))
        length = checks.integer("a header's length", fixed["strt"], _FIXED_BYTES, 1 << 24)
        extra = pmt.dictionary(headers.read(place + _FIXED_BYTES, length - _FIXED_BYTES))
        place += length
        offset = place if is_inline else offset
        size = bytes_present(fixed["bytes"], samples.size - offset)
        # The size is written when a segment ends, which the last may never have done.
        if not size and (
            signatures.identify(headers.read(place, signatures.LENGTH)) != signatures.GNU_RADIO
        ):
            size = max(0, samples.size - offset)
        yield _Header(extra | fixed, offset, size)
        offset += size
        place += size * is_inline
    if (left := samples.size - offset) > 0:
        warn(f"its last {left} bytes have no whole header, and are left out", RecordingWarning)


def _rate(headers: Sequence[_Header]) -> Stated:
    """The sink applies its ``relative_rate`` to the times, but to ``rx_rate`` only if tagged."""
    stated = Stated(checks.positive("rx_rate", headers[0].fields["rx_rate"]))
    full = max(header.items for header in headers)
    steps = [b.seconds_since(a) for a, b in pairwise(headers) if a.items == full]
    steps = [step for step in steps if step > 0]
    # The sink follows every full segment with a header, so the last segment is never full.
    if not steps or headers[-1].items == full or headers[0].was_updated("rx_rate"):
        return stated
    step = statistics.median_low(steps)
    agreeing = sum(math.isclose(other, step, rel_tol=1e-9) for other in steps)
    has_time_tags = headers[0].was_updated("rx_time") or any(headers[0].fields["rx_time"])
    if (
        any(abs(other * stated.hertz - full) < 0.5 for other in steps)
        or not 1 / _LARGEST_RATE_CHANGE < step * stated.hertz / full < _LARGEST_RATE_CHANGE
        or (has_time_tags and agreeing < 2 and full != _DEFAULT_SEGMENT_ITEMS)
    ):
        return stated
    rate = Stated(float(f"{full / step:.11g}"), "the headers' times, which allow for relative_rate")
    if has_time_tags or agreeing < 2:
        text = (
            "its headers state {stated}, but their times advance at {found}, which is taken to be "
            "the rate after the sink's relative_rate; if samples were lost instead, give {fs}"
        )
        stated_text, found = (engineering(one.hertz, "S/s") for one in (stated, rate))
        warn(phrase(text, stated=stated_text, found=found), RecordingWarning)
    return rate


def _captures(
    headers: Sequence[_Header], tracks: Sequence[Track], rate: float
) -> tuple[list[Capture], list[float]]:
    """Return a capture for each segment, and the items lost before each but the first."""
    captures, losses, index = [], [], 0
    reference, items = 0, 0  # the last header whose time is right, and the items since
    for i, (header, track) in enumerate(zip(headers, tracks, strict=True)):
        if i:
            advance, lost = header.seconds_since(headers[i - 1]) * rate, 0.0
            if advance and abs(advance - headers[i - 1].items) >= 0.5:
                lost = header.seconds_since(headers[reference]) * rate - items
                lost, reference, items = lost * (abs(lost) >= 0.5), i, 0
            losses.append(lost)
            # After a gap of unknown length, the next item is taken to start a period.
            index = index + round(lost) if _is_count(lost) else 0
        tuning = header.fields.get("rx_freq")
        tuning = None if tuning is None else checks.finite("rx_freq", tuning)
        time = dates.later(_date(headers[reference]), items / rate)
        captures.append(Capture(track, tuning, 0, index, time))
        index, items = index + header.items, items + header.items
    return captures, losses


def _is_count(lost: float) -> bool:
    return 0 <= lost < math.inf and abs(lost - round(lost)) < _WHOLE_ITEM_ERROR


def _date(header: _Header) -> datetime | None:
    """A radio's clock counts from when it was switched on, unless someone has set it."""
    time = dates.from_unix(sum(header.fields["rx_time"]))
    return time if time and time.year >= 2000 else None
