"""The covariance measured from a record, with what is needed to judge its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._frontend.interface import FrontEnd
from .._sampler.blocks import Block
from .._support.checks import Array
from .bursts import Sorter, States
from .running_sums import RunningSums, edges_between, stretch_length

# A variance from n values errs by √(2/(n − 1)), which passes a half below this many. Gaussian
# theory then stands in for the stretches' scatter.
_FEWEST_STRETCHES = 8
# As many as a long record has, so that both ways give errors of the same precision.
_SIMULATED_STRETCHES = 64


class SampleCovariance(NamedTuple):
    front_end: FrontEnd
    is_real: bool  # of the samples
    samples: int  # per channel
    sums: Array  # (..., *bins, stretches, q, q)
    weights: Sequence[float]  # the groups in each stretch, times their weight
    snapshots: float  # the number of independent snapshots that white noise would give
    states: tuple[States, ...] = ()  # one for each record, if bursts were kept apart

    @classmethod
    def of(
        cls,
        block: Block,
        front_end: FrontEnd,
        workers: int,
        stretches: int | None = None,
        bursts: bool = False,
    ) -> SampleCovariance:
        """Measure a whole record."""
        front_end.require_suitable(block)
        groups = front_end.require_groups(block.length)
        length = stretch_length(groups, stretches or front_end.stretches_in(groups))
        if groups <= (_FEWEST_STRETCHES - 1) * length and block.array.ndim > 2:
            # Their scatter would go unused, and a batch's sums take most of its time.
            length = groups
        edges = edges_between(0, groups, length)
        sorter = Sorter(front_end) if bursts and not front_end.needs_whole_record else None
        sums = (sorter or front_end).sums(block, edges, workers)
        states = sorter.states if sorter else ()
        return cls.between(front_end, block.is_real, block.length, edges, sums, states)

    @classmethod
    def between(
        cls,
        front_end: FrontEnd,
        is_real: bool,
        samples: int,
        edges: Sequence[int],
        sums: Array,
        states: tuple[States, ...],
    ) -> SampleCovariance:
        """For a whole record, whose stretches lie between these edges and count equally."""
        weights = [stop - first for first, stop in pairwise(edges)]
        snapshots = edges[-1] * front_end.snapshots_per_group
        return cls(front_end, is_real, samples, sums, weights, snapshots, states)

    @classmethod
    def from_running(
        cls,
        front_end: FrontEnd,
        is_real: bool,
        samples: int,
        running: RunningSums,
        states: tuple[States, ...],
    ) -> SampleCovariance:
        snapshots = running.effective_groups * front_end.snapshots_per_group
        sums = np.stack(running.sums, axis=-3)
        return cls(front_end, is_real, samples, sums, running.weights, snapshots, states)

    @property
    def bin_axes(self) -> tuple[int, ...]:
        """The axes of bins in an array of shape (..., *bins, n)."""
        return tuple(range(-1 - len(self.front_end.bin_shape(self.is_real)), -1))

    def mean(self) -> Array:
        return np.add.reduce(self.sums, axis=-3) / sum(self.weights)

    def coarsened(self) -> SampleCovariance:
        """Return the same sums in no more stretches than the front end usually keeps."""
        starts = np.arange(0, len(self.weights), -(-len(self.weights) // self.front_end.stretches))
        weights = np.add.reduceat(self.weights, starts).tolist()
        return self._replace(sums=np.add.reduceat(self.sums, starts, axis=-3), weights=weights)

    def edges_in_samples(self) -> Array:
        """Return where the stretches meet, halfway through the samples that they share."""
        shared = self.front_end.span - self.front_end.stride
        shares = np.cumsum(self.weights[:-1]) / sum(self.weights)
        return np.array([0, *(shared / 2 + shares * (self.samples - shared)), self.samples], float)

    def arrange(self, by_subband: Array) -> Array:
        return self.front_end.arrange(by_subband, self.is_real)

    @property
    def degrees_of_freedom(self) -> float:
        """Of the stretches' scatter, or infinity where that is not used."""
        weights = np.asarray(self.weights)
        stretches = weights.sum() ** 2 / (weights @ weights)
        return stretches - 1 if stretches >= _FEWEST_STRETCHES else math.inf

    def deviations(self, record: tuple[int, ...]) -> Array:
        """Return matrices such that Σ f(D)² estimates the variance of any linear f(R)."""
        sums, weights = self.sums[record], np.asarray(self.weights)
        covariance = sums.sum(axis=0) / weights.sum()
        freedom = self.degrees_of_freedom
        if math.isinf(freedom):
            return simulated_deviations(covariance, self.snapshots)
        deviations = sums - weights[:, None, None] * covariance
        return deviations * (math.sqrt(1 + 1 / freedom) / weights.sum())


def simulated_deviations(covariance: Array, snapshots: float) -> Array:
    """Draw deviations with the second moments of a Gaussian signal's, the same on every call."""
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0))
    parts = np.random.default_rng(0).standard_normal((2, _SIMULATED_STRETCHES, *covariance.shape))
    noise = (parts[0] + 1j * parts[1]) / math.sqrt(2) if np.iscomplexobj(covariance) else parts[0]
    hermitian = noise + noise.conj().swapaxes(-1, -2)
    return root @ hermitian @ root.conj().T / math.sqrt(2 * snapshots * _SIMULATED_STRETCHES)
