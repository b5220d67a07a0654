"""What a survey keeps of its solved frames: their history, and the transmissions in them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.checks import Array
from .._tiles.solver import TileGrid
from .._tiles.stream import TileStream
from . import records
from .channels import channels_of
from .pages import PageJoiner

# The waterfall has at most this many rows and this many entries, or twice as many if that leaves it
# under this many rows.
_MOST_ROWS, _WATERFALL_ENTRIES, _FEW_ROWS = 2048, 1 << 21, 64
# A page has at most this many samples of all channels together, unless that is under a segment.
_PAGE_SAMPLES = 1 << 25
# Beyond this many transmissions, the older half is kept only as a total for each channel.
_MOST_TRANSMISSIONS = 1 << 17
# Under this SNR in its tiles, 6 dB, a steady signal is found on some pages and missed on others.
_MARGINAL_SNR = 4
# Its band is remembered for so many pages.
_MARGINAL_PAGES = 32


class Observation(NamedTuple):
    """Times are in snapshots. Arrays of powers have an entry for each node of the grid."""

    grid: TileGrid
    frame: float
    times: Array  # for each row of the waterfall: its start, its stop, and how much was seen
    rows: Array
    guessed: Array
    highest: Array
    mean: Array  # of the best estimates
    measured: Array  # the mean of the beams' powers, which is noisier but unbiased
    error: Array  # of that
    silence: float
    transmissions: Array

    @property
    def seen(self) -> float:
        return float(self.times[:, 2].sum())


def most_rows(frequencies: int) -> int:
    rows = _WATERFALL_ENTRIES // frequencies
    return max(2, min(_MOST_ROWS, 2 * rows if rows < _FEW_ROWS else rows)) // 2 * 2


def observation_of(
    history: _core.History, grid: TileGrid, frame: float, unit: float, silence: float
) -> Observation:
    (times, rows, guessed), (power, measured, variance, highest) = (
        history.rows(unit),
        history.totals(),
    )
    scale = unit / times[:, 2].sum()
    mean, error = scale * np.maximum(power, 0), scale * np.sqrt(np.abs(variance))
    spectra = unit * highest.astype(float), mean, scale * measured, error
    return Observation(grid, frame, times, rows, guessed, *spectra, silence, records.NONE)


def joined(parts: Sequence[Observation], most: int) -> Observation:
    """Join the observations of consecutive parts of a record, in at most so many rows."""
    times, rows, guessed = (np.concatenate([part[i] for part in parts]) for i in (2, 3, 4))
    if len(rows) > most:
        firsts, seen = np.arange(0, len(rows), -(-len(rows) // most)), times[:, 2:]
        totals = np.add.reduceat(seen, firsts)
        rows, guessed = (np.add.reduceat(one * seen, firsts) / totals for one in (rows, guessed))
        times = np.column_stack(
            [times[firsts, 0], np.maximum.reduceat(times[:, 1], firsts), totals]
        )
    shares = np.array([[part.seen] for part in parts]) / times[:, 2].sum()
    joiner, found = PageJoiner(1 / parts[0].grid.count), []
    for part in parts:
        found.append(joiner.add(_at_ends(part)))
    return parts[0]._replace(
        times=times,
        rows=rows,
        guessed=guessed > 0.5,
        highest=np.max([part.highest for part in parts], axis=0),
        mean=np.sum(shares * [part.mean for part in parts], axis=0),
        measured=np.sum(shares * [part.measured for part in parts], axis=0),
        error=np.hypot.reduce(shares * [part.error for part in parts], axis=0),
        silence=sum(part.silence for part in parts),
        transmissions=_bounded(np.concatenate([*found, joiner.open]), parts[0].grid),
    )


def _at_ends(part: Observation) -> Array:
    """Return its transmissions, of which only those that reach its own ends say so."""
    rows, slack = part.transmissions.copy(), 4 * part.frame
    rows["is_first"] *= rows["start"] < part.times[0, 0] + slack
    rows["is_last"] *= rows["stop"] > part.times[-1, 1] - slack
    return rows


class Observer:
    """Takes the frames of one stream. A `listener` is given the transmissions as they end."""

    def __init__(
        self,
        stream: TileStream,
        false_alarm: float,
        page: int | None = None,
        rows: int | None = None,
    ) -> None:
        self.stream, solver, grid = stream, stream.solver, stream.solver.grid
        self.listener: Callable[[Array], object] | None = None
        usual = max(_PAGE_SAMPLES // (solver.channels * solver.frame), stream.cutter.segment)
        self.page = page or usual  # in frames
        folding = solver.front_end.pattern.period / solver.channels
        self._history = _core.History(grid.nodes, rows or most_rows(grid.count), folding)
        layout = grid.nodes, grid.lowest, solver.zoom, solver.stride, grid.is_real
        self._detector = _core.Detector(*layout, false_alarm, self.page)
        self._joiner, self._found, self._silence = PageJoiner(1 / grid.count), [records.NONE], 0.0
        self._marginal = records.NONE
        self.searched = 0.0  # the time up to which whole pages were

    def take(self, frames: _core.TileFrames, workers: int) -> None:
        self._history.add(frames, workers)
        self._silence += frames.silence()
        for _, stop, found in self._detector.add(frames, workers):
            self.searched = stop
            self._found.append(ended := self._joiner.add(self._rows(found)))
            if self.listener and len(ended):
                self.listener(self.events(ended))
        if len(self._found) > 64 or sum(map(len, self._found)) > _MOST_TRANSMISSIONS:
            self._found = [_bounded(np.concatenate(self._found), self.stream.solver.grid)]

    def events(self, rows: Array) -> Array:
        """Return those that are no steady signal so weak that only some pages show it."""
        tile, page = self._joiner.tile, self.page * self.stream.solver.frame
        is_weak = records.tile_snrs(rows, tile) < _MARGINAL_SNR
        recent = self._marginal[self._marginal["stop"] > self.searched - _MARGINAL_PAGES * page]
        is_cut = rows["is_first"] + rows["is_last"] > 0
        is_known = (records.overlaps(rows[:, None], recent) > -tile).any(axis=1)
        is_marginal = is_weak & (is_cut | is_known)
        is_long = is_cut | (2 * rows["duration"] > page)
        self._marginal = np.concatenate([recent, rows[is_marginal & is_long]])
        return rows[~is_marginal]

    def unannounced(self, workers: int) -> Array:
        """Return the transmissions that the listener has not been given, and go on."""
        joiner = PageJoiner(self._joiner.tile, self._joiner.open)
        ended = [joiner.add(self._rows(found)) for *_, found in self._detector.peek(workers)]
        return np.concatenate([*ended, joiner.open])

    def observation(self, workers: int) -> tuple[Observation, Array]:
        """Return all that was seen so far, and the `unannounced` transmissions among it."""
        solver = self.stream.solver
        with ThreadPoolExecutor(1) as thread:
            coming = thread.submit(
                observation_of, self._history, solver.grid, solver.frame, solver.unit, self._silence
            )
            wait([coming] * (workers == 1))
            rest = self.unannounced(workers)
        return coming.result()._replace(transmissions=np.concatenate([*self._found, rest])), rest

    def _rows(self, found: Array) -> Array:
        return records.from_core(found, self.stream.solver.grid, self.stream.solver.unit)


def _bounded(rows: Array, grid: TileGrid) -> Array:
    if len(rows) <= _MOST_TRANSMISSIONS:
        return rows
    older, recent = np.split(rows, [len(rows) - _MOST_TRANSMISSIONS // 2])
    return np.concatenate([records.summed(older, channels_of(older, 1 / grid.count)), recent])
