"""The MAP spectrum under an edge-preserving prior, fitted separately for each state of a record.

docs/method.md describes the fit, which runs in the core (src/cpp/adaptive). This file lays out its
grid of frequencies, and averages the answers of a record's states.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _core
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.interface import FrontEnd
from .._support.checks import Array
from .._support.phrases import phrase
from .interface import Posterior, Solution, model_behind, model_of
from .likelihood import MaximumLikelihood

_MAX_STEPS = 100
# The prior's scale, in nepers from one frequency to the next, is 0.22·(512 / frequencies)^0.35, as
# a finer grid has smaller steps. tools/tune_prior.py sweeps both numbers, whose optimum is broad.
_SCALE, _SCALE_FREQUENCIES, _SCALE_EXPONENT = 0.22, 512, 0.35
# Off the Nyquist grid, bands beyond ±fs/2 have columns too. They hold only the filters' leakage.
_LEAKAGE = 0.01
# The core keeps every bin's Fisher matrix, in four bytes an entry.
_MOST_FISHER_ENTRIES = 1 << 28


class Grid(NamedTuple):
    """The fields of the core's Grid (see src/cpp/adaptive/adaptive.hpp)."""

    node: Array
    share: Array
    halved: Array
    is_closed: bool
    scale: float


class Adaptive(MaximumLikelihood):
    has_error_formula = False
    separates_bursts = True

    def require_suitable(self, front_end: FrontEnd, is_real: bool) -> None:
        period, bins = front_end.pattern.period, len(front_end.bin_positions(is_real))
        if bins > (most := largest_zoom(period)):
            text = 'solver "{name}" takes a {zoom} of at most {most} at a period of {period}'
            raise ValueError(phrase(text, name=self.name, most=most, period=period))

    def solve(self, measured: SampleCovariance, workers: int) -> Solution:
        self.require_suitable(measured.front_end, measured.is_real)
        model, grid = model_of(measured), grid_for(measured.front_end, measured.is_real)
        mean = measured.mean()
        covariances, snapshots, shares, starts = _states(measured, mean, len(grid.node))
        snapshots = snapshots * measured.front_end.snapshot_correction
        found, converged = _core.solve_adaptive(
            model.compiled_steering, covariances, snapshots, grid, _MAX_STEPS, workers
        )
        found[:, 1] *= found[:, 0]  # from the error of log power to that of power
        weighted = found * shares[:, None, None, None]
        shape = (*mean.shape[:-2], model.size)
        power, spread, alone = (np.add.reduceat(weighted[:, i], starts) for i in range(3))
        # The states' data are independent, but their priors' errors are correlated.
        alone_error = np.hypot.reduceat(weighted[:, 3], starts)
        spread, alone, alone_error = (
            part.reshape(shape) for part in (np.minimum(spread, alone_error), alone, alone_error)
        )
        posterior = Posterior(spread, alone, alone_error)
        return Solution(self, measured, power.reshape(shape), converged, posterior)


def largest_zoom(period: int) -> int:
    return _MOST_FISHER_ENTRIES // period**2


def _states(measured: SampleCovariance, mean: Array, bins: int) -> tuple[Array, ...]:
    """Return every state's covariances, snapshots and share of time, and each record's first."""
    mean = mean.reshape(-1, bins, *mean.shape[-2:])
    counts = [len(states.weights) for states in measured.states]
    if max(counts, default=1) == 1:
        return (
            mean,
            np.full(len(mean), measured.snapshots),
            np.ones(len(mean)),
            np.arange(len(mean)),
        )
    per_group = measured.front_end.snapshots_per_group
    parts = [
        (
            (states.sums.T / states.weights).T.reshape(-1, *mean.shape[1:]),
            per_group * states.weights**2 / states.squared_weights,
            states.weights / states.weights.sum(),
        )
        for states in measured.states
    ]
    return *map(np.concatenate, zip(*parts, strict=True)), np.cumsum([0, *counts[:-1]])


@lru_cache(maxsize=4)
def grid_for(front_end: FrontEnd, is_real: bool) -> Grid:
    model, shift = model_behind(front_end, is_real), front_end.axis.shift
    bins, period = front_end.bin_positions(is_real), model.pattern.period
    per_subband = front_end.zoom
    count = period * per_subband
    position = bins[:, None] + per_subband * model.bands[0]
    share = model.multiplicity * np.ones(position.shape)
    wraps = not model.is_real and model.size == period
    if wraps:
        position = (position + count // 2) % count - count // 2
    else:
        share[2 * np.abs(position + shift) > count] *= _LEAKAGE
        share[2 * np.abs(position + shift) == count] *= 1 if model.is_real else 0.5
    node = np.unique(np.abs(position + shift) if is_real else position, return_inverse=True)[1]
    halved = is_real & (2 * (bins + shift) % per_subband == 0)
    scale = _SCALE * (_SCALE_FREQUENCIES / count) ** _SCALE_EXPONENT
    return Grid(node.reshape(position.shape), share, halved, wraps and not is_real, scale)
