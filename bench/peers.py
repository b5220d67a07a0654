"""What a careful NumPy user would write in multicoset's place."""

from functools import partial

import numpy as np
import scipy.fft
import scipy.optimize
import scipy.signal

import multicoset as mc

TAPS = 32


def plain_taps(pattern, dtype=np.float32):
    """The plain bank's kernels. It computes 7/8 of the outputs that the default bank does."""
    return mc.FilterBank.plain(TAPS).coefficients(pattern)[:, 0, ::-1].astype(dtype)


def overlap_add(y, taps):
    z = scipy.signal.oaconvolve(y, taps, "valid", axes=1)
    return z @ z.conj().T


def toeplitz(taps, width):
    """Return the two matrices that filter `width` samples and the next ones' first 32."""
    matrices = np.zeros((len(taps), width + TAPS, width), taps.dtype)
    for output in range(width):
        matrices[:, output : output + TAPS, output] = taps[:, ::-1]
    return matrices[:, :width].copy(), matrices[:, width:].copy()


def blocked_products(y, matrices, block):
    """The filter as matrix products on views of y, block by block in cache."""
    own, following = matrices
    channels, width = len(y), own.shape[-1]
    total = 0
    for start in range(0, y.shape[1] - width, block):
        rows = min(block + width, y.shape[1] - start) // width
        stack = y[:, start : start + rows * width].reshape(channels, rows, width)
        z = stack[:, :-1] @ own
        z += stack[:, 1:, :TAPS] @ following
        z = z.reshape(channels, -1)
        total = total + z @ z.T
    return total


def matrix_product(multiply_adds, side=1024):
    """Return an sgemm of about this many multiply-adds, and their exact number.

    The name of the BLAS kernel heads the summary. If it is older than the processor, see whether
    OPENBLAS_CORETYPE is set.
    """
    rng = np.random.default_rng(0)
    a = rng.standard_normal((max(side, round(multiply_adds / side**2)), side), np.float32)
    b = rng.standard_normal((side, side), np.float32)
    return partial(np.matmul, a, b, out=np.empty_like(a)), a.size * side


def measurements(covariance, pairs):
    upper = covariance[pairs]
    return np.concatenate([[covariance.diagonal().real.mean()], upper.real, upper.imag])


def prototype(y, taps, matrix, pairs, convolve):
    """The paper, from samples to NNLS."""
    z = convolve(y, taps)
    return scipy.optimize.nnls(matrix, measurements(z @ z.T / z.shape[1], pairs))[0]
