"""Subbands that start on the multiples of fs/L."""

import json
import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import multicoset as mc
from multicoset import signals
from tests.cli.test_command import succeeds, table
from tests.common import assert_close, noise

EVEN, ODD = mc.design_pattern(16, channels=8), mc.design_pattern(13, channels=6)


def scene(period, real=False):
    return signals.white(0.01 * period, real=real) + signals.band(
        3.5 / period, 0.8 / period, real=real
    )


@pytest.mark.parametrize("pattern", [EVEN, ODD])
@pytest.mark.parametrize("zoom", [1, 2, 5, 8, 67])
@pytest.mark.parametrize("solver", ["nnls", "ml", "adaptive"])
def test_it_is_the_usual_grid_for_a_signal_moved_by_half_a_step(pattern, zoom, solver):
    x = scene(pattern.period).full_rate(pattern.period * 4000, 0)
    moved = x * np.exp(-1j * np.pi * np.arange(len(x)) / (pattern.period * zoom))
    options = {"zoom": zoom, "solver": solver, "full_rate": True}
    ours, usual = (
        mc.estimate(x, pattern, grid="edges", **options),
        mc.estimate(moved, pattern, **options),
    )
    assert_close(ours.power, usual.power, 1e-4)
    assert_close(ours.stderr, usual.stderr, 1e-3)
    assert_close(ours.frequencies, usual.frequencies + usual.resolution / 2, 1e-12)


@given(st.integers(2, 5), st.integers(2, 70), st.sampled_from(["f4", "f8", "c8"]))
def test_with_every_sample_it_is_welchs_estimate_between_the_bins(target, period, zoom, kind):
    zoom += zoom % 2
    count, x = period * zoom, noise(period * zoom * 8, kind == "c8").astype(kind)
    ours = mc.estimate(
        x, mc.Pattern(period, range(period)), zoom=zoom, grid="edges", full_rate=True
    )
    welch = signal.welch(x, 1, "hann", count, nfft=2 * count, detrend=False, return_onesided=False)
    assert_close(ours.density, np.fft.fftshift(welch[1][1::2]), 1e-4)


@pytest.mark.parametrize("pattern", [EVEN, ODD, mc.Pattern(8, [0, 0.5, 1.7, 3, 5.2, 6])])
@pytest.mark.parametrize("zoom", [1, 3, 4])
@pytest.mark.parametrize("solver", ["ls", "ml", "adaptive"])
@pytest.mark.parametrize("real", [False, True])
def test_a_band_between_two_multiples_fills_one_subband(pattern, zoom, solver, real):
    period = pattern.period
    y = scene(period, real).sample(pattern, 8000, 0)
    s = mc.estimate(y, pattern, period, zoom=zoom, solver=solver, grid="edges")
    assert s.band_power(3, 4)[0] == pytest.approx(
        1 / (1 + real) + 0.01, rel=0.15 if zoom > 1 else 0.05
    )
    assert s.band_power(0, 2)[0] == pytest.approx(0.02, abs=0.015)
    assert s.band_power(-period / 2, period / 2)[0] == pytest.approx(s.power.sum())
    assert s.check_fit()
    if zoom == 1:
        assert np.allclose(s.occupied_bands(1e-5), [(-4, -3), (3, 4)][not real :])
    if real:
        assert s.band_power(-4, -3) == pytest.approx(s.band_power(3, 4))


@pytest.mark.parametrize("samples", [64, 2000])
@pytest.mark.parametrize("zoom", [1, 2])
@pytest.mark.parametrize("solver", ["ls", "ml"])
def test_real_samples_errors_follow_their_scatter(samples, zoom, solver):
    y = np.array([scene(13, True).sample(ODD, samples, seed) for seed in range(300)])
    s = mc.estimate(y, ODD, zoom=zoom, solver=solver, grid="edges")
    ratios = s.power.std(axis=0) / np.sqrt(np.mean(s.stderr**2, axis=0))
    # A short record's errors come from a formula for complex samples; see docs/estimating.md.
    assert ratios.max() < (1.35 if samples > 64 else 1.5)
    assert np.median(ratios) > 0.75


def test_an_odd_periods_last_subband_has_a_half_at_each_end():
    y = (signals.white(0.01) + signals.tone(-0.49)).sample(ODD, 4000, 0)
    s = mc.estimate(y, ODD, 13, grid="edges")
    assert np.allclose(s.occupied_bands(), [(-6.5, -6), (6, 6.5)])
    steps = s.plot().patches[0].get_data()
    assert np.allclose(steps.edges, [-6.5, *range(-6, 7), 6.5])
    assert steps.values[0] == steps.values[-1] == steps.values.max()


@pytest.mark.parametrize("zoom", [1, 4])
@pytest.mark.parametrize("real", [False, True])
def test_streams_checkpoints_pickles_and_dask_keep_the_grid(zoom, real, tmp_path):
    y = scene(16, real).sample(EVEN, 3000, 0)
    whole = mc.estimate(y, EVEN, zoom=zoom, grid="edges")
    stream = mc.Estimator(EVEN, zoom=zoom, grid="edges")
    for chunk in np.split(y, [3, 50, 1001], axis=1):
        stream.update(chunk).save(tmp_path / "state.npz")
        stream = mc.Estimator.load(tmp_path / "state.npz")
    assert stream.__getstate__()["header"]["version"] == 2
    lazy = mc.estimate(da.from_array(y, chunks=(8, 701)), EVEN, zoom=zoom, grid="edges")
    for other in (stream.spectrum(), lazy, pickle.loads(pickle.dumps(whole))):
        assert_close(other.power, whole.power, 1e-9)
        assert other.holes() == whole.holes()
    with pytest.raises(ValueError, match="grid differs"):
        stream.merge(mc.Estimator(EVEN, zoom=zoom).update(y))


def test_the_command(command):
    np.save("x.npy", scene(16).full_rate(64_000, 0))
    flags = "--period 16 --rate 16k --grid edges -o s.csv -o s.json"
    assert "3 kHz to 4 kHz" in succeeds(command(f"estimate x.npy {flags}"))
    assert np.array_equal(table("s.csv")["frequency_hz"], np.arange(-7500, 8000, 1000))
    with open("s.json") as file:
        assert json.load(file)["grid"] == "edges"


def test_an_unknown_grid_is_refused():
    with pytest.raises(ValueError, match='"centres" or "edges"'):
        mc.Estimator(EVEN, grid="edge")


@pytest.mark.parametrize("pattern", [EVEN, ODD])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("solver", ["ls", "adaptive"])
@pytest.mark.filterwarnings("ignore:.*fits each frame alone")
def test_psd_and_spectrogram_follow_it(pattern, real, solver):
    y, fs = scene(pattern.period, real).sample(pattern, 4000, 0), pattern.period
    f, density = mc.psd(y, pattern, fs, grid="edges", solver=solver)
    assert f[density.argmax()] == 3.5
    assert density.sum() == pytest.approx(np.mean(np.abs(y) ** 2), rel=0.01)
    same, _, columns = mc.spectrogram(y, pattern, fs, frame=4000, grid="edges", solver=solver)
    assert np.array_equal(same, f)
    assert_close(columns[:, 0], density, 1e-6)
