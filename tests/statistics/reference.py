"""The delta method in plain NumPy, from the pseudo-inverse of a dense Jacobian."""

import numpy as np

from tests.likelihood_reference import Whitened, diagonal_loading
from tests.paper_reference import u_tilde


def _numbers(matrix):
    return matrix.astype(complex).view(float).ravel()


class Linearised:
    """The likelihood fits the whitened entries of R, and least squares the paper's ũ."""

    def __init__(self, model, solver, x, covariance, support=None):
        self.model, self.covariance, self.listed = model, covariance, u_tilde
        units = np.eye(model.size)[slice(None) if support is None else support]
        if solver == "ml":
            self.covariance = model.covariance(x)
            frame = Whitened(model, self.covariance + diagonal_loading(covariance))
            self.listed = lambda matrix: _numbers(frame.whiten(matrix))
            # Whitening each vector keeps the digits that whitening its outer product would lose.
            columns = [(frame.steering @ unit).T for unit in units]
            jacobian = np.array([_numbers(v @ v.conj().T / v.shape[1]) for v in columns])
        else:
            jacobian = np.array([u_tilde(model.covariance(unit)) for unit in units])
        norms = np.linalg.norm(jacobian, axis=1)[:, None]
        self.influence = np.linalg.pinv(jacobian / norms) @ (model.power(units) / norms)

    def changes(self, deviations):
        return np.array([self.listed(matrix) for matrix in deviations]) @ self.influence

    def gaussian_variances(self):
        """One snapshot's deviation is R^½ E R^½, where E has independent entries."""
        values, vectors = np.linalg.eigh(self.covariance)
        root, basis = (vectors * np.sqrt(np.maximum(values, 0))).T, []
        for a, b in zip(*np.triu_indices(len(root)), strict=True):
            outer = np.outer(root[a], root[b].conj()) / (2 if a == b else np.sqrt(2))
            basis.append(outer + outer.conj().T)
            if a != b and not self.model.is_real:
                basis.append(1j * (outer - outer.conj().T))
        return (self.changes(basis) ** 2).sum(axis=0) * (2 if self.model.is_real else 1)
