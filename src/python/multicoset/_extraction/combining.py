"""Filtering the channels and adding them up."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from .. import _core
from .._frontend.options import Options
from .._support.checks import Array
from .band import SMOOTHED_STEPS, Grid
from .tracking import Run, Scene

# The taper of the impulse response. Its spectrum, which smooths the weights, is 80 dB down from
# `SMOOTHED_STEPS` on.
_KAISER_BETA = 11
# Windows in a block, two of which overlap its neighbours. In the benchmark, half as many took a
# tenth longer, and twice as many were within 8% either way.
_BLOCK_WINDOWS = 8


class Combiner:
    """A filter for each channel, which reaches `zoom` snapshots either way in time.

    The filters also undo the channels' delays and gains. All have the same gain in the band, so a
    change from one scene's to another's, at any sample, leaves no seam in the signal.
    """

    def __init__(
        self, options: Options, is_real: bool, grid: Grid, dtype: DTypeLike, workers: int
    ) -> None:
        from scipy import fft, special

        self._grid, self._is_real, self._dtype, self._workers = grid, is_real, dtype, workers
        self._first_line = _BLOCK_WINDOWS * (int(grid.steps[0]) - SMOOTHED_STEPS)
        lines = np.arange(_BLOCK_WINDOWS * (len(grid.steps) - 1 + 2 * SMOOTHED_STEPS) + 1)

        front_end = options.front_end()
        pattern, gains = front_end.true_pattern, front_end.gains[:, None]
        delays = np.array(pattern.offsets)[:, None] / pattern.period
        block = _BLOCK_WINDOWS * grid.zoom
        turns = delays * (self._first_line + lines) / block
        self._corrections = np.exp(-2j * np.pi * turns) / (gains * block)

        # Impulse responses are sampled finely enough that neither end's lines alias onto the other.
        self._points = fft.next_fast_len(len(grid.steps) + 8 * SMOOTHED_STEPS)
        self._times = np.arange(-self._points, self._points)
        inside = np.sqrt(1 - (self._times / self._points) ** 2)
        self._taper = (special.i0(_KAISER_BETA * inside) - 1) / (special.i0(_KAISER_BETA) - 1)

    def combined(self, samples: Array, runs: Sequence[Run], length: int) -> Array:
        """Return the sum for `length` snapshots, from those and a window more each side."""
        grid = self._grid
        output = np.empty(-(-length * grid.size // grid.zoom), self._dtype)
        edges = [*(run.start * grid.size // grid.zoom for run in runs), len(output)]
        spans: dict[Scene, list[tuple[int, int]]] = {}
        for run, span in zip(runs, pairwise(edges), strict=True):
            spans.setdefault(run.scene, []).append(span)
        for scene, own in spans.items():
            scene.filter = scene.filter or self._filter(scene.nulls.weights)
            scene.filter.apply(samples, own, output, self._workers)
        return output

    def _filter(self, weights: Array) -> _core._BandFilter:
        from scipy import fft

        grid, points = self._grid, self._points
        periodic = fft.ifft(np.pad(weights, [(0, 0), (SMOOTHED_STEPS, 0)]), points)
        impulses = np.zeros((len(weights), _BLOCK_WINDOWS * points), complex)
        impulses[:, self._times] = periodic[:, self._times] * self._taper
        response = fft.fft(impulses)[:, : self._corrections.shape[1]] * self._corrections
        layout = (grid.zoom, grid.size, _BLOCK_WINDOWS, 1)
        return band_filter(self._dtype)(response, self._first_line, self._is_real, *layout)


def band_filter(dtype: DTypeLike) -> type[_core._BandFilter]:
    """Return the core's filter whose results have this complex type."""
    return _core.SingleBandFilter if dtype == np.complex64 else _core.DoubleBandFilter
