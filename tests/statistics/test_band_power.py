"""The power in a band, and its error against the scatter over many records."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from tests.common import SMALL, draws, noise


@pytest.mark.parametrize("solver", ["nnls", "ml", "adaptive"])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("zoom", [1, 4])
def test_the_error_is_the_scatter(solver, real, zoom):
    scene = signals.white(1, real=real) + signals.band(0.2, 0.2, 0.5, real=real)
    spectra = [
        mc.estimate(y, SMALL, solver=solver, zoom=zoom) for y in draws(scene, SMALL, 1500, 120)
    ]
    for band in [(0.05, 0.35), (-0.5, 0.5), (-0.42, -0.36)]:
        powers = [
            (s.band_power(*band)[0] if i < 8 else s.power @ shares(s, *band))
            for i, s in enumerate(spectra)
        ]
        error = np.mean([s.band_power(*band)[1] for s in spectra[:8]])
        assert 0.75 < error / np.std(powers) < 1.35, band


def shares(spectrum, low, high):
    half = spectrum.resolution / 2
    steps = [spectrum.frequencies, spectrum.frequencies + 1]
    inside = (np.minimum(high, f + half) - np.maximum(low, f - half) for f in steps)
    return sum(np.clip(width / (2 * half), 0, 1) for width in inside)


@pytest.mark.parametrize("zoom", [1, 2])
def test_parts_add_up_and_edges_count_in_proportion(zoom):
    spectrum = mc.estimate(noise((4, 900), True), SMALL, 13, center_frequency=100, zoom=zoom)
    parts = [spectrum.band_power(*band)[0] for band in [(93.5, 97.123), (97.123, 106.5)]]
    assert sum(parts) == pytest.approx(spectrum.power.sum())
    assert spectrum.band_power(99.9, 100.1)[0] == pytest.approx(
        0.2 * spectrum.density[13 * zoom // 2]
    )
    for band in [(0, 5), (101, 100)]:
        with pytest.raises(ValueError, match=r"within 93\.5 to 106\.5"):
            spectrum.band_power(*band)
