"""Fisher scoring in plain NumPy, which the core's likelihood is tested and timed against."""

import numpy as np
from scipy.linalg import lapack

from multicoset import _core
from multicoset._solvers.interface import record_by_record
from multicoset._solvers.model import quadratic_forms, squared_products

_MAX_STEPS = 200
# Noise-free input leaves R̂ singular, so data and model both get this much white noise.
_FLOOR = 1e-10
# Stop once a step is this many standard errors long, all unknowns together.
_STEP_TOLERANCE = 0.03
_STEP_LENGTHS = np.concatenate([0.5 ** np.arange(30, 1, -1), np.linspace(0.3, 3, 28)])


class Whitened:
    """The model as seen after whitening by a positive definite covariance."""

    def __init__(self, model, covariance):
        values, vectors = np.linalg.eigh(covariance)
        self.whitener = (vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1]))).conj().T
        self.steering = self.whitener @ model.steering
        # The Fisher information in one complex snapshot.
        self.gram = squared_products(self.steering, self.steering, model.is_real)

    def whiten(self, matrix):
        return self.whitener @ matrix @ self.whitener.conj().T

    def right_side(self, matrix):
        return quadratic_forms(self.steering, self.whiten(matrix))


def diagonal_loading(covariance):
    """Return the multiple of I that makes a covariance safely positive definite."""
    values = np.linalg.eigvalsh(covariance)
    # Single-precision sums can leave eigenvalues below zero, which shows how large rounding is.
    return max(_FLOOR * values.mean(), -10 * values[0]) * np.eye(len(values))


def solve(model, covariance, snapshots):
    return record_by_record(lambda unit: _score(model, unit, snapshots), model, covariance)


def _score(model, covariance, snapshots):
    floor = diagonal_loading(covariance)
    observed = covariance + floor
    tolerance = max(_STEP_TOLERANCE**2 / snapshots, 1e-10)
    x = _capon_start(model, observed, snapshots)
    target = None
    for _ in range(_MAX_STEPS):
        frame = Whitened(model, model.covariance(x) + floor)
        seen = frame.whiten(observed)
        slope = quadratic_forms(frame.steering, seen - np.eye(len(seen)))
        target = _scoring_target(model, frame.gram, frame.gram @ x + slope, target)
        step = target - x
        if step @ frame.gram @ step <= tolerance:
            return target, True
        length = _best_length(frame.whiten(model.covariance(step)), seen, x, step)
        if length == 0:
            return x, True  # No step lowers the cost by more than rounding.
        x = np.maximum(x + length * step, 0)
    return x, False


def _capon_start(model, observed, snapshots):
    """Start from the minimum-variance beamformer, which already has the right dynamic range."""
    channels = len(observed)
    loading = max(0.0, 1 - snapshots / (2 * channels))
    inverse = np.linalg.inv(observed + loading * np.eye(channels))
    power = model.multiplicity / quadratic_forms(model.steering, inverse)
    return power / power.sum()


def _scoring_target(model, gram, right_side, previous):
    """Solve one step's NNLS, starting from the last step's answer if the constraint matters."""
    if model.is_determined:
        _, free, failed = lapack.dposv(gram, right_side)
        if not failed and free.min() >= 0:
            return free
        if not failed and previous is None:
            previous = np.maximum(free, 0)
    return scaled_nnls(model, gram, right_side, previous)


def scaled_nnls(model, gram, right_sides, start):
    """Scale to a unit diagonal, since whitened unknowns differ by the dynamic range."""
    scale = np.sqrt(gram.diagonal())
    unit = _core.GramMatrix.dense(gram / np.outer(scale, scale), model.rank)
    return unit.nnls(right_sides / scale, None if start is None else start * scale, 1)[0] / scale


def _best_length(change, seen, x, step):
    """Search the line. In the eigenvectors of the whitened change, the cost is a sum of scalars."""
    rates, vectors = np.linalg.eigh(change)
    powers = quadratic_forms(vectors[None], seen)
    shrinking = step < 0
    longest = (x[shrinking] / -step[shrinking]).min(initial=_STEP_LENGTHS[-1])
    lengths = np.append(_STEP_LENGTHS[longest > _STEP_LENGTHS], longest)
    growth = np.maximum(np.outer(lengths, rates), -1 + 1e-15)
    costs = (np.log1p(growth) - powers * growth / (1 + growth)).sum(axis=1)
    return float(lengths[costs.argmin()]) if costs.min() < 0 else 0.0
