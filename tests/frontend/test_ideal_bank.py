"""Delays by one FFT of the whole record."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from tests.common import assert_close, noise

IDEAL, PATTERN = mc.FilterBank.ideal(), mc.design_pattern(16, channels=7)


def by_direct_sums(y, pattern, lowest):
    n = np.arange(y.shape[-1])
    bins, delays = lowest + n, np.array(pattern.offsets)[:, None] / pattern.period
    waves = np.exp(2j * np.pi * np.outer(bins, n) / len(n))
    return (y @ waves.conj().T * np.exp(-2j * np.pi * bins * delays / len(n))) @ waves / len(n)


@given(st.integers(1, 600), st.integers(1, 9), st.sampled_from(["f4", "f8", "c8", "c16", "i2"]))
def test_any_length_against_direct_sums(target, length, channels, kind):
    pattern = mc.Pattern(channels, np.arange(channels) + 0.25)
    y = (100 * noise((2, channels, length), kind[0] == "c")).astype(kind)
    z = by_direct_sums(y, pattern, -(length // 2))
    covariance = z @ z.conj().swapaxes(1, 2) / length
    ours = mc.estimate(y, pattern, filter_bank=IDEAL, solver="ls").covariance
    assert_close(ours, covariance if kind[0] == "c" else covariance.real, 1e-10)
    delayed = mc.fractional_delay(y, pattern, filter_bank=IDEAL)
    assert_close(delayed, z if kind[0] == "c" else z.real, 1e-6)
    assert delayed.dtype == mc.fractional_delay(np.tile(y, 10), pattern).dtype


@pytest.mark.parametrize("length", [1, 7, 64, 10_007])
@pytest.mark.parametrize("grid", ["centres", "edges"])
def test_a_tone_on_a_bin_has_its_whole_power_in_one_subband(length, grid):
    x = 2 * np.exp(2j * np.pi * (3 + length // 3 / length) / 16 * np.arange(16 * length))
    s = mc.estimate(x, PATTERN, 16, filter_bank=IDEAL, grid=grid, full_rate=True)
    assert_close(s.power, 4.0 * (np.floor(s.frequencies) == 3), 1e-10)


@pytest.mark.parametrize("grid", ["centres", "edges"])
@pytest.mark.parametrize("real", [False, True])
def test_a_calibration_gives_a_perfect_samplers_spectrum(grid, real):
    rng, scene = np.random.default_rng(0), signals.band(0.21, 0.1, real=real)
    faults = mc.Calibration(
        PATTERN,
        rng.uniform(0.5, 2, 7) * (1 if real else np.exp(6j * rng.random(7))),
        rng.random(7),
        [16, 0.1, -0.2, 0, 0, -32, 0],
        images=None if real else [0.1j] * 7,
    )
    options = {"filter_bank": IDEAL, "grid": grid}
    ours = mc.estimate(
        scene.sample(PATTERN, 4000, 0, faults=faults), PATTERN, calibration=faults, **options
    )
    assert_close(
        ours.power, mc.estimate(scene.sample(PATTERN, 4000, 0), PATTERN, **options).power, 0.02
    )


@pytest.mark.parametrize("samples", [32, 200, 600])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("grid", ["centres", "edges"])
def test_the_errors_are_the_scatter_between_records(samples, real, grid):
    # Only a long record has stretches whose scatter shows how narrow a band is.
    middle, width = (3 + (grid == "edges") / 2, 1) if samples < 128 else (3.2, 0.8)
    scene = signals.white(real=real) + signals.band(middle / 16, width / 16, real=real)
    y = np.array(np.split(scene.sample(PATTERN, 500 * samples, 0), 500, axis=1))
    s = mc.estimate(y, PATTERN, filter_bank=IDEAL, solver="ls", grid=grid)
    ratios = s.power.std(axis=0) / np.sqrt(np.mean(s.stderr**2, axis=0))
    assert 0.75 < ratios.min() <= ratios.max() < 1.25


@pytest.mark.parametrize("solver", ["nnls", "ml", "adaptive"])
@pytest.mark.parametrize("bank", [IDEAL, None])
def test_a_batch_equals_its_records_one_by_one(solver, bank):
    y = noise((40, 7, 64), True) + signals.tone(0.2).sample(PATTERN, 64)
    batch = mc.estimate(y, PATTERN, filter_bank=bank, solver=solver, workers=2)
    alone = [mc.estimate(record, PATTERN, filter_bank=bank, solver=solver) for record in y]
    assert_close(batch.power, np.array([s.power for s in alone]), 1e-5)
    assert np.array_equal(batch.occupied(), [s.occupied() for s in alone])


def test_its_spectrum_survives_pickling():
    s = mc.estimate(noise((7, 50)), PATTERN, filter_bank=IDEAL)
    assert np.array_equal(pickle.loads(pickle.dumps(s)).stderr, s.stderr)
    assert pickle.loads(pickle.dumps(IDEAL)) == IDEAL != mc.FilterBank.from_taps([[1.0]])


def test_streams_refuse_it():
    with pytest.raises(ValueError, match="one FFT of the whole record"):
        mc.Estimator(PATTERN, filter_bank=IDEAL)
    with pytest.raises(ValueError, match="one FFT of the whole record"):
        mc.estimate(da.ones((7, 500), chunks=100), PATTERN, filter_bank=IDEAL)


def test_a_bad_sample_is_located():
    y = noise((3, 7, 50))
    y[1, 2, 30] = np.nan
    with pytest.raises(ValueError, match=r"channel 2 at index 30 of record \[1\]"):
        mc.estimate(y, PATTERN, filter_bank=IDEAL)


def test_the_default_bank_names_it_when_it_wastes_much():
    with pytest.warns(mc.RecordingWarning, match=r"8 of the 24 .*FilterBank\.ideal"):
        mc.estimate(noise((7, 24)), PATTERN)
    with pytest.raises(ValueError, match=r"FilterBank\.ideal"):
        mc.estimate(noise((7, 4)), PATTERN)
