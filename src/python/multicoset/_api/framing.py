"""Cutting a record into frames, each with a spectrum of its own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._sampler.blocks import Block, require_length
from .._solvers.interface import Solver
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from .solving import solve
from .spectrum import Spectrum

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
        if self.frame < front_end.span:
            text = "{frame}, for {purpose}, must be at least {span}, got {n}"
            raise ValueError(phrase(text, purpose=front_end.purpose, span=front_end.span, n=frame))

    def times(self, count: int) -> Array:
        """Return the middles of the first frames, in seconds."""
        options = self.options
        return (self.frame / 2 + self.hop * np.arange(count)) * options.pattern.period / options.fs

    def spectra(self, block: Block) -> Iterator[Spectrum]:
        """Yield the whole frames a few at a time, as the last batch dimension of a spectrum."""
        require_length(block.length, self.frame, "one frame")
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
            yield solve(measured, self.solver, self.options, self.workers)

    def streamed(self, chunks: Iterable[Array]) -> Iterator[Spectrum]:
        """Yield the frames of a record that arrives in chunks of any size."""
        held: Array | None = None
        start = 0
        for chunk in chunks:
            held = chunk if held is None or not held.size else np.concatenate([held, chunk], -1)
            if held.shape[-1] >= self.frame:
                yield from self.spectra(Block(held, None, start))
                used = ((held.shape[-1] - self.frame) // self.hop + 1) * self.hop
                held, start = held[..., used:].copy(), start + used
