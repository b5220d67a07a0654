"""Whole estimates against full-rate spectra and SciPy's conventions."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.signal

import multicoset as mc
from multicoset import signals
from tests.common import RULER_7, RULER_10, SMALL, SOLVERS, assert_close, noise, nse, tones


@pytest.mark.parametrize(
    ("name", "stored", "limit"),
    [
        ("gnss_L1_24M_if6M.ri8", np.int8, 0.001),
        ("gnss_L6_12M.cs8", np.int8, 0.005),
        ("adsb_modes1_2M.cu8", np.uint8, 0.003),
    ],
)
@pytest.mark.filterwarnings("ignore:.*clipped")
def test_real_recordings(target, recordings, name, stored, limit):
    x = np.fromfile(recordings / name, stored) / 128 - (stored == np.uint8)
    x = x if name.endswith("ri8") else x.view(complex)
    spectrum = mc.read(recordings / name, RULER_10, layout="full-rate", fs=1).estimate()
    assert nse(spectrum.power, signals.subband_power(x, 64)) <= limit


@pytest.mark.parametrize("period", [1, 2, 3, 16, 57])
@pytest.mark.parametrize("is_complex", [False, True])
def test_power_sums_to_the_mean_square(period, is_complex):
    pattern, x = mc.design_pattern(period), 3 * noise(period * 20_000, is_complex)
    spectrum = mc.estimate(mc.sample(x, pattern), pattern, fs=5e6, center_frequency=1e9)
    assert spectrum.power.sum() == pytest.approx(np.mean(np.abs(x) ** 2), rel=0.02)
    np.testing.assert_allclose(spectrum.density * 5e6 / period, spectrum.power)
    expected = np.fft.fftshift(np.fft.fftfreq(period, 1 / 5e6)) + 1e9
    np.testing.assert_allclose(spectrum.frequencies, expected, rtol=1e-15)


@pytest.mark.parametrize("period", [16, 21])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("onesided", [True, False])
def test_psd_follows_welch(period, is_complex, onesided):
    pattern = mc.design_pattern(period, channels=9)
    x = scipy.signal.lfilter(
        [1, 0.3j if is_complex else 0.3], 1, noise(period * 60_000, is_complex)
    )
    f, density = mc.psd(mc.sample(x, pattern), pattern, fs=1e3, return_onesided=onesided)
    # SciPy loops over segments in Python, but not over rows, so the record is folded into many.
    expected_f, expected = scipy.signal.welch(
        x.reshape(600, -1),
        1e3,
        nperseg=period,
        detrend=False,
        return_onesided=onesided and not is_complex,
    )
    expected = expected.mean(axis=0)
    np.testing.assert_allclose(f, expected_f)
    np.testing.assert_allclose(density, expected, rtol=0.08)


@pytest.mark.parametrize("zoom", [1, 8])
def test_spectrum_scaling_reads_a_tones_power(zoom):
    y = 2 * tones(SMALL, 3, 2000)
    assert mc.psd(y, SMALL, scaling="spectrum", zoom=zoom)[1].max() == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("zoom", [1, 4])
def test_a_batch_equals_its_records(solver, zoom):
    y = noise((2, 3, 4, 700))
    batch = mc.estimate(y, SMALL, solver=solver, zoom=zoom, **SOLVERS[solver])
    alone = mc.estimate(y[1, 2], SMALL, solver=solver, zoom=zoom, **SOLVERS[solver])
    assert batch.power.shape == batch.occupied().shape == (2, 3, 13 * zoom)
    assert_close(batch.power[1, 2], alone.power, 1e-9)
    assert_close(batch.stderr[1, 2], alone.stderr, 1e-7)
    np.testing.assert_array_equal(
        alone.power, alone.power[::-1] if zoom == 1 else np.roll(alone.power[::-1], 1)
    )


def test_the_order_of_channels_does_not_matter(rng):
    y, order = noise((10, 600), True), rng.permutation(10)
    shuffled = mc.Pattern(64, np.array(RULER_10.offsets)[order])
    assert_close(mc.estimate(y[order], shuffled).power, mc.estimate(y, RULER_10).power, 1e-12)


def test_sample_follows_the_definition():
    x = np.arange(2 * 100, dtype=np.int16).reshape(2, 100)
    for form in (x, np.asfortranarray(x)):
        y = mc.sample(form, SMALL)
        assert y.dtype == np.int16
        np.testing.assert_array_equal(y, np.stack([x[:, c:91:13] for c in SMALL.offsets], axis=1))


@pytest.mark.parametrize("zoom", [1, 16])
def test_input_is_never_copied_whole(zoom):
    y = np.ones((2_000_000, 4), ">i2").T
    mc.estimate(y[:, :1000], SMALL, zoom=zoom)
    tracemalloc.start()
    mc.estimate(y, SMALL, zoom=zoom)
    mc.Estimator(SMALL, zoom=zoom).update(y[:, :5]).update(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 4


def test_a_spectrum_can_be_pickled():
    spectrum = mc.estimate(noise((4, 1000)), SMALL, solver="ml")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(spectrum)).stderr, spectrum.stderr)


class TestRankDeficientPatterns:
    @pytest.mark.parametrize("solver", ["nnls", "ml", "l1"])
    @pytest.mark.parametrize("is_complex", [False, True])
    def test_a_dense_spectrum_warns(self, solver, is_complex):
        with pytest.warns(mc.RankWarning, match="not sparse enough") as caught:
            mc.estimate(noise((7, 5000), is_complex), RULER_7, solver=solver)
        assert caught[0].filename == __file__

    def test_a_sparse_spectrum_is_recovered_without_a_warning(self):
        y = tones(RULER_7, np.array([-40.2, 7.1, 33.0]), 4000).sum(axis=0)
        assert mc.estimate(y, RULER_7).power[[24, 71, 97]] == pytest.approx([1, 1, 1], abs=0.01)

    def test_a_pattern_that_aliases_warns_even_of_one_tone(self):
        even = mc.Pattern(16, [0, 2, 4, 8, 14])
        with pytest.warns(mc.RankWarning):
            mc.estimate(tones(even, 3, 500), even)

    @pytest.mark.parametrize("solver", ["nnls", "ml"])
    def test_a_dense_spectrum_that_comes_back_as_few_spikes_warns(self, solver):
        spaced = mc.design_pattern(64, channels=12, min_spacing=4)
        for seed in range(3):
            with pytest.warns(mc.RankWarning, match="not sparse enough"):
                mc.estimate(signals.white().sample(spaced, 8192, seed), spaced, solver=solver)
            with pytest.warns(mc.RankWarning, match="not sparse enough"):
                mc.estimate(
                    signals.band(0.1, 24 / 128).sample(RULER_7, 2000, seed), RULER_7, solver=solver
                )

    def test_offsets_barely_off_the_grid_do_not_pass_for_full_rank(self):
        pattern = mc.Pattern(16, np.array([0, 1, 2, 3, 4, 5]) + 0.001 * np.arange(6) ** 2)
        assert pattern.rank > 11
        with pytest.warns(mc.RankWarning):
            mc.estimate(noise((6, 2000), True), pattern)
