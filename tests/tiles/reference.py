"""A plain NumPy solver of tiles, which fits each frame alone. The benchmarks time it too."""

import numpy as np

ZOOM, WINDOWS, ROUNDS = 8, 8, 24


def channel_spectra(y, pattern):
    """Return (frames, bins, q, windows): each channel's windowed DFT, at its true sample times."""
    times = np.arange(ZOOM) + np.array(pattern.offsets)[:, None] / pattern.period
    windows = np.lib.stride_tricks.sliding_window_view(y, ZOOM, axis=1)[:, :: ZOOM // 2]
    windows = windows[:, : windows.shape[1] // WINDOWS * WINDOWS].reshape(len(y), -1, WINDOWS, ZOOM)
    kernel = np.exp(-2j * np.pi * np.multiply.outer(np.arange(ZOOM), times) / ZOOM)
    kernel *= np.sin(np.pi * times / ZOOM) ** 2 * np.sqrt(8 / 3) / ZOOM
    return np.einsum("kan,afwn->fkaw", kernel, windows, optimize=True)


def beams(power, spectra, steering):
    """Return each tile's share of what its beam hears, and that power over the expected one."""
    by_bin = power.reshape(len(power), -1, ZOOM).swapaxes(1, 2)
    model = (steering * by_bin[:, :, None, :]) @ steering.conj().T
    weights = np.linalg.solve(model, np.broadcast_to(steering, (*model.shape[:2], *steering.shape)))
    expected = np.einsum("am,fkam->fkm", steering.conj(), weights).real
    heard = (np.abs(weights.conj().swapaxes(2, 3) @ spectra) ** 2).mean(axis=-1)
    return [a.swapaxes(1, 2).reshape(power.shape) for a in (by_bin * expected, heard / expected)]


def solve(y, pattern):
    """Return (frames, frequencies), from the lowest frequency up, for complex samples."""
    spectra, count = channel_spectra(y, pattern), pattern.period * ZOOM
    steering = np.exp(
        2j * np.pi * np.outer(pattern.offsets, range(pattern.period)) / pattern.period
    )
    theta = np.log(np.mean(np.abs(spectra) ** 2, axis=(1, 2, 3)) / pattern.period)[:, None]
    theta = theta + np.zeros(count)
    for scale in np.geomspace(3, 0.35, ROUNDS):
        gain, ratio = beams(np.exp(theta), spectra, steering)
        weight = WINDOWS * gain * np.maximum(gain, 0.3)
        wanted = theta + np.clip(np.log(ratio) * gain / np.maximum(gain, 0.3), -3, 3)
        below = 2 / (scale**2 + (theta - np.roll(theta, 1, 1)) ** 2)  # a Student-t prior's weight
        above = np.roll(below, -1, 1)
        for _ in range(10):
            pulled = below * np.roll(theta, 1, 1) + above * np.roll(theta, -1, 1)
            theta = (theta + (weight * wanted + pulled) / (weight + below + above)) / 2
    gain, ratio = beams(np.exp(theta), spectra, steering)
    return np.fft.fftshift(np.exp(theta) * (1 + gain * (ratio - 1)), axes=1)


def mvdr_powers(y, pattern, true_power):
    """Return each tile's MVDR power, less what folds into it. The spectrum starts at 0 Hz."""
    spectra = channel_spectra(y, pattern)
    steering = np.exp(
        2j * np.pi * np.outer(pattern.offsets, range(pattern.period)) / pattern.period
    )
    power = np.broadcast_to(true_power, (len(spectra), len(true_power)))
    gain, ratio = beams(power, spectra, steering)
    return np.fft.fftshift(power * (1 + (ratio - 1) / gain), axes=1)
