"""Filtering the channels and adding them up, as one matrix product."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from .._frontend.options import Options
from .._support.checks import Array
from .band import Grid
from .tracking import Run, Scene

# The taper of the impulse response. Its spectrum, which smooths the weights, is 80 dB down from
# `SMOOTHED_STEPS` on.
_KAISER_BETA = 11
# Rows are gathered and multiplied this many bytes at a time, to stay in the second-level cache.
_SLAB_BYTES = 1 << 19


class Combiner:
    """A polyphase filter for each channel, which reaches `zoom` snapshots either way in time.

    A *row* is `Grid.hop` snapshots of all channels. Its product with a scene's taps is what it adds
    to the outputs of the rows around it. That takes less time than the channels' FFTs alone would,
    for bands of up to a subband or two, and lets the taps change at any sample at little cost.

    The filters also undo the channels' delays and gains. All have the same gain in the band, so a
    change from one scene's to another's leaves no seam in the signal.
    """

    def __init__(self, options: Options, is_real: bool, grid: Grid, dtype: DTypeLike) -> None:
        from scipy import special

        self._grid, self._is_real, self._dtype = grid, is_real, np.dtype(dtype)
        self._outputs = grid.hop * grid.size // grid.zoom  # for each row
        self._neighbours = 2 * grid.zoom // grid.hop + 1  # the rows behind each output

        pattern, calibration = options.front_end().true_pattern, options.calibration
        gains = np.reshape(calibration.gains if calibration else 1.0, (-1, 1, 1))
        # Times are in windows of `zoom` snapshots, from the start of the input's row.
        delays = np.array(pattern.offsets)[:, None] / pattern.period
        inputs = (np.arange(grid.hop) + delays)[..., None] / grid.zoom
        self._columns = np.arange(-grid.size, grid.size + self._outputs)
        self._turns = np.exp(-2j * np.pi * inputs * grid.steps)
        inside = np.maximum(0, 1 - (self._columns / grid.size - inputs) ** 2)
        taper = (special.i0(_KAISER_BETA * np.sqrt(inside)) - 1) / (special.i0(_KAISER_BETA) - 1)
        self._taper = taper / (gains * grid.zoom)

    def combined(self, samples: Array, runs: Sequence[Run], length: int) -> Array:
        """Return the sum for `length` snapshots, from whole rows with a window more each side."""
        grid, extra = self._grid, self._neighbours - 1
        rows = samples.reshape(len(samples), -1, grid.hop).swapaxes(0, 1)
        if samples.strides[-1] == samples.itemsize:  # NumPy copies one long item faster than many
            rows = rows.view(f"V{grid.hop * samples.itemsize}")[..., 0]
        scenes = list(dict.fromkeys(run.scene for run in runs))
        total = -(-length * grid.size // grid.zoom)
        if len(scenes) == 1:
            return self._filtered(rows, None, scenes[0]).ravel()[:total]

        output = np.empty((len(rows) - extra, self._outputs), self._dtype)
        edges = [*(run.start * grid.size // grid.zoom for run in runs), output.size]
        owners = np.repeat([scenes.index(run.scene) for run in runs], np.diff(edges))
        for number, scene in enumerate(scenes):
            owned = owners.reshape(output.shape) == number
            is_wanted = owned.any(axis=1)
            if is_wanted.any():
                needed = np.flatnonzero(np.convolve(is_wanted, np.ones(self._neighbours)))
                filtered = self._filtered(rows, needed, scene)
                output[owned] = filtered[owned[needed[:-extra]]]
        return output.ravel()[:total]

    def _filtered(self, rows: Array, chosen: Array | None, scene: Scene) -> Array:
        """Return (rows, outputs) wherever all neighbours are among the chosen rows, end to end."""
        if scene.taps is None:
            scene.taps = self._taps(scene.nulls.weights)
        count, neighbours = len(rows if chosen is None else chosen), self._neighbours
        output = np.zeros((count + neighbours - 1, self._outputs), self._dtype)
        slab = max(64, _SLAB_BYTES // rows[0].nbytes)
        for first in range(0, count, slab):
            here = slice(first, first + slab)
            part = np.ascontiguousarray(rows[here if chosen is None else chosen[here]])
            products = part.reshape(len(part), -1).view(scene.taps.dtype) @ scene.taps
            shares = products.view(self._dtype).reshape(len(part), neighbours, -1)
            for later in range(neighbours):
                output[first + later : first + later + len(part)] += shares[:, later]
        return output[neighbours - 1 : count]

    def _taps(self, weights: Array) -> Array:
        """Return the matrix that takes a row to its outputs, with each part a real number."""
        from scipy import fft

        grid = self._grid
        lines = np.zeros((*self._turns.shape[:2], 2 * grid.size), complex)
        lines[..., grid.steps % (2 * grid.size)] = weights[:, None] * self._turns
        periodic = fft.ifft(lines[..., : grid.size] + lines[..., grid.size :], norm="forward")
        taps = periodic[..., self._columns % grid.size] * self._taper
        taps = taps if self._is_real else np.stack([taps, 1j * taps], axis=-2)
        taps = np.ascontiguousarray(taps.reshape(-1, len(self._columns)), self._dtype)
        return taps.view(taps.real.dtype)
