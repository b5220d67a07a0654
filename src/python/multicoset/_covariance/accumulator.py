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
_BATCH_SAMPLES = 1 << 18
_LONGEST_QUEUE = 1024
# A chunk of this energy or more might overflow the sums, so it is not left waiting unchecked.
_SAFE_ENERGY = 1e30


class _Progress(NamedTuple):
    state: StreamState
    queue: tuple[Array, ...] = ()  # checked copies of the chunks that `state` has yet to take
    queued: int = 0  # their samples per channel


class Accumulator:
    """Queues small chunks, and passes them to a `StreamState`, which cuts them into groups.

    Each change takes effect in one step, so other threads may read at any time.
    """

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
        return progress.state.samples + progress.queued

    def add(self, chunk: Block, workers: int) -> None:
        length = chunk.length
        if not length:
            return
        # Sorting bursts needs a whole epoch at a time.
        enough = max(self._epoch, _BATCH_SAMPLES * length // max(1, chunk.array.size))
        if length >= (self._epoch or enough // 4) or not self._may_wait(values := chunk.plain()):
            self.restore(self._advanced(self._settled(workers), chunk, workers))
            return
        state, queue, queued = self._progress
        if queue and (queued > enough or queue[0].dtype != values.dtype):
            state, queue, queued = self._settled(workers), (), 0
        if len(queue) == _LONGEST_QUEUE:
            queue = (np.concatenate(queue, axis=-1),)
        self._progress = _Progress(state, (*queue, values.copy()), queued + length)

    def _may_wait(self, chunk: Array) -> bool:
        """Make now the checks that would otherwise refuse a later chunk for this one's fault."""
        (state, queue, _), block = self._progress, Block(chunk)
        if (earlier := queue[0] if queue else state.pending) is not None:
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
        self.restore(self._settled(workers).joined(other._settled(workers), self.front_end))

    def covariance(self, workers: int) -> SampleCovariance:
        state, front_end = self._settled(workers), self.front_end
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

    def _settled(self, workers: int) -> StreamState:
        state, queue, _ = self._progress
        if not queue:
            return state
        return self._advanced(state, Block(np.concatenate(queue, axis=-1)), workers)

    def _advanced(self, state: StreamState, chunk: Block, workers: int) -> StreamState:
        settings = (self._time_constant, self.options.bursts, self._stretches)
        return state.advanced(chunk, self.front_end, workers, *settings)
