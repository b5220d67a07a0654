"""A spectrogram's columns, each the mean of the tiles that lie wholly within it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from .._frontend.options import Options
from .._sampler.blocks import Block
from .._support.checks import Array
from .grids import regridded
from .segments import Cutter
from .solver import USUAL_ZOOM, SegmentBatch, TileSolver, tile_zoom


def columns(
    blocks: Iterable[Block], options: Options, length: int, hop: int, workers: int
) -> Iterator[Array]:
    """Yield one record's columns a few at a time, laid out as `Spectrum.power`."""
    blocks, period = iter(blocks), options.pattern.period
    if (first := next(blocks, None)) is None:
        return
    zoom = tile_zoom(options.zoom, period, length)
    if options.zoom == 2 and tile_zoom(1, period, length) == USUAL_ZOOM:
        zoom = USUAL_ZOOM  # A column has no use for shorter frames, and they see less deep.
    solver = TileSolver(options, zoom, first.is_real)
    cutter, left = Cutter(solver, (length, hop)), np.zeros((0, solver.grid.nodes))

    def batches() -> Iterator[SegmentBatch]:
        for block in chain([first], blocks):
            yield from cutter.add(block, workers)
        if cutter.samples >= length:
            yield cutter.finish()

    for batch in batches():
        tiles = solver.solve(batch, workers).picture()
        shares = batch.own[:, 1] * (solver.unit / solver.windows_in(length))
        frames = np.vstack([left, tiles * shares[:, None]])
        whole, left = np.split(frames, [len(frames) // cutter.pieces * cutter.pieces])
        means = whole.reshape(-1, cutter.pieces, frames.shape[1]).sum(axis=1)
        yield regridded(solver.grid.spectra(means), period * options.zoom)
