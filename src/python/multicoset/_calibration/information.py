"""What one covariance says about gains and skews, once the spectrum has explained what it can.

The parameters are each channel's log gain, then each one's skew, and perhaps each one's phase.
Parameter (k, a) changes the covariance R by ``e_a e_aᵀ M_k`` plus its conjugate transpose. For
gains M is R itself, and for phases jR. For skews it is the sum that gives R, with each term
multiplied by 2πj times its frequency. With Q = R⁻¹, one snapshot's Fisher information is
``tr(Q R_i Q R_j)``, and the score is ``tr(Q R_i Q (R̂ − R))``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._solvers.model import Model
from .._support.checks import Array

# White noise of this relative power is added to the model, which the solver may leave singular.
_LOADING = 1e-10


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
