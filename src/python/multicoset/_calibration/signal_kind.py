"""Recognising the signals from which faults cannot be told, however well they fit."""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np

from .._support.checks import Array

_SEGMENT = 1024
# This Kaiser window's sidelobes lie below −100 dB, and its main lobe ends within 5 bins.
_BETA, _LOBE, _NOISE_BANDWIDTH = 14.0, 5, 2.2
_BELOW_SIDELOBES = 1e-9
# A signal is white if the channels' eigenvalues spread by at most this much more than chance gives.
_WHITE_SPREAD = 1.5


class SignalKind(Enum):
    # Skew shows in white noise only if that ends sharply at fs/2, and a converter's own does not.
    WHITE = auto()
    # Weaker lines a whole number of subbands away are coherent with it, and look just like faults.
    LONE_TONE = auto()
    VARIED = auto()


def classify(pieces: Array) -> SignalKind:
    """`pieces` has shape (pieces, q, N), no DC, and about equal gains."""
    from scipy import fft

    count, channels, length = pieces.shape
    size = min(_SEGMENT, length)
    segments = pieces[..., : length // size * size].reshape(count, channels, -1, size)
    spectra = fft.fft(segments * np.kaiser(size, _BETA)).swapaxes(0, 1)
    power = (np.abs(spectra) ** 2).sum(axis=(0, 1, 2))

    def is_white(bins: Array) -> bool:
        kept = spectra[..., bins].reshape(channels, -1)
        values = np.linalg.eigvalsh(kept @ kept.conj().T) + _BELOW_SIDELOBES * power.sum()
        # The Marchenko–Pastur law gives the eigenvalues' range for white noise.
        root = min(0.9, math.sqrt(channels * _NOISE_BANDWIDTH / kept.shape[1]))
        return bool(values[-1] <= _WHITE_SPREAD * ((1 + root) / (1 - root)) ** 2 * values[0])

    if is_white(np.arange(size)):
        return SignalKind.WHITE
    line = (power.argmax() + np.arange(-_LOBE, _LOBE + 1)) % size
    if np.isrealobj(pieces):
        line = np.concatenate([line, -line % size])
    return (
        SignalKind.LONE_TONE if is_white(np.setdiff1d(np.arange(size), line)) else SignalKind.VARIED
    )
