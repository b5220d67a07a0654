"""Choosing the tiles' zoom from a record's first samples.

The mean log-determinant of the bins' covariances tells how much of the picture the signals fill.
It is least at the zoom whose tiles have the signals' own shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .. import _core
from .._frontend.options import Options
from .._frontend.zoom import zoom_bank
from .._sampler.blocks import Block
from .._solvers.adaptive import largest_zoom
from .._support import checks
from .solver import LEAST_ZOOM, USUAL_ZOOM, TileSolver, frame_windows, tile_zoom

# A survey chooses from this many samples of all channels together.
HEAD_SAMPLES = 1 << 23
# A covariance is the mean of this many windows, or of this many for each channel.
_WINDOWS, _WINDOWS_PER_CHANNEL = 32, 2
# The zooms that give up to the first count of frequencies are tried, and then any that does better,
# up to the second.
_USUAL_FREQUENCIES, _MOST_FREQUENCIES = 1 << 16, 1 << 18
# More frequencies than this are taken only where the signals need them.
_SAFE_FREQUENCIES = 1 << 12
# A record keeps at least this many frames, so that it shows when a signal is on.
_FEWEST_FRAMES = 8
# Each halving of its frames under this many counts as the tolerance.
_ENOUGH_FRAMES = 128
# So many spans are tried, which cover at least this many snapshots if the record has them.
_FEWEST_SPANS, _COVERED = 2, 1 << 14
# A shorter period than this has as many more snapshots tried, and at least this many frequencies.
_USUAL_PERIOD, _FEWEST_FREQUENCIES = 64, 200
# Zooms are as good as each other within 0.1 dB a channel.
_TOLERANCE = 0.1 * math.log(10) / 10
# Fine tiles cost much where each frame needs a fit of its own, so there they must gain 1 dB.
_CROWDED_TOLERANCE = 10 * _TOLERANCE

Read = Callable[[int, int], Block]  # takes the first snapshot and the one after the last


def zoom_costs(
    read: Read, length: int, options: Options, workers: int, most: float = math.inf
) -> dict[int, float]:
    """Return the costs of the powers of two that were tried on the first `length` snapshots."""
    pattern = options.pattern
    windows = frame_windows(pattern.channels)
    frames = -(-max(_WINDOWS, _WINDOWS_PER_CHANNEL * pattern.channels) // windows)
    spread = replace(options, zoom=4, filter_bank=None).front_end().corrections.spread

    def span_of(zoom: int) -> int:
        return (frames * windows + 1) * zoom // 2 + spread

    def measure(zoom: int, spans: Block, span: int) -> float:
        front_end = replace(options, zoom=zoom, filter_bank=None).front_end()
        run, fixes = frames * windows * zoom // 2, front_end.corrections
        starts = np.arange((span - span_of(zoom)) // run * frames + frames) * (run // frames)
        starts = np.add.outer(np.arange(0, spans.length, span), starts).ravel()
        layout = np.column_stack([starts, np.full(len(starts), windows)])
        arguments = spans, layout, frames, fixes.dc_offsets, fixes.wiring, workers
        found = _core.log_determinant(zoom_bank(front_end, phases=1), *arguments)
        return math.inf if found is None else found + math.log(zoom)

    most = min(most, largest_zoom(pattern.period), _MOST_FREQUENCIES // pattern.period)
    most = min(
        most,
        2 * length / windows / _FEWEST_FRAMES,
        checks.MAX_COVARIANCE_ENTRIES // pattern.channels**2,
    )
    zooms = [1 << n for n in range(3, 17) if 1 << n <= most and span_of(1 << n) <= length]
    zooms = [zoom for zoom in zooms if zoom * pattern.period >= _FEWEST_FREQUENCIES] or zooms[-1:]
    if len(zooms) == 1:
        return {zooms[0]: 0}
    covered = _COVERED * max(1, _USUAL_PERIOD // pattern.period)
    usual = [zoom for zoom in zooms if zoom * pattern.period <= _USUAL_FREQUENCIES]
    spans = _spans(read, length, span_of(usual[-1]), covered) if len(usual) > 1 else None
    if spans is None:
        return {tile_zoom(1, pattern.period, length): 0}
    costs: dict[int, float] = {}
    for zoom in usual:
        costs[zoom] = measure(zoom, spans, span_of(usual[-1]))
        if _stops(costs):
            break
    for zoom in zooms[len(usual) :]:
        if costs.get(zoom // 2, math.inf) > costs.get(zoom // 4, 0) - _TOLERANCE:
            break
        if (spans := _spans(read, length, span_of(zoom), covered)) is not None:
            finer, coarser = (measure(one, spans, span_of(zoom)) for one in (zoom, zoom // 2))
            costs[zoom] = costs[zoom // 2] + finer - coarser
            _stops(costs)
    return costs


def _good_zooms(costs: dict[int, float], tolerance: float = _TOLERANCE) -> list[int]:
    return [zoom for zoom, cost in costs.items() if not cost > min(costs.values()) + tolerance]


def _stops(costs: dict[int, float]) -> bool:
    """Whether the last zoom did worse. It is dropped if its gain is too sudden to be true, as in a
    record that repeats itself and so has singular covariances."""
    *_, before, last = [math.inf, math.inf, *(a - b for a, b in pairwise(costs.values()))]
    if math.inf > last > 1.5 * (max(before, 0) + _TOLERANCE):
        costs.popitem()
        return True
    return [*costs.values()][-1] > min(costs.values()) + _TOLERANCE


def best_zoom(costs: dict[int, float]) -> int:
    """Return the middle one of the good zooms, or the better of the middle two."""
    good = _good_zooms(costs)
    return min(good[(len(good) - 1) // 2 : len(good) // 2 + 1], key=costs.__getitem__)


def best_solver_for(
    read: Read, length: int, options: Options, is_real: bool, workers: int, most: float = math.inf
) -> TileSolver:
    costs = zoom_costs(read, length, options, workers, most)
    for zoom in costs:
        frames = 2 * length / zoom / frame_windows(options.pattern.channels)
        costs[zoom] += _TOLERANCE * max(math.log2(_ENOUGH_FRAMES / max(frames, 1)), 0)
    # The spans may have missed a rare brief burst, which long frames would bury.
    safe = max(2 * _good_zooms(costs)[0], _SAFE_FREQUENCIES // options.pattern.period)
    zoom = min(best_zoom(costs), max(zoom for zoom in costs if zoom <= safe))
    solver = TileSolver(options, max(zoom, LEAST_ZOOM), is_real)
    coarser = _good_zooms(costs, _CROWDED_TOLERANCE)[0]
    if coarser < zoom and length >= _COVERED:
        frames = min(solver.core.block_frames // 4, solver.windows_in(length) // solver.windows)
        span = solver.extent(frames * solver.windows)
        layout = np.column_stack(
            [solver.frame * np.arange(frames), np.full(frames, solver.windows)]
        )
        if all(
            solver.core.is_crowded(read(start, start + span), layout)
            for start in ((length - span) // 2, 0)
        ):
            return TileSolver(options, coarser, is_real)
    return solver


def _spans(read: Read, length: int, span: int, covered: int) -> Block | None:
    """Return evenly spaced spans end to end, which neither start nor end in digital silence."""
    slots, heard = length // span, []
    wanted = min(slots, max(_FEWEST_SPANS, -(-covered // span)))
    for slots_of_one in np.array_split(np.arange(slots), wanted):
        for slot in np.roll(slots_of_one, -(len(slots_of_one) // 2)):
            start = int(slot) * length // slots
            block = read(start, start + span)
            ends = block.between(0, USUAL_ZOOM), block.between(-USUAL_ZOOM)
            if all(end.decoded().any() for end in ends):
                heard.append(block)
                break
    return Block.joined(heard) if heard else None
