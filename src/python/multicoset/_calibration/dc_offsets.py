"""Telling DC offsets from the signal's own part in the channels' means.

A line at the centre of any subband, DC included, is constant in every channel, and noise near those
frequencies moves the means too. So the means are modelled as the sum of three Gaussian parts: the
converters' offsets, of one unknown spread; a few lines, each along its subband's steering vector;
and noise of known covariance. The likeliest model is chosen, and only its offsets are removed.
"""

from __future__ import annotations

import math

import numpy as np

from .._sampler import lags
from .._sampler.calibration import Calibration
from .._support.checks import Array
from .capture import Converters
from .shrinkage import MARGIN

# The log-likelihood that a line must gain, beyond the log of the number of places it could be.
# Offsets are then taken for a line about once in a thousand times.
_LINE_MARGIN = 5.0
_SPREADS_TRIED = 16
# The means' noise is measured from this many FFT lines for each channel, on either side of DC.
_LINES_PER_CHANNEL = 4


def mean_noise(pieces: Array) -> Array:
    """Return the covariance of the means of (pieces, q, N) samples, from FFT lines beside DC."""
    from scipy import fft

    lines = fft.fft(np.hstack(list(pieces)), norm="forward")
    channels, length = lines.shape
    reach = min(_LINES_PER_CHANNEL * max(channels, 8), (length - 1) // 2)
    near = np.hstack([lines[:, 1 : reach + 1], lines[:, -reach:]])
    products = near @ near.conj().T
    if reach < channels:  # too few lines to show the covariance's shape
        return np.diag(products.diagonal()) / (2 * reach)
    return products / (2 * reach - channels)  # which makes the inverse unbiased


def dc_offsets(
    means: Array, noise: Array, sampler: Calibration, converters: Converters
) -> tuple[Array, Array]:
    """Return the offsets in `means` and their standard errors. `noise` is the means' covariance."""
    period, channels = sampler.pattern.period, len(means)
    bands = lags.signed_bands(period)
    instants = np.add(sampler.pattern.offsets, sampler.skews)
    lines = np.array(sampler.gains)[:, None] * lags.steering(period, instants, bands)
    lines = lines * sampler._response(bands / period)
    sharing = converters.members @ converters.members.T
    size = np.mean(np.abs(means) ** 2)
    noise = noise + 1e-12 * max(size, noise.diagonal().real.max()) * np.eye(channels)
    # Real means have half the degrees of freedom, so the costs below count them twice.
    weight = 2 if np.isrealobj(means) else 1
    penalties = _LINE_MARGIN + math.log(period) * (bands != 0)
    penalties[2 * bands % period == 0] *= weight  # any other real line is a pair, and counts twice

    def fit_with(variance: float) -> tuple[float, float, Array]:
        cost, inverse = _with_lines(means, noise + variance * sharing, lines, penalties)
        return cost + weight * MARGIN * (variance > 0), variance, inverse

    least = np.linalg.eigvalsh(noise)[0]
    variances = np.geomspace(least, max(size, least), _SPREADS_TRIED)
    _, variance, inverse = min(map(fit_with, [0.0, *variances]), key=lambda found: found[0])
    if not variance:
        pooled = converters.pooling @ noise @ converters.pooling
        return np.zeros_like(means), np.sqrt(pooled.diagonal().real)
    prior = variance * sharing
    offsets = prior @ inverse @ means
    errors = np.sqrt(np.maximum((prior - prior @ inverse @ prior).diagonal().real, 0))
    return offsets.real if np.isrealobj(means) else offsets, errors


def _with_lines(
    means: Array, covariance: Array, lines: Array, penalties: Array
) -> tuple[float, Array]:
    """Add lines greedily. Returns the negative log-likelihood and the inverse covariance."""
    inverse = np.linalg.inv(covariance)
    cost = np.linalg.slogdet(covariance)[1] + (means.conj() @ inverse @ means).real
    for _ in range(len(means) // 2):
        beams = inverse @ lines
        norms = np.maximum((lines.conj() * beams).sum(axis=0).real, np.finfo(float).tiny)
        excess = np.maximum(np.abs(means.conj() @ beams) ** 2 / norms, 1)
        gains = excess - 1 - np.log(excess) - penalties
        if gains[best := gains.argmax()] <= 0:
            break
        cost -= gains[best]
        beam = beams[:, best]
        inverse = inverse - np.outer(beam, beam.conj()) * (1 - 1 / excess[best]) / norms[best]
    return float(cost), inverse
