"""Adding up the covariances of chunks as they arrive."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._frontend.options import Options
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._support.checks import Array
from . import bursts
from .sample_covariance import SampleCovariance
from .stream import StreamState, require_alike, require_streaming

# Taking a chunk in has a fixed cost of about as much as filtering 50,000 samples, so smaller
# chunks wait until there are this many samples of all channels together.
_BACKLOG_SAMPLES = 1 << 18
# A chunk of this energy or more might overflow the sums, so it is not left waiting unchecked.
_SAFE_ENERGY = 1e30


class _Progress(NamedTuple):
    state: StreamState
    # Checked samples that `state` has yet to take. The array is reused once `state` is replaced,
    # since a new one's pages would cost as much as filtering them.
    backlog: Array | None = None
    waiting: int = 0  # per channel


class Accumulator:
    """Each change takes effect in one step, so other threads may read at any time."""

    def __init__(
        self, options: Options, state: StreamState | None = None, stretches: int | None = None
    ) -> None:
        self._stretches = stretches
        self.options, self.front_end = options, options.front_end()
        require_streaming(self.front_end)
        self._progress = _Progress(state or StreamState())
        self._time_constant = None  # in groups
        if options.time_constant is not None:
            samples = options.time_constant * options.fs / options.pattern.period
            self._time_constant = min(max(samples / self.front_end.stride, 1e-3), 1e18)
        epoch = bursts.epoch_groups(self.front_end, self._time_constant) * options.bursts
        self._epoch = max(0, epoch - 1) * self.front_end.stride

    @property
    def samples(self) -> int:
        progress = self._progress
        return progress.state.samples + progress.waiting

    def add(self, chunk: Block, workers: int) -> None:
        length = chunk.length
        if not length:
            return
        # Sorting bursts needs a whole epoch at a time.
        enough = max(self._epoch, _BACKLOG_SAMPLES * length // max(1, chunk.array.size))
        if length >= (self._epoch or enough // 4) or not self._may_wait(values := chunk.plain()):
            self.restore(self._advanced(self._settled(workers), chunk, workers))
            return
        state, backlog, waiting = self._progress
        if backlog is None or backlog.dtype != values.dtype or waiting + length > backlog.shape[-1]:
            state, waiting = self.settle(workers), 0
            if backlog is None or backlog.dtype != values.dtype or backlog.shape[-1] < 2 * length:
                backlog = np.empty((*values.shape[:-1], enough + length), values.dtype)
        backlog[..., waiting : waiting + length] = values
        self._progress = _Progress(state, backlog, waiting + length)

    def _may_wait(self, chunk: Array) -> bool:
        """Make now the checks that would otherwise refuse a later chunk for this one's fault."""
        (state, backlog, _), block = self._progress, Block(chunk)
        if (earlier := state.pending if backlog is None else backlog) is not None:
            require_alike(block, Block(earlier), "this chunk")
        self.front_end.require_suitable(block)
        if chunk.dtype.kind in "biu":
            return True
        parts = chunk.ravel("K").view(chunk.real.dtype)
        return float(np.vdot(parts, parts)) < _SAFE_ENERGY

    def settle(self, workers: int) -> StreamState:
        """Take in the waiting chunks, and return the state, as it would be stored."""
        self._progress = _Progress(state := self._settled(workers))
        return state

    def restore(self, state: StreamState) -> None:
        self._progress = _Progress(state)

    def recalibrate(self, calibration: Calibration, workers: int) -> None:
        """Correct the samples from here on differently. Those so far count as they were."""
        self.settle(workers)
        self.options = replace(self.options, calibration=calibration)
        self.front_end = self.options.front_end()

    def start_new_record(self, workers: int) -> None:
        """Keep the sums, but let no filter span the samples so far and the next."""
        self.restore(self._settled(workers).interrupted())

    def merge(self, other: Accumulator, workers: int) -> None:
        self.options.require_same(other.options, "merge estimators")
        if self._time_constant is not None:
            raise ValueError("estimators with a time_constant have no common clock to merge by")
        self.restore(self._settled(workers).joined(other._seen(workers), self.front_end))

    def covariance(self, workers: int) -> SampleCovariance:
        state, front_end = self._seen(workers), self.front_end
        if state.pending is None:
            raise ValueError("too few samples: there are none yet")
        is_real, samples = state.pending.dtype.kind != "c", state.samples
        if records := state.short_records():  # which are measured afresh, with a filter that fits
            if self._time_constant is None:
                front_end = self.options.front_end(state.longest)
            front_end.require_groups(state.longest)
            parts = [
                StreamState().advanced(Block(record), front_end, workers, None, self.options.bursts)
                for record in records
            ]
            usable = [part for part in parts if part.running.groups]
            state = reduce(lambda total, part: total.joined(part, front_end), usable)
        return SampleCovariance.from_running(
            front_end, is_real, samples, state.running, state.states
        )

    def _seen(self, workers: int) -> StreamState:
        """Return the settled state, though another thread may be adding chunks."""
        while True:
            state, backlog, waiting = progress = self._progress
            if backlog is not None:
                progress = progress._replace(backlog=backlog[..., :waiting].copy())
            if self._progress.state is state:
                return self._settled(workers, progress)

    def _settled(self, workers: int, progress: _Progress | None = None) -> StreamState:
        state, backlog, waiting = progress or self._progress
        if backlog is None:
            return state
        return self._advanced(state, Block(backlog[..., :waiting]), workers)

    def _advanced(self, state: StreamState, chunk: Block, workers: int) -> StreamState:
        settings = (self._time_constant, self.options.bursts, self._stretches)
        return state.advanced(chunk, self.front_end, workers, *settings)
