"""Which streams are I and Q: pairing them by name, deinterleaving and swapping them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from . import datatypes
from .tracks import Capture, Track

_PARTS = dict.fromkeys(["i", "re", "real", "inphase"], 0)
_PARTS |= dict.fromkeys(["q", "im", "imag", "imaginary", "quadrature"], 1)
_BITS = re.compile(r"\[\d+(:|\.\.)\d+\]")
# Inside "adcRe", "IData" and "Ichannel".
_JOINTS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=\b[IQ])(?=[A-Z][a-z])|(?i:(?<=\b[iq])(?=ch|data))")


class Pairing(NamedTuple):
    order: list[int] | None = None  # I1, Q1, I2, …, if every name is one's I or Q
    is_doubtful: bool = False  # some names pair up, but not all, or in more than one way


def by_name(names: Sequence[str]) -> Pairing:
    """Two names pair up if they differ in one word alone, which says I in one and Q in the other.

    So the "i" of "design_1_i/adc_re", which all names share, is ignored.
    """
    found: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    for index, name in enumerate(names):
        spaced = _JOINTS.sub(" ", _BITS.sub("", name).replace("_", " "))
        words = re.findall(r"[^\W\d]+|\d+", re.sub("in[- ]phase", "i", spaced.lower()))
        for place, word in enumerate(words):
            if word in _PARTS:
                found[(*words[:place], "", *words[place + 1 :])].append((_PARTS[word], index))
    pairs = [sorted(both) for both in found.values() if sorted(p for p, _ in both) == [0, 1]]
    order = [index for pair in pairs for _, index in pair]
    if order and Counter(order) == Counter(range(len(names))):
        return Pairing(order)
    return Pairing(is_doubtful=bool(order))


def deinterleaved(capture: Capture) -> Capture:
    """Return a stream that alternates between I and Q as two streams."""
    track, (length, extra) = capture.track, divmod(capture.rows, 2)
    if extra:
        warn("the last I has no Q, and is left out", RecordingWarning)

    def read(start: int, stop: int) -> Array:
        return track.read(2 * min(start, length), 2 * min(stop, length)).reshape(-1, 2)

    pairs = track._replace(streams=2, length=length, read=read)
    start, index = capture.start // 2, capture.stream_index // 2
    return capture._replace(track=pairs, start=start, stream_index=index)


def swapped(track: Track) -> Track:
    """Exchange the parts of complex values, or else each two neighbouring streams."""

    def swap(rows: Array) -> Array:
        if not datatypes.is_complex(rows.dtype):
            return rows[:, np.arange(track.streams) ^ 1]
        values = np.empty(rows.shape, rows.dtype)
        if names := rows.dtype.names:
            values[names[0]], values[names[1]] = rows[names[1]], rows[names[0]]
        else:
            values.real, values.imag = rows.imag, rows.real
        return values

    return track.converted(track.dtype, swap)
