"""Cutting a record into frames, each with a spectrum of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._io.reader import Reader
from .._sampler.blocks import Block
from .._solvers.interface import Solver
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.warnings import MulticosetWarning, warn
from .._tiles.columns import columns
from .feeding import Watch, blocks_of
from .solving import solve

# Covariance entries that are held at a time.
_SLAB_ENTRIES = 1 << 18


class Framer:
    def __init__(
        self, options: Options, solver: Solver, frame: int, overlap: int, workers: int
    ) -> None:
        self.options, self.solver, self.workers = options, solver, workers
        self.frame = checks.integer("frame", frame, 1)
        self.hop = self.frame - checks.integer("overlap", overlap, 0, self.frame - 1)
        self.front_end = front_end = options.front_end(self.frame)
        # Tiles have windows of their own, so a filter bank or grid of the user's rules them out.
        self.follows_tiles = solver.separates_bursts and not (
            options.filter_bank or front_end.axis.shift
        )
        if solver.separates_bursts and not self.follows_tiles:
            text = (
                'with a filter bank or the grid "edges", solver "{name}" fits each frame alone, '
                "and follows moving signals less well; leave those out to use the survey's tiles"
            )
            warn(phrase(text, name=solver.name), MulticosetWarning)
        if self.frame < front_end.span:
            text = "{frame}, for {purpose}, must be at least {span}, got {n}"
            raise ValueError(phrase(text, purpose=front_end.purpose, span=front_end.span, n=frame))

    def times(self, count: int) -> Array:
        """Return the middles of the first frames, in seconds."""
        options = self.options
        return (self.frame / 2 + self.hop * np.arange(count)) * options.pattern.period / options.fs

    def powers(self, blocks: Iterable[Block]) -> Iterator[Array]:
        """Yield a record's whole frames a few at a time, with shape (..., frames, frequencies).

        The blocks may have any lengths.
        """
        if not self.follows_tiles:
            return self._frame_by_frame(blocks)
        return columns(blocks, self.options, self.frame, self.hop, self.workers)

    def of_recording(
        self, reader: Reader, advance: Callable[[int], object]
    ) -> tuple[Array, Array, int]:
        """Return rising frequencies, two-sided densities, and the samples that filled no frame."""
        rows: list[Array] = []
        left_over, size = 0, max(1, reader.chunk_size // self.frame) * self.frame

        def blocks(capture: Reader) -> Iterator[Block]:
            nonlocal left_over
            for block in blocks_of(capture, self.workers, Watch(advance), size):
                left_over += block.length % self.frame
                yield block

        for capture in reader.by_capture():
            rows += self.powers(blocks(capture))
            if capture.ended_early:
                break
        if not rows:
            text = "too few samples for one frame of {length}; give a shorter {frame}"
            raise ValueError(phrase(text, length=self.frame))
        axis = self.front_end.axis
        resolution = self.options.fs / axis.size
        frequencies = axis.steps * resolution + self.options.center_frequency
        return frequencies, np.vstack(rows).T / resolution, left_over

    def _frame_by_frame(self, blocks: Iterable[Block]) -> Iterator[Array]:
        held: Block | None = None
        for block in blocks:
            if held is not None and held.length:
                block = Block(np.concatenate([held.plain(), block.plain()], -1), None, held.origin)
            count = max(0, (block.length - self.frame) // self.hop + 1)
            if count:
                yield from self._whole_frames(block)
            held = block.between(count * self.hop)

    def _whole_frames(self, block: Block) -> Iterator[Array]:
        self.solver.require_suitable(self.front_end, block.is_real)
        frames = sliding_window_view(block.array, self.frame, axis=-1)[..., :: self.hop, :]
        frames = frames.swapaxes(-2, -3)
        slab = _SLAB_ENTRIES // self.front_end.entries(block.is_real) + 1
        for first in range(0, frames.shape[-3], slab):
            part = block._replace(array=frames[..., first : first + slab, :, :])
            try:
                measured = SampleCovariance.of(
                    part, self.front_end, self.workers, 1, self.solver.separates_bursts
                )
            except ValueError:
                block.require_finite()  # to give the index in the record, rather than in a frame
                raise
            yield solve(measured, self.solver, self.options, self.workers).power
