"""How a live survey keeps its events' delay short."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._frontend.options import Options
from .._support.checks import Array
from .._tiles.solver import USUAL_ZOOM, TileSolver, frame_windows
from .._tiles.stream import TileStream
from . import records

# A page lasts at most this many seconds and this many frames, but at least a block of so many.
_PAGE_SECONDS, _PAGE_FRAMES, _BLOCK_FRAMES = 2, 128, 32
# The first zoom is chosen from a page's time, or from this many snapshots if they come sooner.
_HEAD_SNAPSHOTS = 1 << 12
_MOST_FREQUENCIES = 1 << 16


class LivePlan:
    """Times are in snapshots. `zoom` is the tiles', if that is given."""

    def __init__(self, options: Options, zoom: int | None) -> None:
        pattern = options.pattern
        self._patience = round(min(_PAGE_SECONDS * options.fs / pattern.period, 1 << 18))
        per_zoom = frame_windows(pattern.channels) / 2  # a frame's snapshots
        most = min(self._patience / (_BLOCK_FRAMES * per_zoom), _MOST_FREQUENCIES / pattern.period)
        self.most_zoom = zoom or max(USUAL_ZOOM, 1 << max(int(most), 1).bit_length() - 1)
        self._patience = (
            self._patience
            if zoom is None
            else min(self._patience, int(_PAGE_FRAMES * per_zoom * zoom))
        )
        block = int(_BLOCK_FRAMES * per_zoom * (self.most_zoom + self.most_zoom % 2))
        self.head = min(_HEAD_SNAPSHOTS, max(self._patience, block))
        # One that ends with its page waits for the next, and then for the segments after that.
        self.delay = max(self._patience, block) * 5 // 2

    def may_share(self, stream: TileStream) -> bool:
        """Return whether a stream is quick enough, and keep it so."""
        segments = self._patience // 2 // (stream.cutter.segment * stream.solver.frame)
        if may_share := segments > 0 and stream.solver.zoom <= self.most_zoom:
            stream.cutter.patience = segments
        return may_share

    def hurried(self, solver: TileSolver) -> TileStream:
        stream = TileStream(solver)
        stream.cutter.segment = min(stream.solver.core.block_frames, _BLOCK_FRAMES)
        stream.cutter.patience = 1
        return stream

    def page(self, stream: TileStream) -> int:
        """Return its frames."""
        frames = min(self._patience // stream.solver.frame, _PAGE_FRAMES)
        return max(frames // _BLOCK_FRAMES, 1) * _BLOCK_FRAMES


class Announcer:
    """Passes transmissions on once, though a second observer may find them again."""

    def __init__(self, listener: Callable[[Array], object]) -> None:
        self._listener, self._said, self._searched = listener, records.NONE, 0.0

    def restart(self, searched: float) -> None:
        """What ended before this time was said, unless it was on at the time."""
        self._searched, self._earlier = searched, self._said

    def __call__(self, rows: Array) -> None:
        if len(rows) and rows["start"].min() < self._searched:
            new, old = rows[:, None], self._earlier
            is_repeat = (
                (records.overlaps(new, old) > 0)
                & (new["start"] < old["stop"])
                & (old["start"] < new["stop"])
            )
            rows = rows[~is_repeat.any(axis=1) & (rows["stop"] > 0.9 * self._searched)]
        self._said = np.concatenate([self._said, rows])[-1024:]
        self._listener(rows)
