"""An observation for periods that are too long for the tile solver, from the record's stretches."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._covariance.sample_covariance import SampleCovariance
from .._solvers.interface import Solver, model_of
from .._tiles.solver import TileGrid
from . import records
from .observer import Observation, observation_of

# Least squares nulls nothing, so a frequency errs as if it held this times all power, over q.
_FOLDED = 2


def observed_afterwards(
    measured: SampleCovariance, solver: Solver, false_alarm: float, workers: int
) -> Observation:
    model, weights, zoom = model_of(measured), np.asarray(measured.weights), measured.front_end.zoom
    looks = weights * measured.snapshots / weights.sum()
    means = np.moveaxis(measured.sums / weights[:, None, None], -3, 0)
    unknowns = solver.solve_covariances(model, means, looks[0], workers)[0]
    rows = measured.arrange(model.power(unknowns))
    grid, unit = TileGrid(rows.shape[1], measured.is_real), rows.max() or 1.0
    folded = _FOLDED * rows.sum(axis=1, keepdims=True) / (means.shape[-1] * zoom) / unit
    rows = rows[:, (np.arange(grid.nodes) + grid.lowest + grid.count // 2) % grid.count] / unit
    # NNLS sets much of the floor to zero, so the mean of the weaker half of the band stands in.
    floor = np.maximum(np.median(rows, axis=1, keepdims=True), folded / grid.count / _FOLDED / 100)
    frames = _core.TileFrames(np.maximum(rows, floor), np.broadcast_to(folded, rows.shape), looks)
    frames.set_times(edges := measured.edges_in_samples(), edges[:-1])
    history = _core.History(grid.nodes, len(rows), np.inf)
    history.add(frames, 1)
    detector = _core.Detector(
        grid.nodes, grid.lowest, zoom, zoom, grid.is_real, false_alarm, 2 * len(rows)
    )
    ((*_, found),) = detector.add(frames, workers) + detector.peek(workers)
    found = records.from_core(found, grid, unit)
    return observation_of(history, grid, float(edges[1]), unit, frames.silence())._replace(
        transmissions=found
    )
