"""Following which emitters are on, and solving for a spectrum only when none so far will do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core, _solvers
from .._covariance import clustering
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._support.checks import Array
from .band import Grid
from .measuring import Measured, Meter
from .nulling import Designer, Nulls

# An emitter that the weights do not null raises tr(R⁻¹R̂) by the same factor as the output's noise,
# on average, and a null that is no longer needed lowers it by what that costs. So a change of this
# factor either way costs 0.6 dB.
_MOST_CHANGE = 1.15
# Chance is allowed this many standard deviations.
_CHANCE = 5
# A spectrum is solved again once its state has this many times the data that it came from.
_MORE_DATA = 4
_MOST_KEPT = 2 * clustering.MOST_STATES


@dataclass(eq=False)
class Scene:
    """A spectrum that has been solved for."""

    spectrum: Array
    nulls: Nulls
    source: Measured
    filter: _core._BandFilter | None = None  # the weights, once the combiner has needed them

    def explains(self, measured: Measured) -> bool:
        # The matrices are Hermitian, so the trace of a product is a real dot product.
        inverses = self.nulls.inverses.view(float)
        now, then = (
            np.einsum("kab,kab->k", inverses, data.covariances.view(float))
            for data in (measured, self.source)
        )
        spread = (1 / measured.groups + 1 / self.source.groups) / measured.covariances.shape[-1]
        most = _MOST_CHANGE * (1 + _CHANCE * math.sqrt(spread))
        return bool(
            measured.groups <= _MORE_DATA * self.source.groups
            and (now <= most * then).all()
            and (then <= most * now).all()
        )


class Run(NamedTuple):
    """A scene, and the snapshot at which it begins. It lasts until the next run."""

    start: int
    scene: Scene


class Tracker:
    def __init__(self, options: Options, is_real: bool, grid: Grid, workers: int) -> None:
        self._front_end, self._is_real, self._workers = options.front_end(), is_real, workers
        self._solver = _solvers.choose("adaptive", options.pattern, None, None)
        self._designer = Designer(self._front_end, is_real, grid)
        self._meter = Meter(options, workers)
        self._scenes: list[Scene] = []  # the most recently used first
        self._signatures: Array | None = None  # of the last epoch's states

    def follow(self, epoch: Block) -> list[Run]:
        """Return the scenes of the record's next part."""
        return self._as_before(epoch) or self._afresh(epoch)

    def _as_before(self, epoch: Block) -> list[Run] | None:
        """Return the runs if the states and scenes that are known will do."""
        if self._signatures is None:
            return None
        if len(self._signatures) == 1:
            labels, states = np.zeros(1, int), [self._meter.glance(epoch)]
        else:
            likeliest = clustering.assign(self._meter.signatures(epoch), self._signatures)[0]
            used, labels = np.unique(likeliest, return_inverse=True)
            states = self._meter.by_state(epoch, labels)
            if len(used) == 1:
                self._signatures = self._signatures[used]
        scenes = list(filter(None, map(self._known, states)))
        return self._runs(labels, scenes) if len(scenes) == len(states) else None

    def _afresh(self, epoch: Block) -> list[Run]:
        frames = self._meter.signatures(epoch)
        labels = clustering.learn(frames)
        states = self._meter.by_state(epoch, labels)
        self._signatures = np.array([frames[labels == i].mean(axis=0) for i in range(len(states))])
        return self._runs(labels, [self._known(state) or self._solved(state) for state in states])

    def _runs(self, labels: Array, scenes: list[Scene]) -> list[Run]:
        self._scenes = list(dict.fromkeys([*scenes, *self._scenes]))[:_MOST_KEPT]
        changes = np.flatnonzero(np.diff(labels, prepend=-1)).tolist()
        return [Run(self._meter.start_of(frame), scenes[labels[frame]]) for frame in changes]

    def _known(self, state: Measured) -> Scene | None:
        in_use = state.only(self._designer.bins)
        return next((scene for scene in self._scenes if scene.explains(in_use)), None)

    def _solved(self, state: Measured) -> Scene:
        front_end, sums = self._front_end, state.covariances[:, None]
        samples = front_end.extent(0, state.groups)[1]
        snapshots = state.groups * front_end.snapshots_per_group
        measured = SampleCovariance(front_end, self._is_real, samples, sums, [1], snapshots)
        solution = self._solver.solve(measured, self._workers)
        spectrum = measured.arrange(solution.model.power(solution.unknowns))
        return Scene(spectrum, self._designer.nulls(spectrum), state.only(self._designer.bins))
