"""Detecting clipped samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._sampler.blocks import Block
from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from . import datatypes

_CLIPPED_SHARE = 1e-4
_FEWEST_BITS = 10  # below this, filling the range is how a converter is meant to be used


class ClippingMeter:
    """Counts integers at the ends of their range, or of a narrower converter's, and warns once."""

    def __init__(self) -> None:
        self._clipped = self._total = 0
        self._reported = False

    def add(self, stored: np.dtype[Any], samples: Array) -> None:
        scale = datatypes.full_scale(stored)
        if scale is None or not samples.size:
            return
        parts = np.ravel(samples, order="K").view(samples.real.dtype)
        self._total += parts.size
        low, high = (round(float(end) * scale) for end in (parts.min(), parts.max()))
        limit = _limit(low, high, scale)
        if low == -limit or high == limit - 1:
            self._clipped += int(np.count_nonzero(parts <= -limit / scale))
            self._clipped += int(np.count_nonzero(parts >= (limit - 1) / scale))

    def add_stored(self, block: Block, scale: int) -> None:
        """The same for integers as they are stored, in one pass unless a narrower range shows."""
        zero = int(block.zero)
        levels = block.levels(zero - scale, zero + scale - 1)
        limit = _limit(levels.least - zero, levels.greatest - zero, scale)
        if limit < scale:
            levels = block.levels(zero - limit, zero + limit - 1)
        self._clipped += levels.at_low + levels.at_high
        self._total += block.length * len(block.rows or block.array) * (2 - block.is_real)

    def report(self) -> None:
        if not self._reported and self._clipped > max(2, _CLIPPED_SHARE * self._total):
            self._reported = True
            warn(
                f"{self._clipped / self._total:.2%} of the samples are clipped at full scale, "
                "which spreads power across the band; lower the gain",
                RecordingWarning,
            )


def _limit(low: int, high: int, scale: int) -> int:
    """A 12-bit converter in 16-bit words stops at exactly -2048 and 2047."""
    fills_bits = high + 1 == -low >= 1 << (_FEWEST_BITS - 1) and low.bit_count() == 1
    return -low if fills_bits else scale
