"""Errors from a QR factorisation of the model's Jacobian J.

The core works from the normal equations JᵀJ, which square J's condition number. This serves where
those are singular or nearly so: when only some unknowns may vary, or the data barely determine one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.checks import Array
from .model import Model

# A Jacobian can have a million rows, so it is made in blocks of about this many entries.
_BLOCK_ENTRIES = 1 << 22
_EPSILON = np.finfo(float).eps


class Jacobian:
    """Column j lists the matrix ``mean(v vᴴ)`` of unknown j's `vectors`, for j in `support`.

    The entries on its diagonal are weighted by `diagonal`. A direction that the data barely
    determine has a huge error, so none is dropped for being weak. Only those beyond the model's
    rank, which no data could determine, are left out.
    """

    def __init__(self, model: Model, vectors: Array, support: Array, diagonal: float = 1.0) -> None:
        from scipy.linalg import lapack

        self._vectors, self._is_real, size = vectors[..., support], model.is_real, len(support)
        factor: Any = np.zeros((size, size))
        for rows in _rows(self._vectors, model.is_real, diagonal, np.zeros(1)):
            factor = np.linalg.qr(np.concatenate([factor, rows]), mode="r")
        norms = np.linalg.norm(factor, axis=0)
        factor /= norms
        if model.rank < size:
            _, values, axes = np.linalg.svd(factor)
            root = axes[: model.rank].T / np.maximum(values[: model.rank], _EPSILON)
        else:
            pivots = factor.diagonal()
            np.fill_diagonal(factor, np.where(np.abs(pivots) > _EPSILON, pivots, _EPSILON))
            root = lapack.dtrtri(factor)[0]
        # (JᵀJ)⁺ stays in two factors, since their product would lose the small eigenvalues.
        self._root = root / norms[:, None]
        self._powers = model.power(self._root.T @ (support[:, None] == np.arange(model.size)))

    def powers(self, right_sides: Array) -> Array:
        """Return the subbands' powers for ``x = (JᵀJ)⁺ h``."""
        return right_sides @ self._root @ self._powers

    def gaussian_variances(self, covariance: Array, shift: float = 0.0) -> Array:
        """Return each subband's variance for one snapshot, if ``h = vᴴRv − shift·tr R``."""
        values, axes = np.linalg.eigh(covariance)
        values = np.maximum(values, 0)
        coloured = (axes * np.sqrt(values)).conj().T @ self._vectors
        blocks = _rows(coloured, self._is_real, 1.0, shift * values)
        variances = sum(((self.powers(rows) ** 2).sum(axis=0) for rows in blocks), np.zeros(()))
        return variances * (2 if self._is_real else 1)


def _rows(vectors: Array, is_real: bool, diagonal: float, less: Array) -> Iterator[Array]:
    """Yield blocks of ``mean(v vᴴ) − diag(less)``, in real orthonormal coordinates."""
    _, channels, size = vectors.shape
    yield diagonal * (np.mean(vectors.real**2 + vectors.imag**2, axis=0) - less[:, None])
    first, second = np.triu_indices(channels, 1)
    pairs = max(size, _BLOCK_ENTRIES // size)
    for start in range(0, len(first), pairs):
        a, b = first[start : start + pairs], second[start : start + pairs]
        products = math.sqrt(2) * np.mean(vectors[:, a] * vectors[:, b].conj(), axis=0)
        yield products.real if is_real else np.concatenate([products.real, products.imag])
