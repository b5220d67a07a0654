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
# A frame has this many windows, or one for every so many channels if that is more.
_FRAME_WINDOWS, _CHANNELS_PER_WINDOW = 8, 4
# The solver's time grows with the tiles in a frame, so subbands are cut into no more than this.
_MOST_TILES = 4096


class Epoch(NamedTuple):
    """Some frames of a record. Those outside `first` to `stop` are only there as neighbours."""

    block: Block
    frames: Array  # each one's first snapshot in the block, and its number of windows
    first: int
    stop: int
    number: int  # of the frame `first`, in the record
    is_last: bool

    @property
    def windows(self) -> Array:
        return self.frames[self.first : self.stop, 1]


def tile_zoom(zoom: int, period: int, samples: int) -> int:
    """Return the zoom whose tiles make up those of `zoom`, in records of this length."""
    if zoom > 2:
        return zoom
    # Windows of two samples leak so much that a strong emitter's aliases cannot be told apart.
    least = 4 if samples >= 4 else 2
    usual = min(USUAL_ZOOM, _MOST_TILES // period, samples // 4) // 2 * 2
    return least if zoom == 2 else max(usual, least)


class TileSolver:
    """Solves the epochs of one stream, each with what those before it have taught."""

    def __init__(self, options: Options, zoom: int, is_real: bool) -> None:
        self.front_end = front_end = replace(options, zoom=zoom, filter_bank=None).front_end()
        _solvers.choose("adaptive", options.pattern).require_suitable(front_end, is_real)
        pattern = front_end.true_pattern
        self.zoom, self.stride, self.channels = zoom, front_end.stride, pattern.channels
        self.windows = max(_FRAME_WINDOWS, self.channels // _CHANNELS_PER_WINDOW)
        self.is_real, self.worth = is_real, snapshots_per_window(zoom, self.stride, 1)
        self.model, self.grid = model_for(pattern, False), grid_for(front_end, is_real)
        self.corrections = corrections = front_end.corrections
        reach, is_shaped = np.abs(self.model.bands).max(), isinstance(pattern, ShapedPattern)
        self.core = _core.Tiles(
            self.model.compiled_steering,
            zoom_bank(front_end, phases=1),
            pattern.offsets,
            pattern.period,
            self.model.bands,
            self.grid,
            is_real,
            self.windows,
            self.worth,
            corrections.dc_offsets,
            corrections.wiring,
            pattern._steering(np.arange(-reach, reach + 1)) if is_shaped else None,
        )
        self.margin = self.core.margin
        steps = front_end.bin_positions(is_real)[:, None] + zoom * self.model.bands[0]
        if self.grid.is_closed:
            steps = (steps + (count := pattern.period * zoom) // 2) % count - count // 2
        self.positions = np.unique(np.abs(steps) if is_real else steps)  # of the nodes, in FFT bins

    @property
    def unit(self) -> float:
        """The power that 1 stands for. It is 0 until there is a sample that is not."""
        return self.core.unit**2

    def extent(self, windows: Any) -> Any:
        """Return the snapshots under so many windows."""
        return (windows - 1) * self.stride + self.zoom + self.corrections.spread

    def windows_in(self, samples: int) -> int:
        return max(0, (samples - self.extent(1)) // self.stride + 1)

    def solve(self, epoch: Epoch, workers: int) -> Array:
        """Return the core's three TileImages, each of shape (frames, padded nodes), in `unit`."""
        return self.checked(epoch.block, self.core.solve(*epoch[:4], workers))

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

    def spectra(self, tiles: Array) -> Array:
        """Return rows of tiles in the order of `Spectrum.frequencies`."""
        unknowns = tiles[..., self.grid.node] * self.grid.share
        return self.front_end.arrange(self.model.power(unknowns), self.is_real)
