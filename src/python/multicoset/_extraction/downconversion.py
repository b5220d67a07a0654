"""Cutting the band out of the channels' sum, and bringing it to 0 Hz at the output's rate."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .. import _core
from .._sampler.blocks import Block
from .._support.checks import Array
from .._tiles.backlog import Backlog
from .band import KAISER_BETA, REACH_TIMES_SKIRT, Band, quick_length

# A block is at least this many times the filter's half-length, and this many samples.
_BLOCK_REACHES, _SHORTEST_BLOCK = 8, 512


class Downconverter:
    """Overlap-save with one linear-phase filter, whose delay is taken out.

    Its input has `rate` samples for each snapshot, and its outputs lie `decimation` Nyquist samples
    apart.
    """

    def __init__(
        self,
        band: Band,
        skirt: float,
        rate: Fraction,
        decimation: Fraction,
        period: int,
        workers: int,
    ) -> None:
        from scipy import fft, special

        self._workers, self._backlog = workers, Backlog()
        self._blocks = 0  # those done

        # Lengths are counted in the shortest time that holds whole inputs and whole outputs.
        inputs, outputs = (rate * decimation / period).as_integer_ratio()
        reach = math.ceil(REACH_TIMES_SKIRT * rate / skirt)
        margin = -(-reach // inputs)
        units = quick_length(max(_BLOCK_REACHES * margin, _SHORTEST_BLOCK // inputs))
        self._margin, self._hop = margin * inputs, (units - 2 * margin) * inputs
        self._append(np.zeros(self._margin, np.complex64))

        # The skirts of a band as wide as the samples' alias onto each other, and add up to 1.
        cutoff = min(band.width + skirt, period) / float(2 * rate)
        centre, times = band.centre, np.arange(-reach, reach + 1)
        taper = special.i0(KAISER_BETA * np.sqrt(1 - (times / reach) ** 2))
        lowpass = 2 * cutoff * np.sinc(2 * cutoff * times) * taper / taper[reach]
        impulse = np.zeros(units * inputs, complex)
        impulse[times] = lowpass * np.exp(2j * np.pi * (centre / rate) * times)
        edges = centre + np.array([-1, 1]) * (band.width / 2 + skirt)
        lowest, stop = np.ceil(edges / float(rate) * len(impulse)).astype(int).tolist()
        response = fft.fft(impulse, norm="forward")[None, np.arange(lowest, stop) % len(impulse)]
        self._filter = _core.BandFilter(response, lowest, False, inputs, outputs, units, margin)

        # In turns for each output. A fraction keeps the phase exact however long the stream.
        self._shift = -Fraction(centre) * decimation / period
        turns = float(self._shift % 1) * np.arange((units - 2 * margin) * outputs)
        self._oscillator = np.exp(2j * np.pi * turns).astype(np.complex64)

    def add(self, samples: Array, is_last: bool) -> Array:
        """Return the outputs that are now known. After the last samples, there may be too many."""
        self._append(samples)
        hop, margin = self._hop, self._margin
        length = self._backlog.length - margin
        first, stop = self._blocks, -(-length // hop) if is_last else (length - margin) // hop
        if stop <= first:
            return np.empty(0, np.complex64)
        self._blocks = stop
        inputs = self._backlog.between(first * hop, stop * hop + 2 * margin).array
        outputs = np.empty((stop - first, len(self._oscillator)), np.complex64)
        self._filter.apply(inputs, [(0, outputs.size)], outputs, self._workers)

        step = self._shift * len(self._oscillator)
        turns = float(step * first % 1) + float(step % 1) * np.arange(stop - first)
        outputs *= self._oscillator
        outputs *= np.exp(2j * np.pi * turns).astype(np.complex64)[:, None]
        return outputs.ravel()

    def _append(self, samples: Array) -> None:
        self._backlog.add(Block(samples[None]))
