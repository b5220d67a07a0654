"""A survey of a Dask array. Its workers each observe a part, and only their results travel."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._covariance.lazy import Chunked
from .._frontend.options import Options
from .._sampler import blocks
from .._support import checks
from .._support.checks import Array
from .._support.runtime import require
from .._tiles.segments import segment_frames
from .._tiles.solver import LEAST_ZOOM, USUAL_ZOOM, TileSolver
from .._tiles.stream import TileStream
from .._tiles.zoom_choice import HEAD_SAMPLES, best_solver_for
from .findings import Findings, covariance_of, findings_of, solution_of
from .observer import Observation, Observer, joined, most_rows
from .settings import Settings, best_solver
from .table import Tabulator

# A part has at least this many samples of all channels together, which show its floor and its
# transmissions as the whole record would. It has no more than this.
_PART_SAMPLES, _MOST_PART_SAMPLES = 1 << 21, 1 << 24
_FEWEST_SEGMENTS, _FAN_IN = 4, 16


class _Part(NamedTuple):
    seen: Observation
    sums: Array
    windows: int


class _Plan(NamedTuple):
    options: Options
    zoom: int
    false_alarm: float
    threads: int


def is_possible(samples: Chunked, options: Options, settings: Settings) -> bool:
    """Whether the tiles alone give the spectrum."""
    has_tiles = (
        best_solver(options.pattern).separates_bursts
        and (settings.zoom or LEAST_ZOOM) >= LEAST_ZOOM
    )
    return has_tiles and samples.length >= 2 * (settings.zoom or USUAL_ZOOM)


def survey_on_workers(
    y: Any, samples: Chunked, options: Options, settings: Settings, threads: int
) -> Findings:
    """`y` is the Dask array of `samples`, with shape (q, N). Each task takes so many `threads`."""
    dask, (channels, length) = require("dask", "dask", "a Dask array"), y.shape
    zoom = settings.given_zoom(options, length)
    if zoom is None:
        head = dask.delayed(_chosen_zoom)(y[:, : HEAD_SAMPLES // channels], options, threads)
        zoom = head.compute()
    solver = TileSolver(options, zoom, samples.is_real)
    # Parts are whole segments, so their frames are those that one process would have.
    segment = segment_frames(solver) * solver.frame
    size = np.clip(max(y.chunks[-1]), _PART_SAMPLES // channels, _MOST_PART_SAMPLES // channels)
    size = max(-(-size // segment), _FEWEST_SEGMENTS) * segment
    starts = [*range(0, max(length - segment, 1), size), length]
    overlap = solver.extent(solver.windows) - solver.frame
    plan = dask.delayed(
        _Plan(options, zoom, settings.each_false_alarm / (len(starts) - 1), threads), traverse=False
    )
    most = most_rows(solver.grid.count)
    parts = [
        dask.delayed(_observed)(
            y[:, start : stop + overlap],
            plan,
            start,
            stop == length,
            -(-most * (stop - start) // length),
        )
        for start, stop in pairwise(starts)
    ]
    while len(parts) > _FAN_IN:
        parts = [
            dask.delayed(_joined)(most, *parts[i : i + _FAN_IN])
            for i in range(0, len(parts), _FAN_IN)
        ]
    seen, sums, windows = _joined(most, *dask.compute(*parts))
    solution = solution_of(seen, covariance_of(solver.front_end, seen, sums, windows))
    return findings_of(seen, solution, Tabulator(options, settings.selection, 0.0), settings)


def _chosen_zoom(head: Array, options: Options, threads: int) -> int:
    block = blocks.Block(checks.numbers("y", head))
    return best_solver_for(block.between, block.length, options, block.is_real, threads).zoom


def _observed(array: Array, plan: _Plan, start: int, is_last: bool, rows: int) -> _Part:
    block = blocks.Block(checks.numbers("y", array), None, start)
    stream = TileStream(TileSolver(plan.options, plan.zoom, block.is_real), start, is_last)
    observer = Observer(stream, plan.false_alarm, rows=rows)
    try:
        for frames in stream.solved([block, 0], plan.threads):
            observer.take(frames, plan.threads)
    except ValueError:
        block.require_finite()  # to give the index in the record, rather than in the part
        raise
    return _Part(observer.observation(plan.threads)[0], stream.sums(), stream.windows)


def _joined(most: int, *parts: _Part) -> _Part:
    seen, sums, windows = zip(*parts, strict=True)
    return _Part(joined(seen, most), np.sum(sums, axis=0), sum(windows))
