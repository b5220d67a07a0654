"""Patterns, signals and comparisons that several test files use."""

import subprocess
import sys

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals

RULER_10 = mc.Pattern(64, [1, 2, 7, 11, 24, 27, 35, 42, 54, 56])
RULER_7 = mc.Pattern(128, [1, 3, 4, 11, 17, 22, 26])
SIXTEEN = mc.design_pattern(64, channels=16)
SMALL = mc.Pattern(13, [9, 0, 3, 1])
HALF_STEPS = mc.Pattern(16, [0, 0.5, 2, 4.5, 7, 10.5, 13])

SOLVERS = {
    "nnls": {},
    "ls": {},
    "ml": {},
    "adaptive": {},
    "l1": {},
    "cosamp": {"sparsity": 4},
    "iht": {"sparsity": 4},
}

nse = signals.normalised_squared_error


# For tests whose records are so short that the default filters waste much of them.
short_records = pytest.mark.filterwarnings("ignore:the filters' ends")


def noise(shape, is_complex=False, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *np.atleast_1d(shape)))
    return parts[0] + 1j * parts[1] if is_complex else parts[0]


def tones(pattern, subbands, samples):
    """Unit complex tones at frequencies given in subbands, straight from the definition."""
    times = pattern.period * np.arange(samples) + np.array(pattern.offsets)[:, None]
    return np.exp(2j * np.pi * np.multiply.outer(subbands, times) / pattern.period)


def exact_covariance(pattern, power):
    bands = np.arange(pattern.period) - pattern.period // 2
    steering = np.exp(2j * np.pi * np.outer(pattern.offsets, bands) / pattern.period)
    return (steering * power) @ steering.conj().T


def two_emitters(decibels, real=False):
    """At L = 64: unit noise per subband, and two emitters that each straddle two subbands."""
    power = 10 ** (decibels / 10)
    first, second = (signals.band(m / 64, 1 / 64, power, real=real) for m in (10.5, -20.5))
    return signals.white(64, real=real) + first + second


def draws(scene, pattern, samples, count):
    return np.array([scene.sample(pattern, samples, seed) for seed in range(count)])


def assert_close(actual, expected, tolerance):
    """Compare relative to the largest expected value, as suits sums that cancel."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def run_python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def welch(x, frequencies):
    """The full-rate reference, as two-sided powers from the lowest frequency up."""
    import scipy.signal

    density = scipy.signal.welch(x, nperseg=frequencies, detrend=False, return_onesided=False)[1]
    return np.fft.fftshift(density) / frequencies


def error_in_db(power, reference):
    """The mean absolute error, with each frequency counting for at most 30 dB."""
    return np.minimum(np.abs(10 * np.log10(np.maximum(power, 1e-300) / reference)), 30).mean()


def taking_turns(samples, turns=6, seed=0):
    """At the full rate: two emitters, 12 of 64 subbands wide and 30 dB up, each on for a third."""
    length = 64 * samples
    slot = np.arange(length) * turns // length % 3
    first, second = (
        signals.band(centre, 12 / 64, 12e3).full_rate(length, seed + i)
        for i, centre in enumerate((-0.25, 0.15), 1)
    )
    return signals.white(64).full_rate(length, seed) + first * (slot == 1) + second * (slot == 2)
