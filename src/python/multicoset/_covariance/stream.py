"""The state of a record that arrives in chunks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._frontend.filter_bank import FULL_LENGTH
from .._frontend.interface import FrontEnd
from .._sampler.blocks import Block
from .._support.checks import Array
from . import bursts
from .running_sums import RunningSums


class StreamState(NamedTuple):
    """Immutable: an update makes a new one, so a refused chunk changes nothing."""

    running: RunningSums = RunningSums()
    samples: int = 0  # per channel, merged records included
    pending: Array | None = None  # the samples from the next group's start on
    opening: Array | None = None  # the first record, while it is short enough for a shorter filter
    states: tuple[bursts.States, ...] = ()  # one for each record, if bursts are kept apart

    def advanced(
        self,
        chunk: Block,
        front_end: FrontEnd,
        workers: int,
        time_constant: float | None = None,
        sorts_bursts: bool = False,
        stretches: int | None = None,
    ) -> StreamState:
        """Return the state after `chunk`. `time_constant` is in groups."""
        block = chunk._replace(origin=self.samples)
        if not block.length:
            return self
        pending = block.between(0, 0).decoded() if self.pending is None else self.pending
        stretches = stretches or front_end.stretches
        self.require_like(chunk, "this chunk")
        front_end.require_suitable(block)
        sorter = bursts.Sorter(front_end, self.states, time_constant) if sorts_bursts else None

        def take(running: RunningSums, source: Block, groups: int) -> RunningSums:
            def sums_between(edges: Sequence[int]) -> Array:
                extent = front_end.extent(edges[0] - running.groups, edges[-1] - running.groups)
                return (sorter or front_end).sums(source.between(*extent), edges, workers)

            if not groups:
                return running
            if time_constant is None:
                return running.extended(groups, sums_between, stretches)
            return running.faded(groups, sums_between, stretches, time_constant)

        # Groups that start among the pending samples come from a short copy, the rest in place.
        held = pending.shape[-1]
        joined = np.concatenate([pending, block.between(0, front_end.span).decoded()], axis=-1)
        seam = Block(joined, None, self.samples - held)
        groups = front_end.groups(held + block.length)
        straddling = min(groups, -(-held // front_end.stride))
        running = take(self.running, seam, straddling)
        if groups > straddling:
            rest = block.between(straddling * front_end.stride - held)
            running = take(running, rest, groups - straddling)

        used = groups * front_end.stride
        tail = block.between(used - held) if used >= held else seam.between(used)
        tail.require_finite()
        samples = self.samples + block.length
        opening = None if running.groups else self.opening
        if samples < FULL_LENGTH and self._is_one_record and time_constant is None:
            earlier = pending if self.opening is None else self.opening
            opening = np.concatenate([earlier, block.decoded()], axis=-1)
        states = sorter.states if sorter else ()
        return StreamState(running, samples, tail.decoded(), opening, states)

    @property
    def _is_one_record(self) -> bool:
        """Whether the next chunk continues all the samples so far, and those are at hand."""
        if self.opening is None or self.pending is None:
            return not self.samples
        return self.opening.shape[-1] == self.samples and self.pending.shape[-1] > 0

    def short_records(self) -> list[Array]:
        """Return the records that a shorter filter could use, if those are all there is."""
        if self.opening is not None and self.opening.shape[-1] == self.samples:
            return [self.opening]
        if self.running.groups:
            return []
        return [record for record in (self.opening, self.pending) if record is not None]

    def interrupted(self) -> StreamState:
        """Return the state after a break in the record."""
        pending = None if self.pending is None else self.pending[..., :0]
        return self._replace(pending=pending)

    def joined(self, other: StreamState, front_end: FrontEnd) -> StreamState:
        """Return the state with another record's sums added. This record can go on."""
        if other.pending is None:
            return self
        if self.pending is None and other.opening is not None and other.samples == other.longest:
            return other.interrupted()
        if not other.running.groups:
            front_end.require_groups(other.longest)
        self.require_like(Block(other.pending), "the other estimator")
        pending = other.pending[..., :0] if self.pending is None else self.pending
        running = self.running.joined(other.running, front_end.stretches)
        states = bursts.joined(self.states, other.states, front_end)
        return StreamState(running, self.samples + other.samples, pending, None, states)

    @property
    def longest(self) -> int:
        """The length of the longest of `short_records`."""
        return max((record.shape[-1] for record in self.short_records()), default=0)

    def require_like(self, samples: Block, name: str) -> None:
        if self.pending is not None:
            require_alike(samples, Block(self.pending), name)


def require_alike(samples: Block, earlier: Block, name: str) -> None:
    if samples.array.shape[:-2] != earlier.array.shape[:-2]:
        raise ValueError(
            f"{name} has batch shape {samples.array.shape[:-2]}, "
            f"but the earlier samples had {earlier.array.shape[:-2]}"
        )
    if samples.is_real != earlier.is_real:
        now, before = ("real", "complex") if samples.is_real else ("complex", "real")
        raise ValueError(f"{name} is {now}, but the earlier samples were {before}")


def require_streaming(front_end: FrontEnd) -> None:
    if front_end.needs_whole_record:
        raise ValueError(
            "FilterBank.ideal() takes one FFT of the whole record, which a stream or a chunked "
            "array never holds; pass the record to estimate() as a NumPy array, or use the default"
        )
