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
from .._solvers.model import Model
from .._support.checks import Array

# Their scatter gives a variance to a quarter, and better once the parameters are averaged.
STRETCHES = 32
# Errors of 1% take three rounds, and the largest skews that converge about ten.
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
# them. It also resembles a fault more than noise does, which this factor allows for.
# examples/calibration.py compares the resulting errors with the truth.
_COHERENCE_FACTOR = 2
# White noise of this relative power is added to the model, which the solver may leave singular.
_LOADING = 1e-10


class Fit(NamedTuple):
    """The likelihood of the parameters, as a Gaussian."""

    peak: Array
    fisher: Array
    misfit: float  # per spare equation, which is 1 if the model holds
    converged: bool


class _Derivatives(NamedTuple):
    """The likelihood near one point, with each bin weighted by how well it fits."""

    score: Array
    curvature: Array
    fisher: Array
    misfit: float
    inflation: float  # of the variances that `fisher` implies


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
            local = self._measure(point)
            held = local.curvature + self._prior
            step = np.linalg.solve(held, local.score - self._prior @ point)
            if converged := bool(step @ local.curvature @ step <= _STEP_TOLERANCE**2 * len(step)):
                break
        peak = point + np.linalg.solve(held, local.score)
        return Fit(peak, local.fisher / local.inflation, local.misfit, converged)

    def _measure(self, point: Array) -> _Derivatives:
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
        weights = snapshots / np.maximum(misfits, 1)
        if is_real:  # these bins are their own mirror images
            weights[[0, -1]] /= 2
        fishers = weights[:, None, None] * (self.basis.T @ fishers @ self.basis)
        fisher = _non_negative(fishers.sum(axis=0))

        covariance = np.linalg.inv(fisher + self._prior)
        shares = np.maximum((fishers * covariance).sum(axis=(1, 2)), 1e-12)
        misfit = max(1.0, float(np.average(misfits, weights=shares)))
        scatter = np.tensordot(weights, scatters, 1) @ self.basis
        by_scatter = np.sum(scatter @ covariance * scatter) / max(shares.sum(), 1)
        by_coherence = (1 + _COHERENCE_FACTOR * len(bins) * (misfit - 1)) / misfit
        return _Derivatives(
            weights @ scores @ self.basis,
            _non_negative(self.basis.T @ np.tensordot(weights, curvatures, 1) @ self.basis),
            fisher,
            misfit,
            float(max(by_scatter, by_coherence)),
        )


def _zoom(period: int, channels: int, samples: int) -> int:
    """More bins separate the emitters better, but each needs samples of its own, and a solve."""
    zoom = 8 if period <= 128 else 4 if period <= 512 else 2
    while zoom > 2 and samples < 4 * channels * zoom:
        zoom //= 2
    return zoom


def _pooled(measured: SampleCovariance) -> tuple[Array, Array]:
    """Return each bin's covariance over all the pieces, and each stretch's deviation from it."""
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


class Information(NamedTuple):
    """For one snapshot. The powers are eliminated, by a Schur complement."""

    score: Array
    curvature: Array  # if powers at zero stay there, which gives the step
    fisher: Array  # if every power is free, which gives cautious errors
    scatter: Array  # the scores of the deviations, with every power free
    misfit: float  # ‖R^(−1/2) (R̂ − R) R^(−1/2)‖²
    spare_equations: int


def information(
    model: Model,
    powers: Array,
    shift: float,
    observed: Array,
    deviations: Array,
    snapshots: float,
    kinds: int,
) -> Information:
    """Linearise about the fitted `powers`, for a bin `shift` subbands from the subbands' centres.

    The parameters are each channel's log gain, then each one's skew, and perhaps each one's phase.
    Parameter (k, a) changes the covariance R by ``e_a e_aᵀ M_k`` plus its conjugate transpose. For
    gains M is R itself, and for phases jR. For skews it is the sum that gives R, with each term
    multiplied by 2πj times its frequency. With Q = R⁻¹, one snapshot's Fisher information is
    ``tr(Q R_i Q R_j)``, and the score is ``tr(Q R_i Q (R̂ − R))``.

    Powers of either sign could mimic most skews, but a power cannot fall by more than it holds. So
    each gets a prior as wide as the most that it can be, 1/(aᴴQa). That is a ridge of 1/snapshots.
    """
    channels, period = model.pattern.channels, model.pattern.period
    frequencies = (model.bands + shift) / period
    if model.pattern.is_integer:  # one column then serves both ends of the band
        frequencies -= np.round(frequencies)
    shares = model.steering * (powers / len(model.steering))
    adjoint = model.steering.conj().swapaxes(1, 2)
    fitted = (shares @ adjoint).sum(axis=0)
    by_skew = (shares * 2j * np.pi * frequencies[:, None] @ adjoint).sum(axis=0)
    rates = np.array([fitted, by_skew, 1j * fitted][:kinds])
    inverse = np.linalg.inv(
        fitted + _LOADING * np.trace(observed).real / channels * np.eye(channels)
    )

    left = rates @ inverse
    own = np.einsum("kab,lba->kalb", left, left)
    own += np.einsum("klab,ba->kalb", left[:, None] @ rates.conj().swapaxes(1, 2), inverse)
    among_faults = 2 * own.real.reshape(kinds * channels, -1)
    beams = inverse @ model.steering
    between = 2 * (beams.conj() * (rates[:, None] @ beams)).real.mean(axis=1)
    among_powers = (np.abs(adjoint[:, None] @ beams) ** 2).mean(axis=(0, 1))
    norms = np.sqrt(among_powers.diagonal())
    between = between.reshape(kinds * channels, -1) / norms
    among_powers = among_powers / np.outer(norms, norms) + np.eye(model.size) / snapshots

    changes = np.concatenate([[observed - fitted], deviations])
    fault_scores = 2 * np.einsum("kab,sba->ska", left, changes @ inverse).real
    fault_scores = fault_scores.reshape(len(changes), -1)
    power_scores = (beams.conj() * (changes[:, None] @ beams)).real.sum(axis=2).mean(axis=1) / norms

    def eliminated(free: Array) -> tuple[Array, Array]:
        explained = np.linalg.solve(among_powers[np.ix_(free, free)], between[:, free].T)
        scores = fault_scores - power_scores[:, free] @ explained
        return among_faults - between[:, free] @ explained, scores

    curvature, scores = eliminated(np.flatnonzero(powers))
    fisher, free_scores = eliminated(np.arange(model.size))
    residual = inverse @ changes[0]
    misfit = float((residual * residual.T).sum().real)
    spare = channels**2 - min(model.rank, int(np.count_nonzero(powers)))
    return Information(scores[0], curvature, fisher, free_scores[1:], misfit, spare)
