"""Choosing among rank-deficient patterns by how well they recover sparse spectra in noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._sampler import lags
from .._sampler.pattern import Pattern
from .._solvers.model import CirculantModel
from .._support.checks import Array

_SNAPSHOTS = 1000
_BAND_WIDTH = 3  # subbands
# Each round runs this many scenes, and keeps the best eighth of the patterns for the next.
_ROUNDS = (24, 160, 1000)
# The rough cost in nanoseconds that a round may have.
_EFFORT = 2e8


def best_in_noise(candidates: Sequence[Pattern], occupied: int, budget: float) -> Pattern:
    """Return the candidate whose NNLS errs least on scenes with this many occupied subbands.

    The candidates come best first, by whatever else is known; large ones may get no trial.
    """
    period, rank = candidates[0].period, max(pattern.rank for pattern in candidates)
    solves = budget * _EFFORT / (3e4 + 8 * rank**2 + period * (50 + rank**2 / 16))
    alive = list(candidates)
    for number, scenes in enumerate(_ROUNDS):
        alive = alive[: max(1, int(solves / scenes))]
        if len(alive) == 1:
            break
        rng = np.random.default_rng(number)
        trials = [_Scenes(period, occupied, scenes // 2, real, rng) for real in (True, False)]
        alive.sort(key=lambda pattern: sum(trial.log_error(pattern) for trial in trials))
        alive = alive[: max(2, len(alive) // 8)]
    return alive[0]


class _Scenes:
    """Real signals in bands, or complex ones in scattered subbands. All patterns see the same."""

    def __init__(
        self, period: int, occupied: int, count: int, is_real: bool, rng: np.random.Generator
    ) -> None:
        self.is_real = is_real
        sources = max(1, occupied // 2 if is_real else occupied)
        source = np.arange(sources)
        widths = rng.choice([_BAND_WIDTH, _BAND_WIDTH, sources] if is_real else [1], (count, 1))
        starts = rng.integers(period, size=(count, sources))
        self.bands = np.take_along_axis(starts, source // widths, axis=1) + source % widths
        amplitudes = rng.uniform(0.5, 1, (count, sources))
        noise = rng.standard_normal((count, sources, 2 * sources)).view(complex)
        scatter = (noise + noise.conj().swapaxes(1, 2)) / np.sqrt(4 * _SNAPSHOTS)
        self.sources = amplitudes[:, :, None] * (np.eye(sources) + scatter) * amplitudes[:, None, :]
        self.power = np.zeros((count, period))
        for sign in (1, -1) if is_real else (1,):
            subbands = (sign * self.bands + period // 2) % period
            np.add.at(self.power, (np.arange(count)[:, None], subbands), amplitudes**2)
        self.power /= 2 if is_real else 1

    def log_error(self, pattern: Pattern) -> float:
        model = CirculantModel(pattern, self.is_real)
        steering = lags.steering(pattern.period, pattern.offsets, self.bands)
        covariance: Array = steering @ self.sources @ steering.conj().swapaxes(1, 2)
        right_side = model.right_side(covariance.real if self.is_real else covariance)
        error = model.power(model.compiled_gram.nnls(right_side, None, 1)[0]) - self.power
        return float(np.log((error**2).sum(axis=1) / (self.power**2).sum(axis=1) + 1e-12).mean())
