"""Empirical Bayes shrinkage of measured faults, so that a good sampler is left unchanged.

Faults of one kind have a normal prior whose spread is unknown, and may be zero. The spread with the
highest marginal likelihood is chosen, but any other than zero must win by a clear margin. The
correction is the posterior mean: the measurement itself in the directions that it determines well,
and zero in those that it does not.

A frequency response is a Chebyshev series whose terms shrink geometrically, as those of any filter
do. The same rule keeps the series from fitting noise, so it needs no choice of degree.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._support.checks import Array

# The log-likelihood by which faults must beat none. Chance gives that about once in 30,000 times.
MARGIN = 8.0
# Spreads of log gain, or of skew in Nyquist periods. The result hardly depends on their spacing.
_FAULT_SPREADS = np.concatenate([[0], np.geomspace(1e-6, 0.3, 12)])
# The series' degree, and the spreads of its leading terms.
_DEGREE = 16
_SPREADS = np.concatenate([[0], np.geomspace(1e-6, 3, 27)])
# From one term to the next. A pole at fs/2 gives 0.41.
_DECAYS = (0.02, 0.12, 0.3, 0.45, 0.65, 0.85)
_SWEEPS = 3


def shrunk(fisher: Array, score: Array, kinds: int = 1, margin: float = MARGIN) -> Array:
    """Return the correction, given the information and the score at no correction.

    The parameters are in `kinds` runs of equal length, each of which has a spread of its own.
    """
    best, correction = 0.0, np.zeros(len(score))
    for spreads in product(_FAULT_SPREADS, repeat=kinds):
        spread = np.repeat(spreads, len(score) // kinds)
        precision = np.eye(len(score)) + fisher * np.outer(spread, spread)
        mean = spread * np.linalg.solve(precision, spread * score)
        evidence = (score @ mean - np.linalg.slogdet(precision)[1]) / 2
        if (evidence := evidence - margin * np.count_nonzero(spreads)) > best:
            best, correction = evidence, mean
    return correction


def if_significant(values: Array, stderr: Array) -> Array:
    """Return measurements if together they stand out from their errors, and otherwise zeros."""
    from scipy import special

    parts = 2 if np.iscomplexobj(values) else 1
    chance = special.chdtrc(parts * len(values), parts * np.sum(np.abs(values / stderr) ** 2))
    return values * (chance < np.exp(-MARGIN) / 10)


class Series(NamedTuple):
    """Coefficients of T_k(2f/fs): the real parts' and then the imaginary parts'."""

    coefficients: Array  # (q, 2 * terms)
    covariance: Array  # of a row

    def term(self, degree: int, is_imaginary: bool) -> tuple[Array, float]:
        index = degree + is_imaginary * (_DEGREE + 1)
        return self.coefficients[:, index], float(np.sqrt(max(self.covariance[index, index], 0)))

    def response(self, frequencies: Array) -> tuple[Array, Array]:
        """Return the log gains less the gain, phase and skew, and the whole series' errors."""
        basis = chebvander(2 * frequencies, _DEGREE)
        waves = np.hstack([basis, 1j * basis])
        errors = np.sqrt(np.abs(np.einsum("fi,ij,fj->f", waves, self.covariance, waves.conj())))
        waves[:, [0, _DEGREE + 1, _DEGREE + 2]] = 0
        return self.coefficients @ waves.T, errors


def fit_series(
    logs: Array, frequencies: Array, variances: Array, freedom: int, is_real: bool
) -> Series:
    """`logs` is (q, tones), averages 0 over the channels, and holds `freedom` independent rows."""
    design = np.kron(np.eye(2), chebvander(2 * frequencies, _DEGREE))
    observed, noise = np.hstack([logs.real, logs.imag]), np.tile(variances, 2)
    scatter = observed.T @ observed * (freedom + 1) / len(observed)
    errors, whitened = np.sqrt(noise), scatter / np.sqrt(np.outer(noise, noise))
    kinds = _kinds(is_real)
    # A start that is rough could explain everything by one kind, and would stay so.
    chosen = [min(options[-len(_DECAYS) :], key=np.sum) for options in kinds]
    for _ in range(_SWEEPS):
        for i, options in reversed(list(enumerate(kinds))):
            priors = sum(chosen[:i] + chosen[i + 1 :]) + options
            # In units of the noise, a root of the covariance keeps its small eigenvalues.
            roots = design * np.sqrt(priors)[:, None] / errors[:, None]
            vectors, values, _ = np.linalg.svd(roots)
            spectrum = np.ones(vectors.shape[:2])
            spectrum[:, : values.shape[1]] += values**2
            seen = np.einsum("sak,sak->sk", vectors, whitened @ vectors)
            costs = (freedom * np.log(spectrum) + seen / spectrum).sum(axis=1) / 2
            chosen[i] = options[(costs + MARGIN * options.any(axis=1)).argmin()]
    root, weighted = np.sqrt(sum(chosen)), design / errors[:, None]
    coefficients = observed / errors @ _shrunk_inverse(weighted, root)[:, : len(noise)].T
    # The errors allow for gains, phases and skews even where they were shrunk to zero.
    root[[0, _DEGREE + 2] if is_real else [0, _DEGREE + 1, _DEGREE + 2]] = _SPREADS[-1]
    inverse = _shrunk_inverse(weighted, root)
    return Series(coefficients, inverse @ inverse.T)


def _shrunk_inverse(design: Array, spreads: Array) -> Array:
    """Return a root of the posterior covariance, whose first columns map data to coefficients."""
    return np.linalg.pinv(np.vstack([design * spreads, np.eye(len(spreads))])) * spreads[:, None]


def _kinds(is_real: bool) -> list[Array]:
    """Return, for each kind of fault, the coefficients' variances that it may have."""
    degree, is_imaginary = np.tile(np.arange(_DEGREE + 1), 2), np.arange(2 * _DEGREE + 2) > _DEGREE
    # A real filter's log gain has an even real part and an odd imaginary one.
    is_symmetric = degree % 2 == is_imaginary
    gain, phase, skew = (
        (degree == 0) & ~is_imaginary,
        (degree == 0) & is_imaginary,
        (degree == 1) & is_imaginary,
    )
    rest = ~(gain | phase | skew)
    shapes = [
        [gain],
        [skew],
        [(rest & is_symmetric) * decay ** (degree - 2.0) for decay in _DECAYS],
    ]
    if not is_real:
        shapes += [[phase], [(rest & ~is_symmetric) * decay ** (degree - 1.0) for decay in _DECAYS]]
    return [
        np.array([(spread * shape) ** 2 for spread in _SPREADS for shape in kind])
        for kind in shapes
    ]
