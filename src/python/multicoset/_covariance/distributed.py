"""Estimates from a Dask array. Only covariances and the filter's overlap leave a chunk's worker."""

from __future__ import annotations

from bisect import bisect_right
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._frontend.options import Options
from .._sampler import blocks
from .._support import checks
from .._support.checks import Array
from .._support.runtime import require, thread_count
from . import bursts
from .lazy import Chunked, assembled
from .running_sums import edges_between, stretch_length
from .sample_covariance import SampleCovariance

_FAN_IN = 8


class _Sums(NamedTuple):
    by_stretch: dict[int, Array]
    states: tuple[bursts.States, ...]


def gather(y: Any, samples: Chunked, options: Options, workers: int | None) -> SampleCovariance:
    """`y` is the Dask array of `samples`, with shape (..., q, N)."""
    dask = require("dask", "dask", "a Dask array")
    options = options.for_records([samples.length])
    front_end = options.front_end()
    front_end.require_suitable(blocks.Block(np.empty(0, y.dtype)))
    groups = front_end.require_groups(samples.length)
    # Dask's own scheduler fills the cores, so each task takes one unless told otherwise.
    threads = 1 if workers is None else thread_count(workers)
    totals = dask.compute(
        *(_graph(dask, y[batch], options, threads) for batch in samples.batches())
    )

    edges = edges_between(0, groups, stretch_length(groups, front_end.stretches))
    parts = []
    for by_stretch, states in totals:
        sums = np.stack([by_stretch[stretch] for stretch in sorted(by_stretch)], axis=-3)
        parts.append(
            SampleCovariance.between(
                front_end, samples.is_real, samples.length, edges, sums, states
            )
        )
    return assembled(samples, parts)


def _graph(dask: Any, y: Any, options: Options, threads: int) -> Any:
    """Return the task that gives the `_Sums` of records that share their chunks."""
    front_end, samples = options.front_end(), y.shape[-1]
    groups = front_end.groups(samples)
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
    shared = dask.delayed(options, traverse=False)
    parts = []
    for first, stop in pairwise(sorted(cuts)):
        begin, end = front_end.extent(first, stop)
        source = pieces(begin, samples if stop == groups else end)
        edges = edges_between(first, stop, length)
        parts.append(dask.delayed(_sum_stretches)(shared, *source, edges, length, threads))
    while len(parts) > 1:
        parts = [
            dask.delayed(_add)(shared, *parts[i : i + _FAN_IN])
            for i in range(0, len(parts), _FAN_IN)
        ]
    return parts[0]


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
) -> _Sums:
    array = checks.numbers("y", chunk)[..., begin:end]
    front_end = options.front_end()
    block = blocks.Block(array, None, edges[0] * front_end.stride)
    front_end.require_suitable(block)
    sorter = bursts.Sorter(front_end) if options.bursts else None
    sums = (sorter or front_end).sums(block, edges, threads)
    by_stretch = {edge // length: sums[..., i, :, :] for i, edge in enumerate(edges[:-1])}
    return _Sums(by_stretch, sorter.states if sorter else ())


def _add(options: Options, *parts: _Sums) -> _Sums:
    total: dict[int, Array] = {}
    for part in parts:
        for stretch, sums in part.by_stretch.items():
            total[stretch] = total[stretch] + sums if stretch in total else sums
    return _Sums(
        total,
        reduce(
            partial(bursts.joined, front_end=options.front_end()), (part.states for part in parts)
        ),
    )
