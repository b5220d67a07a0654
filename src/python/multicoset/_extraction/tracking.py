"""Following which emitters are on, and solving for a spectrum only when none so far will do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _solvers
from .._covariance import clustering
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._support.checks import Array
from .band import Grid
from .measuring import Measured, Meter
from .nulling import Designer, Nulls, cut_off

# An emitter that the weights do not null raises tr(R⁻¹R̂) by the same factor as the output's noise,
# on average. So this much growth costs 0.6 dB. Emitters that go off only leave needless nulls.
_MOST_GROWTH, _MOST_DECLINE = 1.15, 1.5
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
    taps: Array | None = None  # the combiner's form of the weights, once it has made that

    def explains(self, measured: Measured) -> bool:
        now, then = (
            np.einsum("kab,kba->k", self.nulls.inverses, data.covariances).real
            for data in (measured, self.source)
        )
        spread = (1 / measured.groups + 1 / self.source.groups) / measured.covariances.shape[-1]
        chance = 1 + _CHANCE * math.sqrt(spread)
        return bool(
            measured.groups <= _MORE_DATA * self.source.groups
            and (now <= then * (_MOST_GROWTH * chance)).all()
            and (then <= now * (_MOST_DECLINE * chance)).all()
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
        if self._signatures is not None and len(self._signatures) == 1:
            measured = self._meter.glance(epoch).only(self._designer.bins)
            if self._scenes[0].explains(measured):
                return [Run(0, self._scenes[0])]
        labels = self._sorted(self._meter.signatures(epoch))
        scenes = [self._scene_for(state) for state in self._meter.by_state(epoch, labels)]
        changes = np.flatnonzero(np.diff(labels, prepend=-1)).tolist()
        return [Run(self._meter.start_of(frame), scenes[labels[frame]]) for frame in changes]

    def at_an_end(self, scene: Scene) -> Scene:
        """Return a scene as it looks where the record is cut off."""
        spectrum = cut_off(scene.spectrum, self._front_end.pattern.period)
        return Scene(spectrum, self._designer.nulls(spectrum), scene.source)

    def _sorted(self, frames: Array) -> Array:
        """Return each frame's state, numbered from 0 without gaps."""
        if self._signatures is not None and len(self._signatures) > 1:
            labels, all_familiar = clustering.assign(frames, self._signatures)
            if all_familiar:
                used, labels = np.unique(labels, return_inverse=True)
                if len(used) == 1:
                    self._signatures = self._signatures[used]
                return labels
        labels = clustering.learn(frames)
        states = range(labels.max() + 1)
        self._signatures = np.array([frames[labels == state].mean(axis=0) for state in states])
        return labels

    def _scene_for(self, state: Measured) -> Scene:
        in_use = state.only(self._designer.bins)
        scene = next((known for known in self._scenes if known.explains(in_use)), None)
        if scene is None:
            spectrum = self._solved(state)
            scene = Scene(spectrum, self._designer.nulls(spectrum), in_use)
        others = [known for known in self._scenes if known is not scene]
        self._scenes = [scene, *others][:_MOST_KEPT]
        return scene

    def _solved(self, state: Measured) -> Array:
        front_end, sums = self._front_end, state.covariances[:, None]
        samples = front_end.extent(0, state.groups)[1]
        snapshots = state.groups * front_end.snapshots_per_group
        measured = SampleCovariance(front_end, self._is_real, samples, sums, [1], snapshots)
        solution = self._solver.solve(measured, self._workers)
        return measured.arrange(solution.model.power(solution.unknowns))
