"""Each emitter is listed once, whatever its shape and whatever stands on it."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from tests.common import SIXTEEN

LENGTH = 1 << 19
FREQUENCIES = np.fft.fftfreq(LENGTH)


def listed(density, seed, tones=()):
    """Return the centres and powers found, where `density` lies on a floor of 1."""
    white = np.fft.fft(signals.white().full_rate(LENGTH, seed))
    x = np.fft.ifft(white * np.sqrt(1 + density))
    x += sum(signals.tone(*tone).full_rate(LENGTH, seed) for tone in tones)
    found = mc.survey(x, SIXTEEN, full_rate=True).emitters
    return [e.center for e in found], [e.power for e in found]


def bell(centre, width):
    return np.exp(-(((FREQUENCIES - centre) / width) ** 2))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "density",
    [2 * bell(0.1, 0.08), 10 * bell(0.1, 0.08), 30 / (1 + (100 * FREQUENCIES - 10) ** 2) ** 2],
    ids=["weak", "strong", "long tails"],
)
def test_a_skirt_is_no_second_emitter(density, seed):
    assert listed(density, seed) == (
        pytest.approx([0.1], abs=0.02),
        pytest.approx([density.mean()], rel=0.15),
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_band_of_wide_stations(seed):
    centres, levels = np.arange(-4, 4) / 12, 10 ** np.random.default_rng(seed).uniform(2, 3.5, 8)
    stations = [level * bell(centre, 0.014) for centre, level in zip(centres, levels, strict=True)]
    assert listed(sum(stations), seed) == (
        pytest.approx(centres, abs=0.005),
        pytest.approx(np.mean(stations, axis=1), rel=0.15),
    )


@pytest.mark.parametrize("tones", [[(0.05, 0.2), (0.055, 0.3)], [(0.05, 0.035)]])
def test_lines_do_not_cut_up_the_signal_under_them(tones):
    centres, powers = listed(10.0 * (np.abs(FREQUENCIES) < 0.1), 0, tones)
    assert centres == pytest.approx([0, *(frequency for frequency, _ in tones)], abs=0.002)
    assert powers == pytest.approx([2, *(power for _, power in tones)], rel=0.2)
