"""Separate sums for each *state* of a record: each set of emitters that are on together."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import _core
from .._frontend.interface import FrontEnd
from .._sampler.blocks import Block
from .._support.checks import Array

# Long enough to tell states apart, and shorter than most bursts.
_FRAME_SNAPSHOTS = 32
# Frames are sorted an *epoch* at a time. It holds this many samples of all channels together, so
# that their covariances take a few megabytes.
_EPOCH_SAMPLES = 1 << 19
_FEWEST_GROUPS_PER_EPOCH = 32
# Old states fade in steps of one epoch, so a time constant has at least this many.
_EPOCHS_PER_TIME_CONSTANT = 8
# A steady record has this many frames of each call checked, which finds bursts that are on for more
# than a few per cent of the time.
_PROBED_FRAMES = 64
# Steady sums stay within this share of their state's whitened power, plus this many standard
# errors. A burst that adds less is at most a few times the floor, and needs no state of its own.
_DRIFT, _CHANCE_ERRORS = 0.1, 6
_SLAB_ENTRIES = 1 << 21


class States(NamedTuple):
    """One record's states. Each array has them along its first axis."""

    signatures: Array  # the mean covariance of the raw channels
    sums: Array  # (states, *bins, q, q)
    weights: Array  # the groups in each, times their weight
    squared_weights: Array

    def faded(self, factor: float) -> States:
        # A state that has faded keeps a tiny weight, so that its mean stays defined.
        each = np.maximum(factor, 1e-100 / self.weights)
        sums = (self.sums.T * each).T
        return States(self.signatures, sums, self.weights * each, self.squared_weights * each**2)

    def merged(self, front_end: FrontEnd) -> States:
        """Return the states with those that are alike merged, and then no more than are allowed."""
        frames = self.weights / frame_groups(front_end)
        return self.grouped(_core.merge_states(self.signatures, frames))

    def followed_by(self, other: States) -> States:
        return States(*map(np.concatenate, zip(self, other, strict=True)))

    def grouped(self, labels: Array) -> States:
        """Return one state for each distinct label."""
        members = np.unique(labels)[:, None] == labels
        weights = members @ self.weights
        signatures = _combined(members * self.weights / weights[:, None], self.signatures)
        sums = _combined(members, self.sums)
        return States(signatures, sums, weights, members @ self.squared_weights)


def joined(
    first: Sequence[States], second: Sequence[States], front_end: FrontEnd
) -> tuple[States, ...]:
    """Join two sets of records' states, either of which may be empty."""
    if not (first and second):
        return tuple(first or second)
    return tuple(
        one.followed_by(other).merged(front_end) for one, other in zip(first, second, strict=True)
    )


def frame_groups(front_end: FrontEnd) -> int:
    return max(1, round(max(_FRAME_SNAPSHOTS, 2 * front_end.pattern.channels) / front_end.stride))


def epoch_groups(front_end: FrontEnd, time_constant: float | None = None) -> int:
    """Return the groups in an epoch, or 0 if too few fit. `time_constant` is in groups."""
    groups = _EPOCH_SAMPLES // (front_end.pattern.channels * front_end.stride) + 1
    if time_constant is not None:
        groups = int(min(groups, time_constant / _EPOCHS_PER_TIME_CONSTANT))
    return groups if groups >= _FEWEST_GROUPS_PER_EPOCH else 0


class Sorter:
    """Stands in for a front end's `sums`, and adds the same covariances to `states` as it goes."""

    def __init__(
        self, front_end: FrontEnd, states: Sequence[States] = (), time_constant: float | None = None
    ) -> None:
        self.states = tuple(states)  # one for each record of a batch, once there are samples
        self._front_end, self._time_constant = front_end, time_constant
        self._epoch = epoch_groups(front_end, time_constant)
        self._frame = frame_groups(front_end)

    def sums(self, block: Block, edges: Sequence[int], workers: int) -> Array:
        front_end, first, groups = self._front_end, edges[0], edges[-1] - edges[0]
        if not self._epoch or not block.array.size:
            return front_end.sums(block, edges, workers)
        epochs = -(-groups // self._epoch)
        if (epochs == 1 or self._time_constant is None) and self._looks_steady(block, groups):
            sums = front_end.sums(block, edges, workers)
            if self._add_steady(sums, groups):
                return sums
        channels, bins = front_end.pattern.channels, front_end.bin_shape(block.is_real)
        shape = (*block.array.shape[:-2], *bins, len(edges) - 1, channels, channels)
        total = np.zeros(shape, float if front_end.has_real_covariance(block.is_real) else complex)
        for start, stop in pairwise(first + groups * i // epochs for i in range(epochs + 1)):
            part = block.between(*front_end.extent(start - first, stop - first))
            if epochs == 1:
                self._add_epoch(part, start, stop, np.asarray(edges), total, workers)
                continue
            inner = [start, *(edge for edge in edges if start < edge < stop), stop]
            slot = bisect_right(edges, start) - 1
            total[..., slot : slot + len(inner) - 1, :, :] += self.sums(part, inner, workers)
        block.between(groups * front_end.stride).require_finite()
        return total

    def _looks_steady(self, block: Block, groups: int) -> bool:
        """Whether every record has one state, of which a few of these frames are inliers.

        That finds frequent bursts at little cost, and `_add_steady` finds rare ones.
        """
        if not self.states or any(len(states.weights) > 1 for states in self.states):
            return False
        if groups < self._frame:
            return True
        step = -(-groups // self._frame // _PROBED_FRAMES)
        frames = _signatures(block, self._front_end, self._frame, step, 1)
        return all(map(_core.are_inliers, frames, (states.signatures for states in self.states)))

    def _add_steady(self, sums: Array, groups: int) -> bool:
        """Add to each record's one state, unless these sums have more power in some direction."""
        added = np.add.reduce(sums, axis=-3).reshape(len(self.states), *self.states[0].sums.shape)
        snapshots = groups * self._front_end.stride
        updated = []
        for states, new in zip(self._faded(groups), added, strict=True):
            pooled = [a.reshape(-1, *a.shape[-2:]).sum(axis=0) for a in (new, states.sums)]
            power = _core.whitened_power(np.array([pooled[0] / groups, pooled[1] / states.weights]))
            if not abs(power - 1) < _DRIFT + _CHANCE_ERRORS / math.sqrt(snapshots * len(new.T)):
                return False
            weights = (states.weights + groups, states.squared_weights + groups)
            updated.append(States(states.signatures, states.sums + new, *weights))
        self.states = tuple(updated)
        return True

    def _faded(self, groups: int) -> Sequence[States]:
        if self._time_constant is None:
            return self.states
        return [states.faded(math.exp(-groups / self._time_constant)) for states in self.states]

    def _add_epoch(
        self, block: Block, first: int, stop: int, edges: Array, total: Array, workers: int
    ) -> None:
        front_end, frame = self._front_end, min(self._frame, stop - first)
        frames = _signatures(block, front_end, frame, 1, workers)
        q, bins = total.shape[-1], front_end.bin_shape(block.is_real)
        kind = float if block.is_real else complex
        known = self._faded(stop - first) or [
            States(
                np.zeros((0, q, q), kind),
                np.zeros((0, *bins, q, q), total.dtype),
                *np.zeros((2, 0)),
            )
        ] * len(frames)
        found = [
            _core.sort_frames(f, s.signatures, workers) for f, s in zip(frames, known, strict=True)
        ]
        labels = np.array([own for own, _ in found])
        cuts, owners = _runs(labels, frame, first, stop, edges)
        by_state = self._sums_by_state(block, cuts, owners, edges, total, workers)

        updated = []
        for states, (_, means), own, sums in zip(known, found, owners, by_state, strict=True):
            used, old = np.unique(own), len(states.weights)
            weights = np.bincount(own, np.diff(cuts))[used]
            means = means.real if block.is_real else means
            new = States(means[used], np.moveaxis(sums, -3, 0)[used], weights, weights)
            new = states.followed_by(new).grouped(np.r_[:old, used])
            updated.append(new.merged(front_end) if old and used[-1] >= old else new)
        self.states = tuple(updated)

    def _sums_by_state(
        self, block: Block, cuts: Array, owners: Array, edges: Array, total: Array, workers: int
    ) -> Array:
        """Run the front end once. Add each stretch's sums to `total`, and return each state's."""
        front_end, count, q = self._front_end, owners.max() + 1, total.shape[-1]
        stretches = np.searchsorted(edges, cuts[:-1], "right") - 1
        bins = front_end.bin_shape(block.is_real)
        by_state = np.zeros((len(owners), *bins, count, q, q), total.dtype)
        slab = _SLAB_ENTRIES // by_state.size + 1
        for slot in range(stretches[0], stretches[-1] + 1, slab):
            begin, end = np.searchsorted(stretches, [slot, slot + slab])
            if begin == end:
                continue
            local, slots = cuts[begin : end + 1].tolist(), stretches[end - 1] - slot + 1
            part = block.between(*front_end.extent(local[0] - cuts[0], local[-1] - cuts[0]))
            places = (stretches[begin:end] - slot) * count + owners[:, begin:end]
            sums = front_end.sums(part, local, workers, (places, slots * count))
            sums = sums.reshape(*sums.shape[:-3], slots, count, q, q)
            total[..., slot : slot + slots, :, :] += sums.sum(axis=-3)
            by_state += sums.sum(axis=-4).reshape(by_state.shape)
        return by_state


def _runs(labels: Array, frame: int, first: int, stop: int, edges: Array) -> tuple[Array, Array]:
    """Cut wherever a state or a stretch ends. Return the cuts, and each record's state between."""
    changes = first + frame * (1 + np.flatnonzero(np.diff(labels).any(axis=0)))
    cuts = np.union1d(np.r_[first, stop, changes], edges[(edges > first) & (edges < stop)])
    return cuts, labels[:, np.minimum((cuts[:-1] - first) // frame, labels.shape[1] - 1)]


def _signatures(block: Block, front_end: FrontEnd, frame: int, step: int, workers: int) -> Array:
    """Return each record's packed signatures, for every `step`-th frame of so many groups."""
    length, hop = front_end.extent(0, frame)[1], step * frame * front_end.stride
    length, wiring = length - front_end.corrections.spread, front_end.corrections.wiring
    packed, in_range = _core.frame_signatures(
        block.array, block.rows, block.zero, block.scale, length, hop, workers, wiring
    )
    if not in_range:
        block.require_in_range(packed)
    return packed.reshape(-1, *packed.shape[-2:])


def _combined(weights: Array, arrays: Array) -> Array:
    """Return weighted sums along the first axis, in real arithmetic, which is twice as quick."""
    flat = np.ascontiguousarray(arrays).reshape(len(arrays), -1).view(float)
    return np.asarray(weights @ flat).view(arrays.dtype).reshape(-1, *arrays.shape[1:])
