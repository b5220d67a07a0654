"""A solver near its answer, where it is linear and its error can be worked out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._covariance.sample_covariance import simulated_deviations
from .._support.checks import Array
from .model import Model, quadratic_forms, squared_products

# Above this many unknowns, the Gaussian variance is simulated to avoid an L × L matrix.
_LARGEST_EXACT = 2048
# A Gram matrix serves while it inflates no variance by more, which leaves six digits of each.
_LARGEST_INFLATION = 1e9
# A Jacobian can have a million rows, so it is made in blocks of about this many entries.
_BLOCK_ENTRIES = 1 << 22
_EPSILON = np.finfo(float).eps


def is_simulated(model: Model) -> bool:
    return model.size > _LARGEST_EXACT


class Inverse(NamedTuple):
    """The inverse of a Gram matrix, to apply to right sides."""

    apply: Callable[[Array], Array]
    is_delicate: bool = False  # so nearly singular that no product may square its condition number


class Linearised(NamedTuple):
    """A solver near its answer: ``δx = inverse.apply(right_side(δR))``.

    ``right_side(R)[j] = tr(W_j whiten(R))``, where ``W_j = mean(v vᴴ) − shift·I`` over unknown j's
    vectors.
    """

    model: Model
    right_side: Callable[[Array], Array]
    inverse: Inverse
    vectors: Callable[[], Array]
    shift: float
    covariance: Array  # the best guide to the true R
    whiten: Callable[[Array], Array] = np.asarray

    def scatter(self, deviations: Array) -> Array:
        """Return each subband's variance, given deviations of the covariance."""
        return self._squared_powers(self.right_side(deviations))

    def gaussian_variance(self, snapshots: float) -> Array:
        """Return each subband's variance for independent Gaussian snapshots."""
        model = self.model
        if is_simulated(model):
            return self.scatter(simulated_deviations(self.covariance, snapshots))
        vectors, covariance = self.vectors(), self.whiten(self.covariance)
        if self.inverse.is_delicate:
            values, axes = np.linalg.eigh(covariance)
            values = np.maximum(values, 0)
            coloured = (axes * np.sqrt(values)).conj().T @ vectors
            rows = outer_rows(coloured, model.is_real, less=self.shift * values)
            variance = sum(map(self._squared_powers, rows), np.zeros(()))
        else:
            squared = covariance @ covariance
            cross = self.shift * quadratic_forms(vectors, squared)
            moments = squared_products(vectors, covariance @ vectors, model.is_real)
            moments += self.shift**2 * np.trace(squared).real - cross - cross[:, None]
            influence = model.power(self.inverse.apply(np.eye(model.size)))
            variance = np.maximum(((moments @ influence) * influence).sum(axis=0), 0)
        return variance * (2 if model.is_real else 1) / snapshots

    def _squared_powers(self, right_sides: Array) -> Array:
        return (self.model.power(self.inverse.apply(right_sides)) ** 2).sum(axis=0)


def outer_rows(
    vectors: Array, is_real: bool, *, diagonal: float = 1.0, less: Array | None = None
) -> Iterator[Array]:
    """Yield the rows of J, whose column j lists the matrix ``mean(v vᴴ)`` of unknown j's vectors.

    The coordinates are real and orthonormal, so JᵀJ is `squared_products`. Each matrix first has
    `less` taken from its diagonal, which is then multiplied by `diagonal`.
    """
    _, channels, size = vectors.shape
    squares = np.mean(vectors.real**2 + vectors.imag**2, axis=0)
    rows = [diagonal * (squares if less is None else squares - less[:, None])]
    first, second = np.triu_indices(channels, 1)
    pairs = max(size, _BLOCK_ENTRIES // size)
    for start in range(0, max(len(first), 1), pairs):
        a, b = first[start : start + pairs], second[start : start + pairs]
        products = math.sqrt(2) * np.mean(vectors[:, a] * vectors[:, b].conj(), axis=0)
        rows += [products.real] if is_real else [products.real, products.imag]
        yield np.concatenate(rows)
        rows = []


def inverse_on(support: Array, gram: Array, jacobian: Iterable[Array], rank: int) -> Inverse:
    """Invert G = JᵀJ within a support, given that part of G, and blocks of the rows of J.

    A direction that the data barely determine has a huge error, so none is dropped for being weak.
    Only those beyond `rank`, which no data could determine, are left out. Forming G squares J's
    condition number, so a nearly singular one is factored from J instead.
    """
    from scipy.linalg import lapack

    scale, size = np.sqrt(gram.diagonal()), len(support)
    factor, failed = lapack.dpotrf(gram / np.outer(scale, scale))
    root = factor if failed else lapack.dtrtri(factor)[0]
    is_delicate = failed or rank < size or not (root**2).sum(axis=1).max() < _LARGEST_INFLATION
    if is_delicate:
        factor = np.zeros((size, size))
        for rows in jacobian:
            factor = np.linalg.qr(np.concatenate([factor, rows[:, support] / scale]), mode="r")
        if rank < size:
            _, values, axes = np.linalg.svd(factor)
            root = axes[:rank].T / np.maximum(values[:rank], _EPSILON)
        else:
            pivots = factor.diagonal()
            np.fill_diagonal(factor, np.where(np.abs(pivots) > _EPSILON, pivots, _EPSILON))
            root = lapack.dtrtri(factor)[0]
    root = root / scale[:, None]

    def apply(right_side: Array) -> Array:
        x = np.zeros_like(right_side)
        x[..., support] = right_side[..., support] @ root @ root.T
        return x

    return Inverse(apply, bool(is_delicate))
