"""Arrays that are stored or computed in chunks, such as Dask's, Zarr's and HDF5's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .accumulator import Accumulator
from .bursts import States
from .sample_covariance import SampleCovariance

# Small chunks are read together until they hold about this many values.
_PIECE_VALUES = 1 << 21

Batch = tuple[slice, ...]  # some of the records


def unwrapped(y: Any) -> Any:
    """Return the chunked array that `y` is or wraps, or None if there is none."""
    if type(y) is np.ndarray or getattr(y, "chunks", None) is None:
        return None
    inner = y.data if hasattr(y, "coords") else y  # as in xarray
    return inner if all(hasattr(inner, name) for name in ("shape", "dtype", "chunks")) else None


class Chunked:
    """A chunked array seen as samples of shape (..., q, N), to be read a piece at a time."""

    def __init__(self, array: Any, pattern: Pattern, full_rate: bool) -> None:
        name = "x" if full_rate else "y"
        if any(math.isnan(size) for size in array.shape):
            raise ValueError(
                f"{name} has chunks of unknown size; call {name}.compute_chunk_sizes() first"
            )
        self._array, self._pattern, self._full_rate = array, pattern, full_rate
        self._step = pattern.period if full_rate else 1
        empty = np.empty((*array.shape[:-1], 0)[: len(array.shape)], array.dtype)
        if not full_rate:
            blocks.check_shape(array.shape, pattern)
        self.is_real = blocks.as_block(empty, pattern, full_rate).is_real
        self.length: int = array.shape[-1] // self._step
        self.batch_shape: tuple[int, ...] = array.shape[: -1 if full_rate else -2]

    def batches(self) -> list[Batch]:
        """Return the sets of records that share their chunks."""
        axes = range(len(self.batch_shape))
        return list(product(*([slice(*ends) for ends in pairwise(self._cuts(a))] for a in axes)))

    def pieces(self, batch: Batch | tuple[int, ...]) -> Iterator[Array]:
        """Yield consecutive pieces of some records, cut where the chunks end."""
        records = math.prod(part.stop - part.start for part in batch if isinstance(part, slice))
        enough = _PIECE_VALUES // (max(1, records) * max(self._step, self._pattern.channels))
        start = 0
        for stop in (cut // self._step for cut in self._cuts(-1)):
            if stop - start > (0 if stop == self.length else enough):
                times = slice(start * self._step, stop * self._step)
                piece = checks.numbers("y", self._array[(*batch, ..., times)])
                yield blocks.as_block(piece, self._pattern, self._full_rate).values()
                start = stop

    def _cuts(self, axis: int) -> list[int]:
        sizes, length = self._array.chunks[axis], self._array.shape[axis]
        if isinstance(sizes, tuple):
            return [0, *accumulate(sizes)]
        return [*range(0, max(length, 1), sizes), length]


def measure(samples: Chunked, options: Options, workers: int) -> SampleCovariance:
    """Read the chunks one after another."""
    options = options.for_records([samples.length])
    options.front_end().require_groups(samples.length)
    parts = []
    for batch in samples.batches():
        accumulator = Accumulator(options)
        for piece in samples.pieces(batch):
            accumulator.add(blocks.Block(piece), workers)
        parts.append(accumulator.covariance(workers))
    return assembled(samples, parts)


def assembled(samples: Chunked, parts: Sequence[SampleCovariance]) -> SampleCovariance:
    """Join the measurements of each of `samples.batches()`."""
    first, shape = parts[0], samples.batch_shape
    sums = np.empty((*shape, *first.sums.shape[len(shape) :]), first.sums.dtype)
    records = np.arange(math.prod(shape)).reshape(shape)
    states: dict[int, States] = {}
    for batch, part in zip(samples.batches(), parts, strict=True):
        sums[batch] = part.sums
        states |= dict(zip(records[batch].ravel().tolist(), part.states, strict=False))
    return first._replace(sums=sums, states=tuple(states[record] for record in sorted(states)))
