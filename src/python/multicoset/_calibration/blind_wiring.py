"""Finding late, inverted and swapped channels from the signals on the air.

With the fitted covariance held, the likelihood of moving one channel is a correlation with what the
others predict of it. That ranks every move at once. The best are then checked by fitting afresh.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .. import _solvers
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._solvers.interface import model_of
from .._support.checks import Array
from .wiring import with_fewest_delayed

# Each move must leave at most this share of the misfit, and all of them together the second. A
# signal's own coherence is not explained so well.
_AFTER_ONE, _AFTER_ALL = 0.99, 0.4
_MOVES_CHECKED = 4


class _Trial(NamedTuple):
    sampler: Calibration
    misfit: float  # the share of the covariances' energy that no spectrum explains
    observed: Array  # (bins, q, q)
    inverse: Array  # of the fitted covariances, with so much noise that only strong emitters count
    shifts: Array  # of the bins, in subbands
    instants: Array  # of the channels, within a period


def rewired(pieces: Array, start: Calibration, workers: int) -> Calibration:
    """Return `start` with the wiring faults that (pieces, q, N) samples with no DC show."""
    pattern, samples = start.pattern, len(pieces) * pieces.shape[-1]
    zoom = 32 if pattern.period <= 128 else 8 if pattern.period <= 512 else 4
    while zoom >= 4 and (samples < 2 * pattern.channels * zoom or pieces.shape[-1] < 8 * zoom):
        zoom //= 2
    if zoom < 4:
        return start
    first = best = _try(pieces, replace(start, dc_offsets=None), zoom, workers)  # type: ignore[arg-type]
    for _ in range(3 * pattern.channels):
        # A swap changes two channels, so it partly mends a fault of either, and must do far better.
        trials = [
            (_try(pieces, sampler, zoom, workers), 1 + swaps)
            for swaps in (False, True)
            for sampler in islice(_moves(best, zoom // 4, swaps), _MOVES_CHECKED)
        ]
        better, _ = max(
            trials, key=lambda t: (best.misfit - t[0].misfit) / t[1] ** 2, default=(best, 1)
        )
        if not better.misfit < _AFTER_ONE * best.misfit:
            break
        best = better
    if not best.misfit < _AFTER_ALL * first.misfit:
        return start
    skews = with_fewest_delayed(pattern, np.array(best.sampler.skews))
    return replace(best.sampler, dc_offsets=start.dc_offsets, skews=tuple(skews))


def _try(pieces: Array, sampler: Calibration, zoom: int, workers: int) -> _Trial:
    front_end = Options(sampler.pattern, calibration=sampler, zoom=zoom).front_end()
    measured = SampleCovariance.of(Block(pieces), front_end, workers, 1)
    observed, model = measured.mean().mean(axis=0), model_of(measured)
    power = observed.diagonal(axis1=1, axis2=2).real.mean()
    observed, white = observed / power, np.eye(sampler.pattern.channels)
    solver, snapshots = _solvers.choose("nnls", sampler.pattern), measured.snapshots * len(pieces)
    fitted = model.covariance(solver.solve_covariances(model, observed, snapshots, workers)[0])
    inverse = np.linalg.inv(fitted + white)
    misfit = np.sum(np.abs(observed - fitted) ** 2) / np.sum(np.abs(observed) ** 2)
    shifts = front_end.bin_positions(measured.is_real) / zoom
    instants = np.array(front_end.true_pattern.offsets)
    return _Trial(sampler, float(misfit), observed, inverse, shifts, instants)


def _moves(trial: _Trial, reach: int, swaps: bool) -> Iterator[Calibration]:
    """Yield samplers with two channels swapped, or else one changed, the most promising first."""
    sampler, _, observed, inverse, shifts, instants = trial
    period, lanes = sampler.pattern.period, np.arange(len(instants))
    own_observed, own_inverse = (np.einsum("kaa->ka", m) for m in (observed, inverse))
    # terms[bin, a, b] couples channel a, put in the place of b, to all the other channels.
    terms = observed @ inverse - own_observed[:, :, None] * inverse
    terms -= observed * own_inverse[:, None, :] * (lanes[:, None] != lanes)
    distances = instants - instants[:, None]
    terms *= np.exp(-2j * np.pi * shifts[:, None, None] * distances / period)
    delays = np.arange(-reach, reach + 1)
    costs = (
        2 * np.tensordot(np.exp(2j * np.pi * np.outer(delays, shifts)), terms, 1).real / len(shifts)
    )
    choice, agreement = np.abs(costs).argmax(axis=0), np.abs(costs).max(axis=0)
    signs = -np.sign(np.take_along_axis(costs, choice[None], 0)[0])

    now = costs[reach].diagonal()
    between = 2 * (observed * inverse.conj()).real.mean(axis=0)
    gains = agreement + agreement.T + now + now[:, None] - 2 * between
    gains[lanes, lanes] = agreement.diagonal() + now
    gains = np.triu(gains, 1) if swaps else np.diag(gains.diagonal())
    for index in np.argsort(-gains, axis=None)[: np.count_nonzero(gains > 1e-9)]:
        one, other = divmod(int(index), len(lanes))
        changes: dict[str, Any] = {
            "gains": np.array(sampler.gains),
            "skews": np.array(sampler.skews),
        }
        for a, b in {(one, other), (other, one)}:
            changes["gains"][a] *= signs[a, b]
            changes["skews"][a] += distances[a, b] - period * delays[choice[a, b]]
        yield replace(sampler, **changes)
