"""Adding up the covariances of chunks as they arrive."""

from __future__ import annotations

from functools import reduce

from .._frontend.options import Options
from .._support.checks import Array
from .sample_covariance import SampleCovariance
from .stream import StreamState


class Accumulator:
    """Each change replaces `state` in one step, so other threads may read at any time."""

    def __init__(self, options: Options, state: StreamState | None = None) -> None:
        self.options, self.front_end = options, options.front_end()
        self.state = state or StreamState()

    def add(self, chunk: Array, workers: int) -> None:
        options = self.options
        seconds = options.time_constant
        in_samples = None if seconds is None else seconds * options.fs / options.pattern.period
        self.state = self.state.advanced(chunk, self.front_end, in_samples, workers)

    def start_new_record(self) -> None:
        """Keep the sums, but let no filter span the samples so far and the next."""
        self.state = self.state.interrupted()

    def merge(self, other: Accumulator) -> None:
        self.options.require_same(other.options, "merge estimators")
        if self.options.time_constant is not None:
            raise ValueError("estimators with a time_constant have no common clock to merge by")
        self.state = self.state.joined(other.state, self.front_end)

    def covariance(self, workers: int) -> SampleCovariance:
        state, front_end = self.state, self.front_end
        if state.pending is None:
            raise ValueError("too few samples: there are none yet")
        is_real, samples = state.pending.dtype.kind != "c", state.samples
        if records := state.short_records():  # which are measured afresh, with a filter that fits
            if self.options.time_constant is None:
                front_end = self.options.front_end(state.longest)
            front_end.require_groups(state.longest)
            parts = [StreamState().advanced(record, front_end, None, workers) for record in records]
            usable = [part for part in parts if part.running.groups]
            state = reduce(lambda total, part: total.joined(part, front_end), usable)
        return SampleCovariance.from_running(front_end, is_real, samples, state.running)
