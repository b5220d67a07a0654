"""The waveforms of some bands, from one solve of a record that arrives in blocks.

The tile solver gives each band MVDR beams that null the other emitters, and adds up their outputs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._frontend.options import Options
from .._sampler.blocks import Block
from .._support import checks
from .._support.checks import Array
from .._tiles.backlog import Backlog
from .._tiles.segments import Cutter
from .._tiles.solver import SegmentBatch, TileSolver, tile_zoom
from .._tiles.zoom_choice import best_zoom, zoom_costs
from .output import BandOutput

# The zoom is chosen from this many samples of all channels together, which a segment has anyway.
_HEAD_SAMPLES = 1 << 19
# It cuts the narrowest band into no more than this many tiles.
_MOST_TILES = 32


class Extractor:
    """It takes records one after another, and gives lists with a part of each output's waveform.

    Everything is checked when it is made. `samples` is a record's length, if that is known.
    """

    def __init__(
        self,
        options: Options,
        outputs: Sequence[BandOutput],
        zoom: int | None,
        is_real: bool,
        samples: int | None,
        workers: int,
    ) -> None:
        period, self._is_chosen = options.pattern.period, zoom is not None
        if zoom is None:  # which the samples may yet raise
            zoom = max(output.band.suitable_zoom(period, samples) for output in outputs)
        self.zoom = tile_zoom(
            checks.integer("zoom", zoom, 2), period, samples or checks.LONGEST_RECORD
        )
        self.used_zoom = self.zoom
        self._options, self.outputs, self._is_real = options, outputs, is_real
        self._workers, self._is_live, self._head = workers, samples is None, Backlog()
        self._solver: TileSolver | None = None
        solver = TileSolver(options, self.zoom, is_real)
        for output in outputs:
            output.skirt(self.zoom)
        # The fewest snapshots that a record may have.
        self.shortest = int(solver.extent(1)) + -solver.corrections.lead % self.zoom

    def add(self, block: Block) -> Iterator[list[Array]]:
        """Yield the parts of the waveforms that these samples complete, as complex128."""
        if self._solver:
            skipped = min(self._to_skip, block.length)
            self._to_skip -= skipped
            for batch in self._cutter.add(block.between(skipped), self._workers):
                yield self._extract(self._solver, batch)
            return
        self._head.add(block)
        if self._head.length * self._options.pattern.channels >= _HEAD_SAMPLES:
            yield from self._start_record()

    def finish(self) -> Iterator[list[Array]]:
        """Yield the rest of the waveforms. Samples that come after it start a new record."""
        if not self._solver:
            yield from self._start_record()
        assert self._solver
        solver, self._solver = self._solver, None
        yield self._extract(solver, self._cutter.finish())

    def waveforms(self, blocks: Iterable[Block]) -> Iterator[list[Array]]:
        """Yield one record's waveforms in parts, which do not depend on how it is cut up."""
        for block in blocks:
            yield from self.add(block)
        yield from self.finish()

    def _start_record(self) -> Iterator[list[Array]]:
        head, self._head, options = self._head, Backlog(), self._options
        zoom, length = self.zoom, min(head.length, _HEAD_SAMPLES // options.pattern.channels)
        most = _MOST_TILES / min(output.band.width for output in self.outputs)
        if not self._is_chosen and length and most >= 2 * zoom:
            zoom = max(zoom, best_zoom(zoom_costs(head.peek, length, options, self._workers, most)))
        self._solver = solver = TileSolver(options, zoom, self._is_real)
        self.used_zoom = zoom
        self._cutter = Cutter(solver, patience=1) if self._is_live else Cutter(solver)
        rates = [output.start(solver, self._workers) for output in self.outputs]
        # Delayed channels lack the first samples, so the beams start late, by whole outputs.
        self._skip = -solver.corrections.lead % math.lcm(*(rate.denominator for rate in rates))
        self._to_skip = self._skip
        for block in head.blocks:
            yield from self.add(block)

    def _extract(self, solver: TileSolver, batch: SegmentBatch) -> list[Array]:
        end, padded = (
            self._skip + batch.block.origin + batch.block.length,
            _with_ends(solver, batch),
        )
        found = solver.core.extract(*padded[:3], (batch.is_first, batch.is_last), self._workers)
        sums, levels, floors = solver.checked(batch.block, found)
        return [
            output.add(padded, summed, own, floors, self._skip, end)
            for output, summed, own in zip(self.outputs, sums, levels, strict=True)
        ]


def _with_ends(solver: TileSolver, batch: SegmentBatch) -> SegmentBatch:
    """Add a frame for the windows that hang over the record's start, or over its end."""
    block, frames, edges, is_first, is_last = batch
    if not (is_first or is_last):
        return batch
    before, after = solver.stride * is_first, solver.zoom * is_last
    if is_last:
        start = frames[-1, 0] + frames[-1, 1] * solver.stride
        windows = -(-(block.length - solver.corrections.spread - start) // solver.stride)
        frames, edges = np.vstack([frames, [start, windows]]), [*edges[:-1], edges[-1] + 1]
    if is_first:
        frames = np.vstack([[-before, 1], frames]) + np.array([before, 0])
        edges = [0, *(edge + 1 for edge in edges[1:])]
    values, offsets = block.plain(), solver.corrections.dc_offsets
    silence = np.array(offsets or [0] * solver.channels, np.result_type(values, np.float32))
    ends = [np.repeat(silence[:, None], count, axis=1) for count in (before, after)]
    padded = Block(np.hstack([ends[0], values, ends[1]]))
    if solver.corrections.wiring:  # The channels fall silent together once they are shifted.
        time = np.arange(padded.length) - np.array(solver.corrections.wiring.shifts)[:, None]
        beyond = time >= padded.length - after - solver.corrections.spread
        is_outside = (time < before) & is_first | beyond & is_last
        np.copyto(padded.array, silence[:, None], where=is_outside)
    return SegmentBatch(padded, frames, edges, is_first, is_last)


def precision_for(samples: Array) -> np.dtype[Any]:
    """Return single precision if it holds the samples exactly."""
    return np.dtype(np.complex64 if np.can_cast(samples.dtype, np.complex64) else np.complex128)
