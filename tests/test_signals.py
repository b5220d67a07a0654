"""The test signals have the spectra they claim."""

import numpy as np
import pytest
import scipy.signal

import multicoset as mc
from multicoset import signals
from tests.common import SMALL, assert_close, nse

SCENES = {
    "white": signals.white(2.0),
    "complex": signals.band(-0.31, 0.1, 3) + signals.tone(0.2, 0.5),
    "real": signals.band(0.45, 0.1, 3, real=True) + signals.tone(0.2, 0.5, real=True),
    "moving average": signals.ma_with_lines(),
    "two bands": signals.two_bands(seed=0),
    "notched": signals.notched(),
}


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("subbands", [16, 21])
def test_draws_have_the_stated_spectrum(name, subbands):
    scene = SCENES[name]
    x = scene.full_rate(subbands * 20_000, 0)
    assert np.isrealobj(x) == scene.is_real
    assert nse(signals.subband_power(x, subbands), scene.subband_power(subbands)) < 1e-3
    assert signals.subband_power(x, subbands).sum() == pytest.approx(np.mean(np.abs(x) ** 2))


def test_the_moving_average_is_the_papers_filter():
    taps = np.convolve([1, -1], [1, 3, 3, 1])
    _, response = scipy.signal.freqz(taps, worN=2 * np.pi * (np.arange(4096) - 2048) / 4096)
    lines = (
        signals.tone(4 / 17, 2, real=True) + signals.tone(11 / 40, 2, real=True)
    ).subband_power(4096)
    assert_close(
        signals.ma_with_lines().subband_power(4096) - lines, np.abs(response) ** 2 / 4096, 1e-5
    )


@pytest.mark.parametrize("name", SCENES)
def test_one_seed_gives_one_signal(name):
    x = SCENES[name].full_rate(13 * 101, 7)
    assert_close(SCENES[name].sample(SMALL, 101, 7), mc.sample(x, SMALL), 1e-12)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("period", "samples"), [(13, 101), (8, 64)])
def test_fractional_offsets_interpolate_that_signal(real, period, samples):
    scene = signals.band(-0.3, 0.35, real=real)
    doubled = scipy.signal.resample(scene.full_rate(period * samples, 3), 2 * period * samples)
    expected = mc.sample(doubled, mc.Pattern(2 * period, [1, 4, 9]))
    assert_close(scene.sample(mc.Pattern(period, [0.5, 2, 4.5]), samples, 3), expected, 1e-11)


def test_a_band_beyond_nyquist_is_refused():
    with pytest.raises(ValueError, match="beyond fs/2"):
        signals.band(0.49, 0.1)


def test_coincident_tones_add_their_powers():
    x = (signals.tone(0.1) + signals.tone(0.1, 2)).full_rate(100, 0)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(3)
