"""Zoom's sums in NumPy and double precision, as the release computed them."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def zoom_sums(y, pattern, zoom, edges, calibration=None):
    """Return (..., bins, segments, q, q), for samples that start at group edges[0]."""
    is_real = not np.iscomplexobj(y)
    y = y.astype(float if is_real else complex)
    offsets, gains = np.array(pattern.offsets, float), np.ones(pattern.channels)
    if calibration:
        y = y - np.array(calibration.dc_offsets)[:, None]
        offsets, gains = offsets + calibration.skews, np.array(calibration.gains)
    delays = offsets / pattern.period
    phases = 1 if pattern.channels == pattern.period else 8
    span, stride = zoom + (phases > 1), zoom - zoom // 2

    groups = np.arange(edges[0], edges[-1])
    times = np.arange(span) + delays[:, None, None] - groups[:, None] % phases / phases
    hann = np.sin(np.pi * np.clip(times / zoom, 0, 1)) ** 2
    windowed = sliding_window_view(y, span, axis=-1)[..., ::stride, :][..., : len(groups), :] * hann
    windowed *= np.sqrt(8 / 3) / (zoom * gains[:, None, None])
    if span > zoom:
        windowed[..., 0] += windowed[..., -1]  # the FFT's phase repeats after `zoom`
    spectra = (np.fft.rfft if is_real else np.fft.fft)(windowed[..., :zoom])
    frequencies = (np.fft.rfftfreq if is_real else np.fft.fftfreq)(zoom)
    z = np.moveaxis(spectra * np.exp(-2j * np.pi * delays[:, None, None] * frequencies), -1, -3)
    parts = (z[..., first - edges[0] : stop - edges[0]] for first, stop in pairwise(edges))
    return np.stack([part @ part.conj().swapaxes(-1, -2) for part in parts], axis=-3)
