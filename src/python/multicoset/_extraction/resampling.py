"""Bringing a waveform to any rate."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .. import _core
from .._support.checks import Array

# The input's rate must be at least this many times its bandwidth.
OVERSAMPLING = 2


class Resampler:
    """Output k is the input's value at ``k * step``. Zeros come before and after the input."""

    def __init__(self, step: Fraction, workers: int) -> None:
        self._step, self._workers, self._done = step, workers, 0
        self._silence = np.zeros(_core.RESAMPLING_REACH + 1, np.complex64)
        self._held, self._first = self._silence, -len(self._silence)

    def add(self, samples: Array, is_last: bool) -> Array:
        """Return the outputs that are now known. After the last samples, there may be too many."""
        ends = [self._silence] * 2 * is_last
        held, reach = np.concatenate([self._held, samples, *ends]), len(self._silence)
        stop = max(self._done, math.ceil((self._first + len(held) - reach) / self._step))
        # A fraction keeps the times exact however long the stream.
        start = float(self._done * self._step - self._first)
        outputs = _core.resample(held, start, float(self._step), stop - self._done, self._workers)
        used = min(math.floor(stop * self._step) - reach - self._first, len(held))
        self._held, self._first, self._done = held[used:], self._first + used, stop
        return outputs
