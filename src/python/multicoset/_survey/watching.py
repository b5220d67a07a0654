"""Taking a record's samples through the tile solver, to its history and its transmissions."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import starmap
from typing import NamedTuple

import numpy as np

from .. import _core
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._support.checks import Array
from .._tiles.epochs import Cutter
from .._tiles.solver import Epoch, TileSolver
from . import records

# The waterfall has at most this many rows, and this many entries.
_MOST_ROWS, _WATERFALL_ENTRIES = 2048, 1 << 21
_WAITING_FRAMES = 16  # as in the core's finder


class History(NamedTuple):
    """Powers are in the order of `Spectrum.frequencies`, at the zoom of the tiles."""

    edges: Array  # of the rows, in snapshots
    rows: Array
    guessed: Array  # the share of each row's time for which a power is a guess
    highest: Array
    background: Array  # the mean while no transmission is on
    background_error: Array

    @property
    def mean(self) -> Array:
        return np.diff(self.edges) @ self.rows / self.edges[-1]


def most_rows(frequencies: int) -> int:
    return max(2, min(_MOST_ROWS, _WATERFALL_ENTRIES // frequencies))


class Watcher:
    """`add` and `end_capture` return the transmissions that have ended, as `records` does."""

    def __init__(
        self, options: Options, zoom: int, is_real: bool, false_alarm: float, is_prompt: bool
    ) -> None:
        self.solver = self._latest = solver = TileSolver(options, zoom, is_real)
        self._cutter, self._time, pattern = (
            Cutter(solver, is_prompt=is_prompt),
            0.0,
            options.pattern,
        )
        self._unit = 0.0  # of power, in the core
        self._start = 0  # of this capture, in snapshots
        self.frame: float = solver.windows * solver.stride
        self.count = count = pattern.period * zoom
        # Off the Nyquist grid, a few nodes lie beyond ±fs/2, and hold only leakage.
        nodes, self._lowest = solver.positions.size, 0 if is_real else -(count // 2)
        beyond = count // 2 + 1 if is_real else self._lowest + count
        first, stop = np.searchsorted(solver.positions, [self._lowest, beyond]).tolist()
        folding, rows = pattern.period / pattern.channels, pattern.period * options.zoom
        self._core = _core.Watch(nodes, most_rows(rows), folding, first, stop - first, false_alarm)

    @property
    def delay(self) -> int:
        return int(self.frame * (self._cutter.epoch + self.solver.margin + _WAITING_FRAMES + 3))

    @property
    def has_history(self) -> bool:
        return self._time > 0

    def add(self, block: Block, workers: int) -> Array:
        solved = ((epoch, self._solved(epoch, workers)) for epoch in self._cutter.add(block))
        if workers == 1:
            return np.concatenate([records.NONE, *starmap(self._take, solved)])
        # Finding transmissions takes one thread, so it runs beside the next epoch's solve.
        with ThreadPoolExecutor(1) as finder:
            found: list[Future[Array]] = []
            for pair in solved:
                wait(found[-1:])
                found.append(finder.submit(self._take, *pair))
        return np.concatenate([records.NONE, *(one.result() for one in found)])

    def end_capture(self, workers: int) -> Array:
        epoch = self._cutter.finish()
        return self._take(epoch, self._solved(epoch, workers))

    def recalibrate(self, options: Options) -> None:
        """Solve the epochs from the next one on with another calibration."""
        self._latest = TileSolver(options, self.solver.zoom, self.solver.is_real)

    def history(self) -> History:
        solver, (edges, rows, guessed, highest) = self.solver, self._core.history()
        steps = np.arange(self.count) - self.count // 2
        background = self._core.background() * self._unit
        nodes = (np.abs(steps) if solver.is_real else steps) - self._lowest
        return History(
            edges,
            solver.spectra(rows) * self._unit,
            solver.spectra(guessed),
            solver.spectra(highest) * self._unit,
            *background.take(nodes, axis=1, mode="clip"),
        )

    def _take(self, epoch: Epoch, images: Array) -> Array:
        solver, (starts, windows) = self.solver, epoch.frames[epoch.first : epoch.stop].T
        origin = self._start + epoch.block.origin
        # Frames meet halfway through the samples that they share.
        middle = solver.corrections.lead + (solver.zoom - solver.stride) / 2
        stops = origin + starts + windows * solver.stride + middle
        if epoch.is_last:
            stops[-1] = self._start = origin + epoch.block.length
        edges, self._time = np.append(self._time, stops), stops[-1]
        found = self._core.add(images, edges, windows * solver.worth, epoch.is_last)
        return records.from_core(found, self._lowest, self.count, self._unit, solver.is_real)

    def _solved(self, epoch: Epoch, workers: int) -> Array:
        """Return the images in the first solver's nodes and unit."""
        latest, images = self._latest, self._latest.solve(epoch, workers)
        self._unit = self._unit or latest.unit
        if latest is self.solver:
            return images
        nodes = np.searchsorted(latest.positions, self.solver.positions).clip(
            max=latest.positions.size - 1
        )
        return images[..., nodes] * np.float32(latest.unit / (self._unit or 1))
