"""Rohde & Schwarz's iq-tar: an XML description and a file of samples, in one archive."""

from __future__ import annotations

import contextlib
import re
from datetime import datetime
from pathlib import PurePosixPath
from xml.etree import ElementTree

import numpy as np

from ..._support import checks
from .. import datatypes
from ..archives import open_archive
from ..mapping import bytes_present
from ..tracks import Capture, Source, Stated

_TYPES = {"int8": "i8", "int16": "i16", "int32": "i32", "float32": "f32", "float64": "f64"}
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def open_iq_tar(path: str) -> Source:
    with open_archive(path, is_zip=False) as archive:
        described = [name for name in archive.names if name.lower().endswith(".xml")]
        if len(described) != 1:
            raise ValueError(f"an iq-tar holds one XML file, but it has {len(described)}")
        root = ElementTree.fromstring(archive.metadata(described[0]))
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        wanted = _text(root, "DataFilename")
        members = {PurePosixPath(name).name: name for name in archive.names}
        if wanted not in members:
            raise ValueError(f"its samples, {wanted}, are missing")
        file, offset, size = archive.locate(members[wanted])

    form, number = _text(root, "Format").lower(), _text(root, "DataType").lower()
    is_polar = form == "polar" and number.startswith("float")
    if number not in _TYPES or not (is_polar or form in ("complex", "real")):
        raise ValueError(f"its samples are {form} {number}, which the format does not have")
    dtype = datatypes.parse(("r" if form == "real" else "c") + _TYPES[number])
    streams = int(_text(root, "NumberOfChannels", "1"))
    checks.integer("NumberOfChannels", streams, 1, 2 * checks.MAX_CHANNELS)
    samples = checks.integer("Samples", int(_text(root, "Samples")), 0)
    size = bytes_present(samples * streams * dtype.itemsize, size)
    track, kind = file.track(offset, size, dtype, streams), datatypes.describe(dtype)
    if is_polar:
        track = track.converted(dtype, lambda pairs: pairs.real * np.exp(1j * pairs.imag))
    if factor := _text(root, "ScalingFactor", ""):
        volts = checks.positive("ScalingFactor", float(factor))
        track = track._replace(gain=volts * (datatypes.full_scale(dtype) or 1))
        kind = f"{form} {number} in volts"
    time = None
    with contextlib.suppress(ValueError):
        time = datetime.fromisoformat(_text(root, "DateTime", "")[:19])
    clock = root.find("Clock")
    return Source(
        f"iq-tar, {kind}",
        [Capture(track, None if form == "real" else _tuning(root), time=time)],
        rate=None if clock is None else Stated(checks.positive("Clock", _hertz(clock))),
    )


def _text(root: ElementTree.Element, tag: str, default: str | None = None) -> str:
    text = (root.findtext(tag) or "").strip() or default
    if text is None:
        raise ValueError(f"its XML lacks <{tag}>")
    return text


def _hertz(element: ElementTree.Element) -> float:
    unit = element.get("unit", "Hz")
    if unit not in _HERTZ:
        raise ValueError(f"its <{element.tag}> is in the unknown unit {unit!r}")
    return checks.finite(element.tag, float(element.text or "") * _HERTZ[unit])


def _tuning(root: ElementTree.Element) -> float | None:
    """Instruments put it at various depths of <UserData>, or in a key for each channel."""
    keys = [k for k in root.iter("Key") if re.search(r"CenterFrequency\[Hz]", k.get("name", ""))]
    return next((_hertz(one) for one in [*root.iter("CenterFrequency"), *keys] if one.text), None)
