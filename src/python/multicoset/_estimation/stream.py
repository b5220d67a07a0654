"""The state of a record that arrives in chunks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._filter_bank import FULL_LENGTH
from .._samples import Block
from .analysers import Analyser
from .totals import Totals


class Stream(NamedTuple):
    """Immutable: an update makes a new one, so a refused chunk changes nothing."""

    totals: Totals = Totals()
    samples: int = 0  # per channel, merged records included
    pending: Array | None = None  # the samples from the next group's start on
    opening: Array | None = None  # all samples, while few enough for a shorter filter

    def advanced(
        self, chunk: Array, analyser: Analyser, time_constant: float | None, workers: int
    ) -> Stream:
        """Return the state after `chunk`. `time_constant` is in samples per channel."""
        block = Block(chunk, None, self.samples)
        if not block.length:
            return self
        wide = np.float64 if block.is_real else np.complex128
        pending = chunk[..., :0].astype(wide) if self.pending is None else self.pending
        self.require_like(chunk, "this chunk")
        analyser.require_suitable(chunk)

        def take(totals: Totals, source: Block, groups: int) -> Totals:
            def sums_between(edges: Sequence[int]) -> Array:
                extent = analyser.extent(edges[0] - totals.groups, edges[-1] - totals.groups)
                return analyser.sums(source.between(*extent), edges, workers)

            if not groups:
                return totals
            if time_constant is None:
                return totals.extended(groups, sums_between, analyser.batches)
            in_groups = min(max(time_constant / analyser.stride, 1e-3), 1e18)
            return totals.faded(groups, sums_between, analyser.batches, in_groups)

        # Groups that start among the pending samples come from a short copy, the rest in place.
        held = pending.shape[-1]
        joined = np.concatenate([pending, chunk[..., : analyser.span]], axis=-1, dtype=wide)
        seam = Block(joined, None, self.samples - held)
        groups = analyser.groups(held + block.length)
        straddling = min(groups, -(-held // analyser.stride))
        totals = take(self.totals, seam, straddling)
        if groups > straddling:
            rest = block.between(straddling * analyser.stride - held)
            totals = take(totals, rest, groups - straddling)

        used = groups * analyser.stride
        tail = block.between(used - held) if used >= held else seam.between(used)
        tail.require_finite()
        samples = self.samples + block.length
        opening = None
        unbroken = not self.samples or (self.opening is not None and held > 0)
        if samples < FULL_LENGTH and unbroken and time_constant is None:
            earlier = pending if self.opening is None else self.opening
            opening = np.concatenate([earlier, chunk], axis=-1, dtype=wide)
        return Stream(totals, samples, tail.array.astype(wide), opening)

    def interrupted(self) -> Stream:
        """Return the state after a break in the record."""
        pending = None if self.pending is None else self.pending[..., :0]
        return self._replace(pending=pending, opening=None)

    def joined(self, other: Stream, analyser: Analyser) -> Stream:
        """Return the state with another record's totals added. This record can go on."""
        if other.pending is None:
            return self
        if self.pending is None and other.opening is not None:
            return other.interrupted()._replace(opening=other.opening)
        analyser.require_groups(other.samples)
        self.require_like(other.pending, "the other estimator")
        pending = other.pending[..., :0] if self.pending is None else self.pending
        totals = self.totals.joined(other.totals, analyser.batches)
        return Stream(totals, self.samples + other.samples, pending)

    def require_like(self, samples: Array, name: str) -> None:
        if self.pending is None:
            return
        if samples.shape[:-2] != self.pending.shape[:-2]:
            raise ValueError(
                f"{name} has batch shape {samples.shape[:-2]}, "
                f"but the earlier samples had {self.pending.shape[:-2]}"
            )
        now, before = (
            "complex" if a.dtype.kind == "c" else "real" for a in (samples, self.pending)
        )
        if now != before:
            raise ValueError(f"{name} is {now}, but the earlier samples were {before}")
