"""A history for periods that are too long for the tile solver, from the record's stretches."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._covariance.sample_covariance import SampleCovariance
from .._solvers.interface import Solver, model_of
from .._support.checks import Array
from . import records
from .watching import History

# Least squares nulls nothing, so a frequency errs as if it held this times all power, over q.
_FOLDED = 2


def watched_afterwards(
    measured: SampleCovariance, solver: Solver, false_alarm: float, workers: int
) -> tuple[History, Array]:
    """Return the history, and the transmissions in it."""
    model, weights, is_real = model_of(measured), np.asarray(measured.weights), measured.is_real
    looks = weights * measured.snapshots / weights.sum()
    means = np.moveaxis(measured.sums / weights[:, None, None], -3, 0)
    rows = measured.arrange(
        model.power(solver.solve_covariances(model, means, looks[0], workers)[0])
    )
    count, unit = rows.shape[1], rows.max() or 1.0
    folded = _FOLDED * rows.sum(axis=1, keepdims=True) / (means.shape[-1] * measured.front_end.zoom)
    # A power of exactly zero stands for digital silence.
    images = np.broadcast_arrays(np.maximum(rows, 1e-9 * folded), rows + folded, folded)
    first, edges = count // 2 * is_real, measured.edges_in_samples()
    watch = _core.Watch(count, len(rows), count, first, count - first, false_alarm)
    found = watch.add(np.array(images) / unit, edges, looks, True)
    steps = np.arange(count) - count // 2
    nodes = np.abs(steps) if is_real else steps + count // 2
    background = unit * watch.background().take(nodes, axis=1, mode="clip")
    history = History(edges, rows, np.zeros(rows.shape), rows.max(axis=0), *background)
    return history, records.from_core(found, first - count // 2, count, unit, is_real)
