"""Each frame's spectrum, measured against the model of the state that the frame is in.

A frame is too short to null strong emitters by itself, and there are too many to solve. But the
record's states have been solved already, and their minimum-variance beams read any frame. A
state whose frames read differently, as they do around a weak burst, is split further.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._covariance.sample_covariance import SampleCovariance
from .._solvers.interface import Solution
from .._solvers.model import Model
from .._support.checks import Array

# White power added to a model, as a share of its own. It is above single-precision rounding.
_LOADING = 1e-7
# A state is split if its frames vary together by this many times what independent readings would
# (the Marchenko-Pastur edge). In white noise the factor is under 3, from overlapping beams.
_VARIATION = 5
# Splitting stops after this many rounds, or this many bins solved, which takes about half a second.
_ROUNDS, _MOST_SOLVED_BINS = 4, 512
# A state with fewer snapshots than this for each channel is solved too roughly to help.
_SNAPSHOTS_PER_CHANNEL = 1.5
_DEEPEST_RATIO = 1e-3


class Trend(NamedTuple):
    """One band's power in each frame."""

    power: Array
    error: Array  # its standard error, were the band empty
    scatter: Array  # its relative standard error, were it far above the noise


class _Beams(NamedTuple):
    frames: Array  # those in this state
    x: Array  # (bins, unknowns)
    whitened: Array  # (per unknown, bins, q, unknowns): W a, where W R Wᴴ = I
    changes: Array  # (frames, bins, unknowns): aᴴR⁻¹(R̂ − R)R⁻¹a
    gains: Array  # (bins, unknowns): aᴴR⁻¹a

    def ratios(self) -> Array:
        """Return each frame's power in each beam, over the model's."""
        return np.maximum(1 + self.changes / self.gains, 0)


class Timeline:
    """`frames` has the frames as its stretches. Powers are laid out as `Spectrum.power`."""

    def __init__(self, solution: Solution, frames: SampleCovariance, workers: int) -> None:
        self._solution, self._frames, self._workers = solution, frames, workers
        self._model: Model = solution.model
        self._weights = np.asarray(frames.weights, float)
        self._snapshots = self._weights * frames.snapshots / self._weights.sum()
        mean = solution.unknowns.reshape(1, -1, self._model.size)
        self._unit = float(mean.sum(axis=-1).mean()) or 1.0
        sums = frames.sums.reshape(-1, *frames.sums.shape[-3:])
        self._covariances = sums / (self._unit * self._weights[:, None, None])  # (bins, frames, ..)
        self._beams: list[_Beams] = []
        if solution.posterior is not None and mean.any():
            # A long frame may span several states, and then the mean suits it best.
            self._refine(np.vstack([mean, solution.posterior.by_state]) / self._unit)

    def spectra(self) -> Array:
        """Return the powers, with shape (frames, frequencies)."""
        count, bins = len(self._weights), len(self._covariances)
        x = np.zeros((count, bins, self._model.size))
        for beams in self._beams:
            x[beams.frames] = beams.x * beams.ratios()
        if not self._beams:
            x[:] = [self._solved(np.array([frame])) for frame in range(count)]
        shape = (count, *self._solution.unknowns.shape)
        return self._frames.arrange(self._model.power(self._unit * x.reshape(shape)))

    def trend(self, shape: Array, under: Array, spectra: Array) -> Trend:
        """Follow the emitter whose mean powers are `shape`, above the powers `under`.

        A frame's power is one Fisher step on the emitter's level, from its level in the state.
        """
        inside, front_end = shape > 0, self._frames.front_end
        power = (spectra[:, inside] - under[inside]).sum(axis=1)
        # Noise from the whole band folds onto each frequency, L/q times over.
        fold = front_end.pattern.period / front_end.pattern.channels * front_end.noise_bandwidth
        error = fold * np.hypot.reduce(under[inside]) / np.sqrt(self._snapshots)
        # A Hann window's neighbouring frequencies count about half each.
        breadth = max(
            1, (shape.sum() / np.hypot.reduce(shape[inside])) ** 2 / front_end.noise_bandwidth**2
        )
        sides = 1 + self._frames.is_real
        scatter = np.sqrt(min(sides, breadth) / (breadth * self._snapshots))
        indices = front_end.frequency_indices(self._frames.is_real)
        levels = self._model.unknowns(shape[indices] / self._unit)
        columns = np.flatnonzero(levels.any(axis=0))
        for beams in self._beams:
            vectors = beams.whitened[..., columns]
            terms = (vectors * levels[:, None, columns]) @ vectors.conj().swapaxes(-1, -2)
            information = (np.abs(terms.mean(axis=0)) ** 2).sum()
            slope = np.einsum("fbj,bj->f", beams.changes[..., columns], levels[:, columns])
            in_state = (self._unit * self._arranged(beams.x)[inside] - under[inside]).sum()
            power[beams.frames] = in_state + shape.sum() * slope / information
            # Strong neighbours make the error larger than the noise alone would.
            total = shape.sum() / np.sqrt(information * self._snapshots[beams.frames])
            others = total - max(in_state, 0) * scatter[beams.frames]
            error[beams.frames] = np.maximum(error[beams.frames], others)
        # Without noise, the beams are so sharp that a burst's edge can throw them right off.
        whole = sides * self._unit * np.einsum("bfaa->f", self._covariances).real
        power = np.minimum(power, whole / front_end.pattern.channels)
        return Trend(power, error * math.sqrt(sides), scatter)

    def by_state(self, inside: Array, under: Array) -> tuple[Array, Array]:
        """Return a band's power in each of the record's own states, and their shares of time."""
        states, posterior = self._frames.states, self._solution.posterior
        if posterior is None or not states or len(posterior.by_state) == 1:
            return np.ones(1), np.ones(1)
        powers = np.array([self._arranged(x)[inside].sum() for x in posterior.by_state])
        return powers - under[inside].sum(), states[0].weights / states[0].weights.sum()

    def _arranged(self, x: Array) -> Array:
        return self._frames.arrange(self._model.power(x.reshape(self._solution.unknowns.shape)))

    def _read(self, states: Array) -> Iterator[_Beams]:
        """Put each frame in its likeliest state, and read it with that state's beams."""
        model, (bins, count, channels, _) = self._model, self._covariances.shape
        fitted = model.covariance(states)
        loading = _LOADING * states.sum(axis=-1) + _LOADING**3
        roots = np.linalg.cholesky(fitted + loading[..., None, None] * np.eye(channels))
        whiteners = np.linalg.inv(roots)
        inverses = whiteners.conj().swapaxes(-1, -2) @ whiteners
        flat = np.ascontiguousarray(self._covariances).reshape(bins, count, -1).view(float)
        traces = flat @ inverses.reshape(len(states), bins, -1).view(float).transpose(1, 2, 0)
        sizes = 2 * np.log(np.einsum("sbaa->sba", roots).real).sum(axis=(1, 2))
        labels = (traces.sum(axis=0) + sizes).argmin(axis=1)
        for label in np.unique(labels):
            frames = np.flatnonzero(labels == label)
            whitened = whiteners[label] @ model.steering[:, None]
            gains = (np.abs(whitened) ** 2).sum(axis=-2).mean(axis=0)
            readings = np.empty((len(frames), bins, model.size))
            for b in range(bins):
                beams = inverses[label, b] @ model.steering
                outer = np.einsum("vaj,vbj->jab", beams, beams.conj(), order="C") / len(beams)
                outer = np.ascontiguousarray(outer.real if model.is_real else outer)
                readings[:, b] = flat[b, frames] @ outer.reshape(model.size, -1).view(float).T
            yield _Beams(frames, states[label], whitened, readings - gains, gains)

    def _refine(self, states: Array) -> None:
        self._beams, room = list(self._read(states)), _MOST_SOLVED_BINS // states.shape[1] // 2
        for _ in range(_ROUNDS):
            splits = sorted(filter(None, map(self._split, self._beams)), key=lambda s: -s[0])[:room]
            if not splits:
                return
            solved = [self._solved(half) for _, halves in splits for half in halves]
            states = np.array([beams.x for beams in self._beams] + solved)
            self._beams, room = list(self._read(states)), room - len(splits)

    def _split(self, beams: _Beams) -> tuple[float, tuple[Array, Array]] | None:
        """Part a state's frames along their largest variation, and say how large that is."""
        from scipy import special

        count, snapshots = len(beams.frames), self._snapshots[beams.frames, None]
        fewest = math.ceil(_SNAPSHOTS_PER_CHANNEL * self._model.pattern.channels / snapshots.max())
        if count < 2 * fewest:
            return None
        if self._model.is_real:
            snapshots = snapshots / 2
        # The logarithm of a gamma variable has this mean and variance.
        levels = np.log(np.maximum(beams.ratios(), _DEEPEST_RATIO)).reshape(count, -1)
        levels += np.log(snapshots) - special.digamma(snapshots)
        levels /= np.sqrt(special.polygamma(1, snapshots))
        levels -= levels.mean(axis=0)
        scores = levels @ levels[np.einsum("ij,ij->i", levels, levels).argmax()]
        for _ in range(5):  # the power method
            scores = levels @ (scores / (np.linalg.norm(scores) or 1) @ levels)
        variation = float(np.linalg.norm(scores)) / (count**0.5 + levels.shape[1] ** 0.5) ** 2
        if variation < _VARIATION:
            return None
        side = scores > (scores.min() + scores.max()) / 2
        for _ in range(5):  # two means
            side = scores > (scores[side].mean() + scores[~side].mean()) / 2
        order, cut = (
            beams.frames[np.argsort(scores)],
            np.clip((~side).sum(), fewest, count - fewest),
        )
        return variation, (order[:cut], order[cut:])

    def _solved(self, frames: Array) -> Array:
        """Return the unknowns of some frames together."""
        together = self._frames._replace(
            sums=self._frames.sums[..., frames, :, :],
            weights=self._weights[frames].tolist(),
            snapshots=float(self._snapshots[frames].sum()),
            states=(),
        )
        found = self._solution.solver.solve(together, self._workers).unknowns
        return found.reshape(-1, self._model.size) / self._unit
