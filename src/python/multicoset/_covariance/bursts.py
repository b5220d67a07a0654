"""Separate sums for each *state* of a record: each set of emitters that are on together."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._frontend.interface import FrontEnd
from .._sampler.blocks import Block
from .._support.checks import Array
from . import clustering
from .signatures import signatures

# Long enough to tell states apart, and shorter than most bursts. On real recordings, 16 did no
# better.
_FRAME_SNAPSHOTS = 32
# Frames are sorted an *epoch* at a time. It holds this many samples of all channels together, so
# that its signatures take a few megabytes.
_EPOCH_SAMPLES = 1 << 19
_FEWEST_GROUPS_PER_EPOCH = 32
# Old states fade in steps of one epoch, so a time constant has at least this many.
_EPOCHS_PER_TIME_CONSTANT = 8
# A steady record has this many frames of each call checked, which finds bursts that are on for more
# than a few per cent of the time.
_PROBED_FRAMES = 64
_SLAB_ENTRIES = 1 << 20


class States(NamedTuple):
    """One record's states. Each array has them along its first axis."""

    signatures: Array  # the mean covariance of the raw channels
    sums: Array  # (states, *bins, q, q)
    weights: Array  # the groups in each, times their weight
    squared_weights: Array

    def faded(self, factor: float) -> States:
        # A state that has faded to nothing keeps a trace, so that its mean stays defined.
        each = np.maximum(factor, 1e-100 / self.weights)
        sums = (self.sums.T * each).T
        return States(self.signatures, sums, self.weights * each, self.squared_weights * each**2)

    def merged(self, front_end: FrontEnd) -> States:
        """Return the states with those that are alike merged, and then no more than are allowed."""
        states, frame = self, frame_groups(front_end)
        while pair := clustering.pair_to_merge(states.signatures, states.weights, frame):
            labels = np.arange(len(states.weights))
            labels[pair[1]] = pair[0]
            states = states.grouped(labels)
        return states

    def followed_by(self, other: States) -> States:
        return States(*map(np.concatenate, zip(self, other, strict=True)))

    def grouped(self, labels: Array) -> States:
        """Return one state for each distinct label."""
        members = np.unique(labels)[:, None] == labels
        weights = members @ self.weights
        signatures = clustering.combined(members * self.weights / weights[:, None], self.signatures)
        sums = clustering.combined(members, self.sums)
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
        """Whether every record has one state, to which a few of these frames are familiar.

        That finds frequent bursts at little cost, and `_add_steady` finds rare ones.
        """
        if not self.states or any(len(states.weights) > 1 for states in self.states):
            return False
        if groups < self._frame:
            return True
        frames = signatures(
            block, self._front_end, self._frame, -(-groups // self._frame // _PROBED_FRAMES)
        )
        return all(
            clustering.is_familiar(clustering.assign(some, states.signatures)[1]).all()
            for some, states in zip(frames, self.states, strict=True)
        )

    def _add_steady(self, sums: Array, groups: int) -> bool:
        """Add to each record's one state, unless these sums have more power in some direction."""
        added = np.add.reduce(sums, axis=-3).reshape(len(self.states), *self.states[0].sums.shape)
        snapshots = groups * self._front_end.stride
        updated = []
        for states, new in zip(self._faded(groups), added, strict=True):
            pooled = (a.reshape(-1, *a.shape[-2:]).sum(axis=0) for a in (new, states.sums))
            if not clustering.is_same(
                next(pooled) / groups, next(pooled) / states.weights[0], snapshots
            ):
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
        frames = signatures(block, self._front_end, frame)
        known: Sequence[States | None] = self._faded(stop - first) or [None] * len(frames)
        labels = np.array([_labels(*record) for record in zip(frames, known, strict=True)])

        # The front end runs once, on segments that end wherever a stretch or a state does.
        changes = first + frame * (1 + np.flatnonzero(np.diff(labels).any(axis=0)))
        cuts = np.union1d([first, stop, *changes], edges[(edges > first) & (edges < stop)])
        stretches = np.searchsorted(edges, cuts[:-1], "right") - 1
        owners = labels[:, np.minimum((cuts[:-1] - first) // frame, labels.shape[1] - 1)]
        members = owners[:, None, :] == np.arange(labels.max() + 1)[:, None]
        by_state: Array = np.zeros(())
        slab = _SLAB_ENTRIES // (len(frames) * front_end.entries(block.is_real)) + 1
        for begin in range(0, len(cuts) - 1, slab):
            here, local = slice(begin, begin + slab), cuts[begin : begin + slab + 1].tolist()
            part = block.between(*front_end.extent(local[0] - first, local[-1] - first))
            sums = front_end.sums(part, local, workers)
            slots, starts = np.unique(stretches[here], return_index=True)
            merged = sums if len(slots) == sums.shape[-3] else np.add.reduceat(sums, starts, -3)
            total[..., slots[0] : slots[-1] + 1, :, :] += merged
            flat = sums.reshape(len(frames), -1, sums.shape[-3], sums.shape[-1] ** 2)
            by_state = by_state + members[:, None, :, here].astype(float) @ flat.view(float)

        shape = (-1, *front_end.bin_shape(block.is_real), *total.shape[-2:])
        weights = (members @ np.diff(cuts)).astype(float)
        updated = []
        for record, (states, own) in enumerate(zip(known, labels, strict=True)):
            used = np.unique(own)
            shares = used[:, None] == own
            new = States(
                clustering.combined(shares / shares.sum(axis=1, keepdims=True), frames[record]),
                by_state[record].view(total.dtype).swapaxes(0, 1)[used].reshape(shape),
                weights[record, used],
                weights[record, used],
            )
            if states is not None:
                count = len(states.weights)
                new = states.followed_by(new).grouped(np.r_[:count, used])
                new = new.merged(front_end) if used[-1] >= count else new
            updated.append(new)
        self.states = tuple(updated)


def _labels(frames: Array, states: States | None) -> Array:
    """Return each frame's state. Numbers beyond those of the known states are new ones."""
    if states is None:
        return clustering.learn(frames)
    labels, seen = clustering.assign(frames, states.signatures)
    if clustering.is_familiar(seen).all():
        return labels
    # An epoch may hold too few frames of a known state to learn it again, so those compete too.
    learnt = clustering.learn(frames)
    members = learnt == np.arange(learnt.max() + 1)[:, None]
    centres = clustering.combined(members / members.sum(axis=1, keepdims=True), frames)
    return clustering.assign(frames, np.concatenate([states.signatures, centres]))[0]
