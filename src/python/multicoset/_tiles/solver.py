"""The core's tile solver, set up for a pattern and a zoom."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _core, _solvers
from .._frontend.options import Options
from .._frontend.zoom import snapshots_per_window, zoom_bank
from .._sampler.blocks import Block
from .._sampler.responses import ShapedPattern
from .._solvers.adaptive import grid_for
from .._solvers.model import model_for
from .._support.checks import Array

_Result = TypeVar("_Result")

# Brief bursts want about this zoom: a frame is then as short as its windows allow.
USUAL_ZOOM = 8
# Shorter windows leak so much that a strong emitter's aliases cannot be told apart.
LEAST_ZOOM = 4
# A frame has this many windows, or one for every so many channels if that is more.
_FRAME_WINDOWS, _CHANNELS_PER_WINDOW = 8, 4
# A zoom of 1 is made up of the tiles of a higher one, of which a frame has no more than this.
_MOST_TILES = 4096


class SegmentBatch(NamedTuple):
    """Some frames of a record. Those outside the segments are only there as neighbours."""

    block: Block
    frames: Array  # each one's first snapshot in the block, and its number of windows
    edges: list[int]  # of the segments, in frames
    is_first: bool
    is_last: bool

    @property
    def own(self) -> Array:
        return self.frames[self.edges[0] : self.edges[-1]]


def tile_zoom(zoom: int, period: int, samples: int) -> int:
    """Return the zoom whose tiles make up those of `zoom`, in records of this length."""
    if zoom > 2:
        return zoom
    least = LEAST_ZOOM if samples >= LEAST_ZOOM else 2
    usual = min(USUAL_ZOOM, _MOST_TILES // period, samples // 4) // 2 * 2
    return least if zoom == 2 else max(usual, least)


def frame_windows(channels: int) -> int:
    return max(_FRAME_WINDOWS, channels // _CHANNELS_PER_WINDOW)


class TileGrid(NamedTuple):
    """The frequencies of a frame's tiles, or nodes. A real signal has one side."""

    count: int  # type: ignore[assignment]  # from -fs/2 to fs/2
    is_real: bool

    @property
    def lowest(self) -> int:
        """The first node's frequency, in FFT bins."""
        return 0 if self.is_real else -(self.count // 2)

    @property
    def nodes(self) -> int:
        return self.count // 2 + 1 if self.is_real else self.count

    def spectra(self, tiles: Array) -> Array:
        """Return rows of nodes in the order of `Spectrum.frequencies`."""
        if not self.is_real:
            return tiles
        return tiles.take(np.abs(np.arange(self.count) - self.count // 2), axis=-1)


class TileSolver:
    """Solves the segments of one stream. `unit` is the amplitude that the core takes as 1."""

    def __init__(self, options: Options, zoom: int, is_real: bool, unit: float = 0.0) -> None:
        self.front_end = front_end = replace(options, zoom=zoom, filter_bank=None).front_end()
        _solvers.choose("adaptive", options.pattern).require_suitable(front_end, is_real)
        pattern = front_end.true_pattern
        self.zoom, self.stride, self.channels = zoom, front_end.stride, pattern.channels
        self.windows, self.grid = (
            frame_windows(self.channels),
            TileGrid(pattern.period * zoom, is_real),
        )
        self.frame = self.windows * self.stride  # in snapshots
        self.is_real, self.worth = is_real, snapshots_per_window(zoom, self.stride, 1)
        self.model, unknowns = model_for(pattern, False), grid_for(front_end, is_real)
        self.corrections = corrections = front_end.corrections
        # Off the Nyquist grid, a few nodes lie beyond ±fs/2, and hold only leakage.
        lowest = front_end.bin_positions(is_real).min() + zoom * self.model.bands[0].min()
        first = 0 if is_real or unknowns.is_closed else self.grid.lowest - lowest
        reach, is_shaped = np.abs(self.model.bands).max(), isinstance(pattern, ShapedPattern)
        self.core = _core.Tiles(
            self.model.compiled_steering,
            zoom_bank(front_end, phases=1),
            pattern.offsets,
            pattern.period,
            self.model.bands,
            unknowns,
            is_real,
            self.windows,
            self.worth,
            corrections.dc_offsets,
            corrections.wiring,
            pattern._steering(np.arange(-reach, reach + 1)) if is_shaped else None,
            (first, first + self.grid.nodes),
            unit,
        )

    @property
    def unit(self) -> float:
        """The power that 1 stands for. It is 0 until there is a sample that is not."""
        return self.core.unit**2

    def extent(self, windows: Any) -> Any:
        """Return the snapshots under so many windows."""
        return (windows - 1) * self.stride + self.zoom + self.corrections.spread

    def windows_in(self, samples: int) -> int:
        return max(0, (samples - self.extent(1)) // self.stride + 1)

    def solve(self, batch: SegmentBatch, workers: int) -> _core.TileFrames:
        return self.checked(batch.block, self.core.solve(*batch[:3], workers))

    def checked(self, block: Block, result: _Result | None) -> _Result:
        """Return what the core made of some samples, or say why it refused them."""
        self.front_end.require_suitable(block)
        block.between(max(0, block.length - self.extent(1))).require_finite()
        if result is not None:
            return result
        block.require_in_range(np.zeros(()) if self.unit else np.full((), np.inf))
        raise ValueError(
            f"the samples from index {block.origin} on grow to over 10¹³ times the size of the "
            "first ones; check the datatype, or take the two parts one at a time"
        )
