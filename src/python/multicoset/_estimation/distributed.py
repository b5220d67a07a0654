"""Estimates from a Dask array. Only covariances and the filter's overlap leave a chunk's worker."""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .. import _checks, _samples
from .._calibration import Calibration
from .._checks import Array
from .._filter_bank import FilterBank
from .._patterns.pattern import Pattern
from .._runtime import require, thread_count
from .analysers import Analyser, analyser_for
from .evidence import Evidence
from .totals import batch_length, edges_between

_FAN_IN = 8


def gather_evidence(
    y: Any,
    pattern: Pattern,
    bank: FilterBank | None,
    calibration: Calibration | None,
    zoom: int,
    workers: int | None,
) -> Evidence:
    dask = require("dask", "dask", "a Dask array")
    if any(math.isnan(size) for size in y.shape):
        raise ValueError("y has chunks of unknown size; call y.compute_chunk_sizes() first")
    _samples.check_shape(y.shape, pattern)
    samples = y.shape[-1]
    analyser = analyser_for(pattern, bank, calibration, zoom, samples)
    analyser.require_suitable(_checks.numbers("y", np.empty(0, y.dtype)))
    groups = analyser.require_groups(samples)
    length = batch_length(groups, analyser.batches)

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
        cuts |= {analyser.groups(start), min(groups, -(-start // analyser.stride))}
    # Dask's own scheduler fills the cores, so each task takes one unless told otherwise.
    threads = 1 if workers is None else thread_count(workers)
    shared = dask.delayed(analyser, traverse=False)
    parts = []
    for first, stop in pairwise(sorted(cuts)):
        begin, end = analyser.extent(first, stop)
        source = pieces(begin, samples if stop == groups else end)
        edges = edges_between(first, stop, length)
        parts.append(dask.delayed(_sum_batches)(shared, *source, edges, length, threads))
    while len(parts) > 1:
        parts = [dask.delayed(_add)(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    by_batch = parts[0].compute()

    sums = np.stack([by_batch[batch] for batch in sorted(by_batch)], axis=-3)
    edges = edges_between(0, groups, length)
    return Evidence.between(analyser, y.dtype.kind != "c", samples, edges, sums)


def _copy(chunk: Array, begin: int, end: int) -> Array:
    return chunk[..., begin:end].copy()


def _sum_batches(
    analyser: Analyser,
    chunk: Array,
    begin: int,
    end: int,
    edges: list[int],
    length: int,
    threads: int,
) -> dict[int, Array]:
    array = _checks.numbers("y", chunk)[..., begin:end]
    sums = analyser.sums(_samples.Block(array, None, edges[0] * analyser.stride), edges, threads)
    return {edge // length: sums[..., i, :, :] for i, edge in enumerate(edges[:-1])}


def _add(*parts: dict[int, Array]) -> dict[int, Array]:
    total: dict[int, Array] = {}
    for part in parts:
        for batch, sums in part.items():
            total[batch] = total[batch] + sums if batch in total else sums
    return total
