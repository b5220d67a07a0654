"""The covariances of one epoch: by frame, by state, or at a glance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._covariance import bursts
from .._covariance.signatures import signatures
from .._frontend.options import Options
from .._frontend.zoom import zoom_bank
from .._sampler.blocks import Block
from .._support.checks import Array

_SLAB_ENTRIES = 1 << 18


class Measured(NamedTuple):
    covariances: Array  # (bins, q, q)
    groups: int

    def only(self, bins: Array) -> Measured:
        return Measured(np.ascontiguousarray(self.covariances[bins]), self.groups)


class Meter:
    def __init__(self, options: Options, workers: int) -> None:
        self._front_end, self._workers = options.front_end(), workers
        self._frame = bursts.frame_groups(self._front_end)
        self._sparse = zoom_bank(self._front_end, stride=self._front_end.span)

    def start_of(self, frame: int) -> int:
        """Return the first snapshot that lies nearer to a frame's middle than to the last one's."""
        span, stride = self._front_end.span, self._front_end.stride
        return frame and frame * self._frame * stride + (span - stride) // 2

    def glance(self, epoch: Block) -> Measured:
        """Measure with windows that do not overlap, in half the time."""
        groups = epoch.length // self._front_end.span
        sums = self._sparse.covariances(epoch.array, [0, groups], None, None, self._workers)[0]
        return Measured(sums[0] / groups, groups)

    def signatures(self, epoch: Block) -> Array:
        """Return each frame's covariance, over every sample that its groups use."""
        frame = min(self._frame, self._front_end.groups(epoch.length))
        return signatures(epoch, self._front_end, frame)[0]

    def by_state(self, epoch: Block, labels: Array) -> list[Measured]:
        """Return the mean covariances of the frames with each label."""
        front_end = self._front_end
        firsts = np.flatnonzero(np.diff(labels, prepend=-1))
        cuts = np.append(firsts * self._frame, front_end.groups(epoch.length))
        members = (labels[firsts] == np.arange(labels.max() + 1)[:, None]).astype(float)
        slab = _SLAB_ENTRIES // front_end.entries(epoch.is_real) + 1
        totals: Array = np.zeros(())
        for begin in range(0, len(firsts), slab):
            edges = cuts[begin : begin + slab + 1].tolist()
            part = epoch.between(*front_end.extent(edges[0], edges[-1]))
            sums = front_end.sums(part, edges, self._workers).swapaxes(0, 1)
            flat = sums.reshape(len(sums), -1).view(float)
            totals = totals + members[:, begin : begin + slab] @ flat
        totals = totals.view(complex).reshape(-1, *sums.shape[1:])
        groups = members @ np.diff(cuts)
        return [Measured(total / n, int(n)) for total, n in zip(totals, groups, strict=True)]
