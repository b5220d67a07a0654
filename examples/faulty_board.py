"""A sampler's faults, simulated from their physics and with no use of the package's own model."""

from dataclasses import dataclass

import numpy as np
from scipy import fft


@dataclass
class Board:
    """Each lane is a one-pole filter, a gain, a delay, and a mixer that leaves an image."""

    period: int
    offsets: np.ndarray  # the instants that the lanes really take, in Nyquist periods
    gains: np.ndarray
    poles: np.ndarray  # in cycles per Nyquist sample
    images: np.ndarray

    @classmethod
    def ideal(cls, pattern):
        ones = np.ones(pattern.channels)
        return cls(
            pattern.period, np.array(pattern.offsets, float), ones + 0j, np.inf * ones, 0j * ones
        )

    @classmethod
    def mismatched(cls, pattern, seed, degrees=0.0):
        """Gains and skews err by 1% rms, and phases by so many degrees."""
        board = cls.ideal(pattern)
        gains, skews, phases = np.random.default_rng([3, seed]).standard_normal(
            (3, pattern.channels)
        )
        board.gains = (1 + 0.01 * gains) * np.exp(1j * np.radians(degrees) * phases)
        board.offsets += 0.01 * skews
        return board

    @classmethod
    def on_its_first_day(cls, pattern, seed, real=False, whole_samples=True):
        """Any phases, delays of up to 3 samples, a swapped pair, poles within 5%, and images."""
        board, q = cls.mismatched(pattern, seed), pattern.channels
        rng = np.random.default_rng([4, seed])
        delays = rng.integers(-3, 4, q) if whole_samples else rng.uniform(-3, 3, q)
        board.swap(*rng.choice(q, 2, replace=False))
        board.offsets -= pattern.period * delays
        board.poles = 0.5 * (1 + 0.05 * rng.standard_normal(q))
        if not real:
            board.gains *= np.exp(2j * np.pi * rng.random(q))
            board.images = 10 ** (-30 / 20) * np.exp(2j * np.pi * rng.random(q))
        return board

    def swap(self, one, other):
        self.offsets[[one, other]] = self.offsets[[other, one]]

    def make_late(self, lane, samples=1):
        """Its data arrive so many samples late, as from a longer pipeline."""
        self.offsets[lane] -= samples * self.period

    def response(self, frequencies):
        """Return each lane's gain over that of the nominal filter, which all of them share."""
        own = 1 + 1j * frequencies / self.poles[:, None]
        nominal = 1 + 2j * frequencies * np.isfinite(self.poles[:, None])
        return (
            self.gains[:, None]
            * nominal
            / own
            * np.exp(2j * np.pi * np.outer(self.offsets, frequencies))
        )

    def sample(self, x):
        """Take the lanes of a full-rate signal, which is continued periodically."""
        lines = self.response(fft.fftfreq(len(x))) * fft.fft(x)
        y = fft.ifft(lines.reshape(len(lines), self.period, -1).mean(axis=1))
        return y.real if np.isrealobj(x) else y + self.images[:, None] * y.conj()

    def sample_tones(self, tones, samples, seed, power=1e4, real=False):
        """Take tones at random phases, over noise of power 1 in each subband."""
        rng, tones = np.random.default_rng([5, seed]), np.array(tones)
        amplitudes = (
            self.response(tones) * np.sqrt(power) * np.exp(2j * np.pi * rng.random(len(tones)))
        )
        y = amplitudes @ np.exp(2j * np.pi * np.outer(tones * self.period, np.arange(samples)))
        y += np.sqrt(self.period / 2) * rng.standard_normal((len(y), 2 * samples)).view(complex)
        return np.sqrt(2) * y.real if real else y + self.images[:, None] * y.conj()
