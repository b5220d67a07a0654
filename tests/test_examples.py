"""Quick forms of the experiments in examples/."""

import numpy as np
import pytest

import dynamic_range
import paper

pytestmark = pytest.mark.filterwarnings("ignore::multicoset.RankWarning")


def test_random_patterns_need_many_more_channels():
    assert paper.random_pattern_quality(64, 10, 200)[0] < 0.02
    assert paper.random_pattern_quality(64, 24, 200)[0] > 0.95


def test_the_error_falls_as_one_over_n():
    pattern, lengths = paper.random_full_rank(64, 50), [50, 300, 2000]
    errors = [paper.ma_error(pattern, samples, 20) for samples in lengths]
    assert np.polyfit(np.log(lengths), np.log(errors), 1)[0] == pytest.approx(-1, abs=0.15)


def test_two_bands():
    cases = [(paper.random_full_rank(128, 20), "ls"), (paper.RULER, "nnls"), (paper.RULER, "ls")]
    twenty, seven, minimum_norm = np.median(paper.two_band_errors(cases, 1000, 25), axis=1)
    assert twenty < 0.02
    assert seven < 0.1
    assert minimum_norm > 0.3


def test_the_likelihood_detects_what_nnls_misses():
    found = dynamic_range.detection_probability([-2, 18], trials=6)
    assert found["ml"].tolist() == [1, 1]
    assert found["nnls"].tolist() == [0, 1]


@pytest.mark.parametrize(
    "draw", [paper.draw_two_bands, paper.draw_notches, dynamic_range.draw_spectra]
)
def test_figures_draw(draw):
    figure = draw()
    figure.canvas.draw()
    assert all(ax.has_data() for ax in figure.axes)
