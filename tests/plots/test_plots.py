"""Pictures hold the right numbers, in the right places."""

import numpy as np
import pytest

import multicoset as mc
from tests.common import RULER_7, SMALL, noise, tones


def test_a_spectrum_is_steps_in_decibels_on_an_engineering_axis():
    pattern = mc.design_pattern(8)
    y = noise((4, 3000), True) + 3 * tones(pattern, 2, 3000)
    spectrum = mc.estimate(y, pattern, 8e6, center_frequency=100e6)
    ax = spectrum.plot(title=r"$\broken{$")
    ax.figure.canvas.draw()
    level, edges, _ = ax.patches[0].get_data()
    assert edges.tolist() == [96, *np.arange(96.5, 104), 104]
    np.testing.assert_allclose(level, 10 * np.log10(spectrum.density[[*range(8), 0]]))
    assert ax.get_xlabel() == "Frequency (MHz)"
    assert len(ax.collections[0].get_paths()) == len(spectrum.holes()) == 2
    limit = 10 * np.log10(spectrum.detection_limit[[*range(8), 0]])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.maximum(limit, ax.get_ylim()[0] - 1))


@pytest.mark.parametrize("y", [np.zeros((4, 500)), tones(SMALL, 2, 500)])
def test_zero_and_negative_powers_draw(y):
    assert np.isfinite(mc.estimate(y, SMALL, solver="ls").plot().get_ylim()).all()


def test_a_waterfall_puts_frequencies_in_order():
    y = np.hstack([tones(SMALL, -5, 300), tones(SMALL, 4, 300)])
    image = mc.plot_waterfall(*mc.spectrogram(y, SMALL, 13e3, frame=300)).images[0]
    assert image.get_array().argmax(axis=1).tolist() == [1, 10]
    assert image.get_extent() == pytest.approx([-6.5, 6.5, 600, 0])


def test_a_pattern_shows_its_missing_lags():
    assert tuple(RULER_7.plot().axes[1].lines[0].get_xdata()) == RULER_7.missing_lags
