"""The paper's method, transcribed into NumPy, with its delay corrected to c/L channel samples."""

import itertools

import numpy as np
import scipy.optimize


def delay_taps(offsets, period, length=32, beta=9.0):
    lag = np.arange(length) - length / 2 + 1 - np.array(offsets)[:, None] / period
    return np.sinc(lag) * np.i0(beta * np.sqrt(1 - (2 * lag / length) ** 2)) / np.i0(beta)


def delayed(y, taps):
    return np.array([np.convolve(row, h, "valid") for row, h in zip(y, taps, strict=True)])


def correlations(z):
    return z @ z.conj().T / z.shape[1]


def psi_tilde(offsets, period):
    lags = [a - b for a, b in itertools.combinations(offsets, 2)]
    m = np.arange(-period // 2 + 1, period // 2 + 1)
    psi = np.exp(-2j * np.pi * np.outer(lags, m) / period)
    return np.vstack([np.ones(period), psi.real, psi.imag])


def u_tilde(r):
    u = np.array([r[a, b] for a, b in itertools.combinations(range(len(r)), 2)])
    return np.concatenate([[np.trace(r).real / len(r)], u.real, u.imag])


def spectrum(y, offsets, period, solver):
    """Return v, whose entry m is the band at minus m·fs/L."""
    u = u_tilde(correlations(delayed(y, delay_taps(offsets, period))))
    psi = psi_tilde(offsets, period)
    return np.linalg.pinv(psi, 1e-10) @ u if solver == "ls" else scipy.optimize.nnls(psi, u)[0]
