"""A band's waveform from the full-rate signal, by one FFT."""

import numpy as np
from scipy import fft


def baseband(x, band, rate, fs=1.0):
    frequencies, step = fft.fftfreq(len(x), 1 / fs), round(fs / rate)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    z = fft.ifft(fft.fft(x.astype(complex)) * inside)[::step]
    return z * np.exp(-1j * np.pi * sum(band) * np.arange(len(z)) / rate)


def snr(z, clean):
    """In decibels, with no gain, phase or delay fitted."""
    return 10 * np.log10(np.sum(np.abs(clean) ** 2) / np.sum(np.abs(z - clean) ** 2))


def middle(z):
    """Leave out the ends, where the band filter rings."""
    return z[len(z) // 4 : -len(z) // 4]
