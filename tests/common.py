"""Patterns, signals and comparisons that several test files use."""

import subprocess
import sys

import numpy as np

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
    "l1": {},
    "cosamp": {"sparsity": 4},
    "iht": {"sparsity": 4},
}

nse = signals.normalised_squared_error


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
