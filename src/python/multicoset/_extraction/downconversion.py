"""Cutting the band out of the channels' sum, and bringing it to 0 Hz at the output's rate."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numpy.typing import DTypeLike

from .._support.checks import Array
from .backlog import Backlog
from .band import KAISER_BETA, REACH_TIMES_SKIRT, Grid, quick_length
from .combining import band_filter

# A block is at least this many times the filter's half-length, and this many samples.
_BLOCK_REACHES, _SHORTEST_BLOCK = 8, 512


class Downconverter:
    """Overlap-save with one linear-phase filter, whose delay is taken out."""

    def __init__(self, grid: Grid, period: int, dtype: DTypeLike, workers: int) -> None:
        from scipy import fft, special

        band, rate = grid.band, grid.size / grid.zoom
        self._dtype, self._workers, self._backlog = dtype, workers, Backlog((), dtype)
        self._blocks = 0  # those done

        # Lengths are counted in the shortest time that holds whole inputs and whole outputs.
        decimation = band.decimation(period)
        inputs, outputs = Fraction(decimation * grid.size, period * grid.zoom).as_integer_ratio()
        reach = math.ceil(REACH_TIMES_SKIRT * rate / grid.skirt)
        margin = -(-reach // inputs)
        units = quick_length(max(_BLOCK_REACHES * margin, _SHORTEST_BLOCK // inputs))
        self._margin, self._hop = margin * inputs, (units - 2 * margin) * inputs

        # The skirts of a band as wide as the samples' alias onto each other, and add up to 1.
        cutoff = min(band.width + grid.skirt, period) / (2 * rate)
        centre, times = band.centre, np.arange(-reach, reach + 1)
        taper = special.i0(KAISER_BETA * np.sqrt(1 - (times / reach) ** 2))
        lowpass = 2 * cutoff * np.sinc(2 * cutoff * times) * taper / taper[reach]
        impulse = np.zeros(units * inputs, complex)
        impulse[times] = lowpass * np.exp(2j * np.pi * centre / rate * times)
        edges = centre + np.array([-1, 1]) * (band.width / 2 + grid.skirt)
        lowest, stop = np.ceil(edges / rate * len(impulse)).astype(int).tolist()
        response = fft.fft(impulse, norm="forward")[None, np.arange(lowest, stop) % len(impulse)]
        self._filter = band_filter(dtype)(response, lowest, False, inputs, outputs, units, margin)

        # In turns for each output. A fraction keeps the phase exact however long the stream.
        self._shift = -Fraction(centre) * decimation / period
        turns = float(self._shift % 1) * np.arange((units - 2 * margin) * outputs)
        self._oscillator = np.exp(2j * np.pi * turns).astype(dtype)

    def add(self, samples: Array, is_last: bool) -> Array:
        """Return the outputs that are now known. After the last samples, there may be too many."""
        self._backlog.add(samples)
        length, hop, margin = self._backlog.length, self._hop, self._margin
        first, stop = self._blocks, -(-length // hop) if is_last else (length - margin) // hop
        if stop <= first:
            return np.empty(0, self._dtype)
        self._blocks = stop
        inputs = self._backlog.between(first * hop - margin, stop * hop + margin)
        outputs = np.empty((stop - first, len(self._oscillator)), self._dtype)
        self._filter.apply(inputs[None], [(0, outputs.size)], outputs, self._workers)

        step = self._shift * len(self._oscillator)
        turns = float(step * first % 1) + float(step % 1) * np.arange(stop - first)
        outputs *= self._oscillator
        outputs *= np.exp(2j * np.pi * turns).astype(self._dtype)[:, None]
        return outputs.ravel()
