"""The SNR to expect of a waveform, and whether its band was too crowded."""

from __future__ import annotations

import math

import numpy as np

from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import CrowdingWarning, warn

# A frame is crowded if others add this many times the noise that L/q accounts for, and leave less
# than this SNR. It is worth a warning if this share of the band's energy came in such frames.
_CROWDED_LOSS, _CLEAN_SNR, _CROWDED_SHARE = 4, 16, 0.25


class Quality:
    """What is expected of a waveform, added up over its records."""

    def __init__(self) -> None:
        self._outputs = self._windows = 0
        self._energy = self._error = self._band_energy = self._crowded_energy = 0.0

    def add_frames(self, levels: Array, windows: Array, floor: Array, folding: float) -> None:
        """`levels` are the core's BandLevels, and `floor` is each frame's noise in the band."""
        signal, folded, passed = levels.T
        is_crowded = folded + floor > np.maximum(
            _CROWDED_LOSS * folding * floor, signal / _CLEAN_SNR
        )
        self._windows += int(windows.sum())
        self._error += float(windows @ (passed + np.minimum(floor, signal)))
        self._band_energy += float(windows @ signal)
        self._crowded_energy += float(windows @ (signal * is_crowded))

    def add_output(self, samples: Array, unit: float) -> None:
        self._outputs += len(samples)
        self._energy += float(np.square(samples.view(np.float32)).sum(dtype=float)) * unit

    @property
    def snr(self) -> float:
        """In decibels."""
        error = self._error / max(1, self._windows)
        signal = self._energy / max(1, self._outputs) - error
        if signal <= 0:
            return -math.inf
        return 10 * math.log10(signal / error) if error else math.inf

    def warn_if_crowded(self, pattern: Pattern) -> None:
        if self._crowded_energy > _CROWDED_SHARE * self._band_energy:
            text = (
                "the band is too crowded to separate with {count} channels, so the waveform holds "
                "other frequencies too; use more channels or a narrower {band}, or a higher {zoom} "
                "if the emitters are narrow"
            )
            warn(phrase(text, count=pattern.channels), CrowdingWarning)
