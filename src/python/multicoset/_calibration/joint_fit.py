"""Fitting gains and skews together with the spectrum, by maximum likelihood.

Each round corrects the samples with the faults found so far, solves every zoom bin for its powers,
and takes one Gauss–Newton step in the faults. The model assumes a stationary Gaussian signal, which
real ones are not. So a bin counts for less the worse it fits, and the errors are widened to allow
for the scatter between stretches of the capture, and for coherence that no fault explains.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _solvers
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._solvers.interface import model_of
from .._support.checks import Array
from .information import information

# Their scatter gives a variance to a quarter, and better once the parameters are averaged.
STRETCHES = 32
# Errors of 1% take three rounds, and the largest skews that can be pulled in about ten.
_MOST_ROUNDS = 24
# Stop once a step is this many standard errors long, for each parameter.
_STEP_TOLERANCE = 0.3
# No step changes a log gain, or a skew in Nyquist periods, by more: half a radian at fs/2.
_LONGEST_STEP = 0.15
# A prior of this spread holds the parameters of which the scene says nothing.
_PRIOR_SPREAD = 0.1
# White noise of this relative power is added to every bin, so that in a signal with no noise the
# windows' far sidelobes do not count as evidence.
_FLOOR = 1e-9
# The signal's own coherence can be alike in every bin, so misfit is not taken to average out over
# them. It also resembles a fault more than noise does, which this factor allows for. Set by
# judgement; examples/calibration.py shows how the errors then compare with the truth.
_COHERENCE_FACTOR = 2


class Fit(NamedTuple):
    """The likelihood of the parameters, as a Gaussian."""

    peak: Array
    fisher: Array
    misfit: float  # per spare equation, which is 1 if the model holds
    converged: bool


class _Slope(NamedTuple):
    """The likelihood near one point, with each bin weighted by how well it fits."""

    score: Array
    curvature: Array
    fisher: Array
    misfit: float
    widening: float  # of the variances that `fisher` implies


class JointFit:
    """`pieces` has shape (pieces, q, N) and no DC.

    The parameters are changes from `start`, as coefficients of `basis`: first of the log gains,
    then of the skews, and then, with three `kinds`, of the phases.
    """

    def __init__(
        self, pieces: Array, start: Calibration, basis: Array, workers: int, kinds: int
    ) -> None:
        self._block, self._start, self._workers = Block(pieces), start, workers
        self.kinds, self.basis = kinds, np.kron(np.eye(kinds), basis)
        self._prior = np.eye(self.basis.shape[1]) / _PRIOR_SPREAD**2
        self._solver = _solvers.choose("ml", start.pattern)
        self._samples = len(pieces) * self._block.length
        self._zoom = _zoom(start.pattern.period, start.pattern.channels, self._samples)

    def sampler(self, point: Array) -> Calibration:
        """Return the faults that the parameters stand for."""
        start = self._start
        log_gains, skews, *phases = np.split(self.basis @ point, self.kinds)
        gains = start.gains * np.exp(log_gains + 1j * phases[0] if phases else log_gains)
        gains *= np.abs(start.gains).mean() / np.abs(gains).mean()
        wiring = np.round(start.skews) * (np.abs(start.skews) > 1)
        skews = np.clip(start.skews + skews, wiring - 1, wiring + 1)
        shapes: dict[str, Any] = {"images": start.images, "responses": start.responses}
        return Calibration(start.pattern, gains, None, skews, **shapes)

    def run(self) -> Fit:
        point: Array = np.zeros(len(self._prior))
        step = point
        for _ in range(_MOST_ROUNDS):
            point = point + step / max(1, np.abs(self.basis @ step).max() / _LONGEST_STEP)
            slope = self._measure(point)
            held = slope.curvature + self._prior
            step = np.linalg.solve(held, slope.score - self._prior @ point)
            if converged := bool(step @ slope.curvature @ step <= _STEP_TOLERANCE**2 * len(step)):
                break
        peak = point + np.linalg.solve(held, slope.score)
        return Fit(peak, slope.fisher / slope.widening, slope.misfit, converged)

    def _measure(self, point: Array) -> _Slope:
        sampler, zoom, is_real = self.sampler(point), self._zoom, self._block.is_real
        front_end = Options(sampler.pattern, calibration=sampler, zoom=zoom).front_end()
        stretches = math.ceil(STRETCHES / len(self._block.array))
        measured = SampleCovariance.of(self._block, front_end, self._workers, stretches)
        observed, deviations = _pooled(measured)
        windows = measured.snapshots * len(measured.sums)
        model = model_of(measured)
        powers, _ = self._solver.solve_covariances(model, observed, windows, self._workers)

        # Neighbouring bins overlap, so together they are worth the samples and not the windows.
        snapshots = self._samples / zoom
        shifts = np.fft.rfftfreq(zoom) if is_real else np.fft.fftfreq(zoom)
        bins = [
            information(model, *each, snapshots, self.kinds)
            for each in zip(powers, shifts, observed, deviations, strict=True)
        ]
        scores, curvatures, fishers, scatters, norms, spare = map(np.array, zip(*bins, strict=True))
        misfits = windows * norms / np.maximum(spare, 1)
        trust = snapshots / np.maximum(misfits, 1)
        if is_real:  # these bins are their own mirror images
            trust[[0, -1]] /= 2
        fishers = trust[:, None, None] * (self.basis.T @ fishers @ self.basis)
        fisher = _non_negative(fishers.sum(axis=0))

        covariance = np.linalg.inv(fisher + self._prior)
        shares = np.maximum((fishers * covariance).sum(axis=(1, 2)), 1e-12)
        misfit = max(1.0, float(np.average(misfits, weights=shares)))
        scatter = np.tensordot(trust, scatters, 1) @ self.basis
        for_scatter = np.sum(scatter @ covariance * scatter) / max(shares.sum(), 1)
        for_coherence = (1 + _COHERENCE_FACTOR * len(bins) * (misfit - 1)) / misfit
        return _Slope(
            trust @ scores @ self.basis,
            _non_negative(self.basis.T @ np.tensordot(trust, curvatures, 1) @ self.basis),
            fisher,
            misfit,
            float(max(for_scatter, for_coherence)),
        )


def _zoom(period: int, channels: int, samples: int) -> int:
    """More bins part the emitters better, but each needs samples of its own, and a solve."""
    zoom = 8 if period <= 128 else 4 if period <= 512 else 2
    while zoom > 2 and samples < 4 * channels * zoom:
        zoom //= 2
    return zoom


def _pooled(measured: SampleCovariance) -> tuple[Array, Array]:
    """Return each bin's covariance over all the pieces, and each stretch's pull on it."""
    sums = np.concatenate(measured.sums, axis=-3)  # (bins, stretches, q, q)
    weights = np.tile(measured.weights, len(measured.sums))
    observed = sums.sum(axis=1) / weights.sum()
    deviations = (sums - weights[:, None, None] * observed[:, None]) / weights.sum()
    floor = _FLOOR * observed.diagonal(axis1=1, axis2=2).real.mean()
    return observed + floor * np.eye(observed.shape[-1]), deviations


def _non_negative(matrix: Array) -> Array:
    """Remove the negative eigenvalues that rounding leaves where there is no information."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) @ vectors.T
