"""Scaling and quantising complex baseband for a file."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import RecordingWarning, warn
from . import datatypes

AUTOMATIC = "auto"
# An automatic gain puts the peak of a whole waveform this far under full scale, in decibels.
_HEADROOM = 1.0
# A pipe's gain must be set from its first samples. Their peak gets this share of the bits, which
# keeps their noise above the rounding and leaves the rest for bursts to come.
_LIVE_BITS = 0.6


class Quantiser:
    """Integers are scaled as `datatypes.decode` reads them. `gain` is in decibels."""

    def __init__(
        self,
        datatype: str,
        gain: float | str | None,
        is_live: bool,
        announce: Callable[[dict[str, str]], object] = lambda facts: None,
    ) -> None:
        self.dtype, self._is_live, self._announce = datatypes.parse(datatype), is_live, announce
        self.datatype, self._scale = (
            datatypes.sigmf_name(self.dtype),
            datatypes.full_scale(self.dtype),
        )
        if not datatypes.is_complex(self.dtype):
            text = "baseband is complex, but {output_type} {given} is real; give c{rest}"
            raise ValueError(phrase(text, given=datatype, rest=self.datatype[1:]))
        self.gain: float | None = None
        self._clipped = self._count = 0
        if gain is None and not self._scale:
            self.gain = 0.0
        elif isinstance(gain, float | int):
            self._set_gain(gain, "as given")

    def is_ready(self, peak: float) -> bool:
        """Set an automatic gain now, if the input is a pipe and its first nonzero sample is in."""
        if self.gain is None and self._is_live and peak:
            self.fit(peak)
        return self.gain is not None

    def fit(self, peak: float) -> None:
        """Set the gain from the largest real or imaginary part."""
        full = 20 * math.log10(self._scale or 1 << 15)
        headroom = (1 - _LIVE_BITS) * full if self._is_live else _HEADROOM
        gain = math.floor(10 * (-headroom - 20 * math.log10(peak))) / 10 if peak else 0.0
        what = "the first samples" if self._is_live else "the peak"
        self._set_gain(gain, f"automatic, which puts {what} {headroom:.0f} dB under full scale")

    def encode(self, samples: Array) -> Array:
        part = datatypes.part_of(self.dtype)
        factor = 10 ** ((self.gain or 0) / 20) * (self._scale or 1)
        parts = samples.view(samples.real.dtype)
        self._count += len(samples)
        with np.errstate(over="ignore"):
            values = parts if factor == 1 else np.multiply(parts, factor, dtype=float)
            if not self._scale:
                if not np.isfinite(stored := values.astype(part, copy=False)).all():
                    raise ValueError(
                        f"the samples are too large for {self.datatype}; lower the gain"
                    )
                return stored
        counts = np.clip(rounded := np.rint(values), -self._scale, self._scale - 1)
        self._clipped += int(np.count_nonzero((counts != rounded).view(np.uint16)))
        return (counts + self._scale * (part.kind == "u")).astype(part)

    def warn_if_clipped(self) -> None:
        if self._clipped:
            text = "{clipped} of the {count} output samples are clipped; lower {gain}"
            warn(phrase(text, clipped=self._clipped, count=self._count), RecordingWarning)

    def _set_gain(self, gain: float, origin: str) -> None:
        self.gain = gain
        self._announce({"gain": f"{gain:+g} dB, {origin}"})


def peak_of(samples: Array) -> float:
    return float(np.abs(samples.view(samples.real.dtype)).max(initial=0))
