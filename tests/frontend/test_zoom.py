"""Zoom against Welch's method, and spectrograms against single estimates."""

import numpy as np
import pytest
import scipy.signal

import multicoset as mc
from multicoset import signals
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from tests.common import RULER_7, RULER_10, SIXTEEN, SMALL, SOLVERS, assert_close, noise, nse, tones


def welch(x, length):
    return scipy.signal.welch(x, nperseg=length, detrend=False, return_onesided=np.isrealobj(x))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("solver", ["nnls", "ls", "ml"])
def test_two_close_bands_agree_with_welch(solver, real):
    power = 10**1.5 * 0.15 / 64 * (1 + real)
    scene = signals.white(real=real)
    for centre in (10, 10 + 1 / 3):
        scene += signals.band(centre / 64, 0.15 / 64, power, real=real)
    x = scene.full_rate(64 * 8192, 0)
    f, density = mc.psd(mc.sample(x, SIXTEEN), SIXTEEN, zoom=16, solver=solver)
    expected_f, expected = welch(x, 1024)
    np.testing.assert_allclose(f, expected_f)
    assert nse(density, expected) <= 0.01
    assert density[163] < 0.3 * min(density[160], density[165])


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("period", [5, 6])
@pytest.mark.parametrize("zoom", [2, 4, 10])
def test_with_every_sample_it_is_welch_exactly(period, zoom, is_complex):
    x = noise(period * 3000, is_complex)
    pattern = mc.Pattern(period, np.random.default_rng(0).permutation(period))
    assert_close(
        mc.psd(x, pattern, zoom=zoom, full_rate=True)[1], welch(x, period * zoom)[1], 1e-11
    )


@pytest.mark.parametrize("zoom", [2, 3, 5, 16])
@pytest.mark.parametrize("real", [False, True])
def test_a_tone_makes_no_spurs_beyond_welchs_own_sidelobes(zoom, real):
    x = np.exp(2j * np.pi * 3.37 / 13 * np.arange(13 * 20_000))
    x = x.real if real else x
    density = mc.psd(x, SMALL, zoom=zoom, full_rate=True, solver="ls")[1]
    assert_close(density, welch(x, 13 * zoom)[1], 1e-3)


def test_a_deficient_pattern():
    spectrum = mc.estimate(
        tones(RULER_7, np.array([20.25, -33.5]), 4000).sum(axis=0),
        RULER_7,
        128,
        zoom=8,
        solver="ml",
    )
    assert sorted(spectrum.frequencies[np.argsort(spectrum.power)[-2:]]) == [-33.5, 20.25]


@pytest.mark.parametrize(
    ("name", "limit"), [("gnss_L1_24M_if6M.ri8", 0.01), ("adsb_modes1_2M.cu8", 0.01)]
)
@pytest.mark.filterwarnings("ignore:.*clipped")
def test_real_recordings(recordings, name, limit):
    x = mc.read(recordings / name).load()[0]
    assert nse(mc.psd(x, RULER_10, zoom=8, full_rate=True)[1], welch(x, 512)[1]) < limit


class TestSpectrogram:
    # "adaptive" solves tiles, and is held to the full-rate spectrogram in its own tests.
    @pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "adaptive"])
    @pytest.mark.parametrize(("zoom", "is_complex"), [(1, False), (1, True), (4, True)])
    def test_each_frame_is_its_own_psd(self, solver, zoom, is_complex):
        y = noise((2, 4, 1000), is_complex) + 3 * tones(SMALL, 2.2, 1000).real
        options = {"solver": solver, "zoom": zoom, "center_frequency": 5.0, **SOLVERS[solver]}
        f, t, frames = mc.spectrogram(y, SMALL, 26.0, frame=300, overlap=100, **options)
        assert t.tolist() == [75, 175, 275, 375]
        for i in range(4):
            expected_f, expected = mc.psd(y[..., 200 * i : 200 * i + 300], SMALL, 26.0, **options)
            np.testing.assert_array_equal(f, expected_f)
            assert_close(frames[..., i], expected, 1e-9)

    def test_follows_a_hopping_tone_as_scipy_does(self):
        hops = np.random.default_rng(0).integers(-31, 32, 3000)
        x = np.exp(2j * np.pi * np.repeat(hops / 64, 64 * 20) * np.arange(3000 * 64 * 20)).astype(
            "c8"
        )
        f, t, frames = mc.spectrogram(x, RULER_10, 64, frame=20, full_rate=True)
        _, expected_t, _ = scipy.signal.spectrogram(
            x, 64, nperseg=1280, noverlap=0, return_onesided=False
        )
        np.testing.assert_allclose(t, expected_t)
        np.testing.assert_array_equal(f[frames.argmax(axis=0)], hops)

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({}, "one frame needs"),
            ({"frame": 5}, "at least 10"),
            ({"frame": 50, "overlap": 50}, "overlap"),
        ],
    )
    def test_bad_frames(self, options, message):
        with pytest.raises(ValueError, match=message):
            mc.spectrogram(noise((4, 500)), SMALL, **options)


@pytest.mark.parametrize("zoom", [2, 3, 4, 16])
def test_the_count_of_snapshots_gives_the_scatter_of_a_covariance(zoom):
    front_end = Options(SMALL, 1.0, zoom=zoom).front_end()
    groups, y = 64, noise((4000 // zoom, 4, 64 * front_end.stride + front_end.span), True)
    covariances = front_end.sums(Block(y), [0, groups], 1) / groups
    power = np.einsum("...aa", covariances).real.mean() / 4
    scatter = np.mean(np.abs(covariances[..., ~np.eye(4, dtype=bool)]) ** 2) / power**2
    snapshots = groups * front_end.snapshots_per_group * front_end.snapshot_correction
    assert scatter * snapshots == pytest.approx(1, abs=0.025)
