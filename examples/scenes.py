"""Simulated bands whose transmitters are known, for the examples, the tests and the benchmarks.

Frequencies are in cycles per sample. The noise has a power of 1, and a level is in decibels over
the noise in the same band.
"""

from collections import defaultdict

import numpy as np
import scipy.fft
import scipy.signal

LINK = (0.425, 0.435)


class KnownBand:
    """`boxes` has each transmitter's transmissions, as (start, stop, low, high)."""

    def __init__(self, seed, length=1 << 20):
        self.rng, self.length = np.random.default_rng(seed), length
        self.x, self.boxes, self.waves = self._gaussian(length), defaultdict(list), {}

    def _gaussian(self, count):
        return self.rng.normal(scale=0.5**0.5, size=(count, 2)) @ [1, 1j]

    def send(self, name, baseband, start, centre, width):
        stop = start + len(baseband)
        self.waves[name] = baseband * np.exp(2j * np.pi * centre * np.arange(start, stop))
        self.x[start:stop] += self.waves[name]
        self.boxes[name].append((start, stop, centre - width / 2, centre + width / 2))
        return self

    def packet(self, name, centre, width, level, start=0, count=None):
        """Send noise with a flat spectrum and soft ends, by default all the time."""
        count = count or self.length
        lines = self._gaussian(count) * (np.abs(scipy.fft.fftfreq(count)) < width / 2)
        ends = scipy.signal.windows.tukey(count, min(400 / count, 0.05))
        baseband = 10 ** (level / 20) * ends * scipy.fft.ifft(lines, norm="ortho")
        return self.send(name, baseband, start, centre, width)

    def train(self, name, centre, width, level, first, count, every):
        """Send packets at even intervals. `centre` may be a function that picks each one's."""
        for start in range(first, self.length - count, every):
            self.packet(name, centre() if callable(centre) else centre, width, level, start, count)
        return self


def crowded(seed):
    """A hopper, wide packets on three channels, and two weak carriers, as at 2.4 GHz."""
    scene = KnownBand(seed).packet("link", 0.43, 0.01, 8).packet("beacon", -0.44, 0.01, 8)
    scene.train("hopper", lambda: scene.rng.integers(-39, 40) / 100, 0.01, 35, 0, 8000, 12_500)
    start = 3000
    while start + 30_000 < scene.length:
        centre, count = scene.rng.choice([-0.28, -0.03, 0.22]), scene.rng.integers(8000, 30_000)
        scene.packet(f"packets at {centre}", centre, 0.166, 20, start, count)
        start += count + scene.rng.integers(20_000, 80_000)
    return scene


def sweep(seed):
    """A strong sawtooth sweep over 80% of the band, and a link outside it."""
    scene, count = KnownBand(seed).packet("link", 0.43, 0.01, 20), 200_000
    chirp = 30 * np.exp(0.8j * np.pi * (np.arange(count) - count / 2) ** 2 / count)
    for start in range(scene.rng.integers(40_000), scene.length - count, count):
        scene.send("sweep", chirp, start, -0.04, 0.8)
    return scene


def beside_hoppers(seed):
    """Three hoppers at 45 dB, and a link that they never touch."""
    scene = KnownBand(seed, 1 << 19).packet("link", 0.43, 0.01, 20)
    for first in 0, 1700, 3400:
        scene.train(first, lambda: scene.rng.uniform(-0.45, 0.35), 0.01, 45, first, 5000, 6000)
    return scene


def hopper(seed):
    scene = KnownBand(seed)
    return scene.train("", lambda: scene.rng.integers(-19, 20) / 50, 0.01, 25, 0, 9000, 10_000)


def fsk(seed):
    """Two tones, with nothing between them."""
    scene = KnownBand(seed)
    phase = np.cumsum(scene.rng.choice([-0.02, 0.02], 1000).repeat(400))
    return scene.send(
        "", 3 * np.exp(2j * np.pi * phase), 200_000, scene.rng.uniform(-0.3, 0.3), 0.045
    )


def ook(seed):
    """A carrier keyed by pulses of two widths."""
    scene = KnownBand(seed)
    is_on = np.arange(1200) < 400 * scene.rng.integers(1, 3, (333, 1))
    return scene.send("", 10.0 * is_on.ravel(), 200_000, scene.rng.uniform(-0.3, 0.3), 0.02)


def wide(seed):
    """Packets that fill most of the band."""
    return KnownBand(seed).train("", 0, 0.83, 30, 20_000, 50_000, 100_000)


def brief(seed):
    """Three lone packets: one short, one weak, and one short but strong."""
    scene = KnownBand(seed)
    for place, (centre, level, count) in enumerate(
        [(-0.31, 20, 1000), (0.02, 10, 10_000), (0.27, 40, 1000)]
    ):
        scene.packet(
            place, centre, 0.05, level, 200_000 + 300_000 * place + scene.rng.integers(9999), count
        )
    return scene


def replies(seed):
    scene = KnownBand(seed).train("request", -0.2, 0.02, 37, 50_000, 30_000, 120_000)
    return scene.train("reply", 0.3, 0.02, 21, 85_000, 10_000, 120_000)


def shared_band(seed):
    """A wide and a narrow transmitter use the same frequencies in turn."""
    scene = KnownBand(seed).packet("wide", 0.1, 0.2, 20, 0, 400_000)
    return scene.packet("narrow", 0.12, 0.02, 20, 600_000, 300_000)


def pulses(seed):
    """A duty cycle of 0.1."""
    return KnownBand(seed).train("", 0.2, 0.02, 30, 5000, 3904, 39_047)


def uneven_floor(seed):
    """One carrier, through a receiver whose gain tilts, ripples and rolls off."""
    scene = KnownBand(seed).packet("", -0.17, 0.02, 10)
    f = scipy.fft.fftfreq(scene.length)
    decibels = 6 * f + 1.5 * np.cos(6 * np.pi * f) - 10 * np.log10(1 + (f / 0.44) ** 24)
    scene.x = scipy.fft.ifft(scipy.fft.fft(scene.x) * 10 ** (decibels / 20))
    return scene
