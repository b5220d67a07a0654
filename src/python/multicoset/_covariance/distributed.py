"""Estimates from a Dask array. Only covariances and the filter's overlap leave a chunk's worker."""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .._frontend.options import Options
from .._sampler import blocks
from .._support import checks
from .._support.checks import Array
from .._support.runtime import require, thread_count
from .running_sums import edges_between, stretch_length
from .sample_covariance import SampleCovariance

_FAN_IN = 8


def gather(y: Any, options: Options, workers: int | None) -> SampleCovariance:
    dask = require("dask", "dask", "a Dask array")
    if any(math.isnan(size) for size in y.shape):
        raise ValueError("y has chunks of unknown size; call y.compute_chunk_sizes() first")
    blocks.check_shape(y.shape, options.pattern)
    samples = y.shape[-1]
    front_end = options.front_end(samples)
    front_end.require_suitable(blocks.Block(checks.numbers("y", np.empty(0, y.dtype))))
    groups = front_end.require_groups(samples)
    length = stretch_length(groups, front_end.stretches)

    # Correlation needs every channel in one place. Time stays chunked as it is.
    y = y.rechunk(dict.fromkeys(range(y.ndim - 1), -1))
    chunks = y.to_delayed().ravel()
    starts = [0, *accumulate(y.chunks[-1])]

    def pieces(begin: int, end: int) -> list[Any]:
        """The chunk that holds these samples, or copies of them from the several that do."""
        first, last = bisect_right(starts, begin) - 1, bisect_right(starts, end - 1) - 1
        if first == last:
            return [chunks[first], begin - starts[first], end - starts[first]]
        copies = [
            dask.delayed(_copy)(chunks[i], max(0, begin - starts[i]), end - starts[i])
            for i in range(first, last + 1)
        ]
        return [dask.delayed(np.concatenate)(copies, axis=-1), 0, end - begin]

    # Runs of groups that lie inside one chunk alternate with runs that straddle a boundary.
    cuts = {0, groups}
    for start in starts[1:-1]:
        cuts |= {front_end.groups(start), min(groups, -(-start // front_end.stride))}
    # Dask's own scheduler fills the cores, so each task takes one unless told otherwise.
    threads = 1 if workers is None else thread_count(workers)
    shared = dask.delayed(options.for_records([samples]), traverse=False)
    parts = []
    for first, stop in pairwise(sorted(cuts)):
        begin, end = front_end.extent(first, stop)
        source = pieces(begin, samples if stop == groups else end)
        edges = edges_between(first, stop, length)
        parts.append(dask.delayed(_sum_stretches)(shared, *source, edges, length, threads))
    while len(parts) > 1:
        parts = [dask.delayed(_add)(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    by_stretch = parts[0].compute()

    sums = np.stack([by_stretch[stretch] for stretch in sorted(by_stretch)], axis=-3)
    edges = edges_between(0, groups, length)
    return SampleCovariance.between(front_end, y.dtype.kind != "c", samples, edges, sums)


def _copy(chunk: Array, begin: int, end: int) -> Array:
    return chunk[..., begin:end].copy()


def _sum_stretches(
    options: Options,
    chunk: Array,
    begin: int,
    end: int,
    edges: list[int],
    length: int,
    threads: int,
) -> dict[int, Array]:
    array = checks.numbers("y", chunk)[..., begin:end]
    front_end = options.front_end()
    block = blocks.Block(array, None, edges[0] * front_end.stride)
    front_end.require_suitable(block)
    sums = front_end.sums(block, edges, threads)
    return {edge // length: sums[..., i, :, :] for i, edge in enumerate(edges[:-1])}


def _add(*parts: dict[int, Array]) -> dict[int, Array]:
    total: dict[int, Array] = {}
    for part in parts:
        for stretch, sums in part.items():
            total[stretch] = total[stretch] + sums if stretch in total else sums
    return total
