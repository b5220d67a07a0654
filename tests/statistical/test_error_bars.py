"""Standard errors, and the check on the model's fit."""

import numpy as np
import pytest
from common import (
    HALF_STEPS,
    RULER_7,
    RULER_10,
    SIXTEEN,
    SMALL,
    SOLVERS,
    draws,
    noise,
    tones,
    two_emitters,
)
from multicoset._estimation import uncertainty

import multicoset as mc
from multicoset import signals

SEVEN = mc.design_pattern(12, channels=7)


def covered(spectrum, truth):
    return np.abs(spectrum.power - truth) < 1.96 * spectrum.stderr


@pytest.mark.parametrize("real", [False, True])
def test_coverage_beside_and_inside_a_narrow_emitter(real):
    scene = signals.white(real=real) + signals.band(3.1 / 12, 0.1 / 12, 8, real=real)
    truth, y = (
        scene.subband_power(12),
        draws(scene, SEVEN, 8192, 600).astype("f4" if real else "c8"),
    )
    for solver in ("ls", "ml"):
        hits = covered(mc.estimate(y, SEVEN, solver=solver), truth)
        assert 0.92 <= hits[:, 9].mean() <= 0.98
        assert 0.92 <= np.delete(hits, [3, 9], axis=1).mean() <= 0.98


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("solver", ["ls", "ml"])
@pytest.mark.parametrize(
    ("pattern", "samples", "zoom"),
    [(SEVEN, 300, 1), (SEVEN, 1000, 1), (HALF_STEPS, 1000, 1), (SEVEN, 2000, 4), (SEVEN, 250, 8)],
)
def test_coverage_in_white_noise(pattern, samples, zoom, solver, is_complex):
    y = draws(signals.white(real=not is_complex), pattern, samples, 240 // zoom)
    spectrum = mc.estimate(y, pattern, solver=solver, zoom=zoom)
    assert 0.92 <= covered(spectrum, 1 / (pattern.period * zoom)).mean() <= 0.98


def test_the_simulated_variance_for_large_periods_matches_the_exact_one(monkeypatch):
    y = two_emitters(20).sample(SIXTEEN, 300, 0)
    exact = mc.estimate(y, SIXTEEN).stderr
    monkeypatch.setattr(uncertainty, "_LARGEST_EXACT", 0)
    np.testing.assert_allclose(mc.estimate(y, SIXTEEN).stderr, exact, rtol=0.35)


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "ls"])
def test_constrained_solvers_on_a_deficient_pattern(solver):
    scene = signals.band(-20 / 128, 0.6 / 128) + signals.band(45 / 128, 0.6 / 128)
    spectrum = mc.estimate(
        draws(scene, RULER_7, 1000, 60), RULER_7, solver=solver, **SOLVERS[solver]
    )
    assert np.isfinite(spectrum.stderr).all()
    assert (spectrum.stderr > 0).all()
    ratio = np.median(spectrum.stderr[:, 44]) / spectrum.power[:, 44].std()
    assert 0.7 < ratio < 2
    assert spectrum.occupied(noise_density=0)[:, [44, 109]].mean() > 0.95


class TestFitCheck:
    Y = two_emitters(20).sample(SIXTEEN, 4000, 0)

    @pytest.mark.parametrize("samples", [200, 2000])
    @pytest.mark.parametrize("real", [False, True])
    def test_a_true_model_is_rarely_refused(self, samples, real):
        checks = [
            mc.estimate(y, SIXTEEN).check_fit(0.05)
            for y in draws(two_emitters(10, real), SIXTEEN, samples, 60)
        ]
        assert sum(not check for check in checks) <= 8
        assert checks[0].spare_equations == (136 - 33 if real else 256 - 64)

    def test_a_clean_tone_fits(self):
        assert mc.estimate(tones(SIXTEEN, 7.49, 100_000), SIXTEEN).check_fit()

    @pytest.mark.parametrize("zoom", [1, 4])
    def test_swapped_channels(self, zoom):
        assert not mc.estimate(self.Y[[1, 0, *range(2, 16)]], SIXTEEN, zoom=zoom).check_fit()

    def test_a_wrong_offset_is_traced_to_its_channel(self):
        offsets = list(SIXTEEN.offsets)
        offsets[-1] += 1
        check = mc.estimate(self.Y, mc.Pattern(64, offsets)).check_fit()
        assert (check.ok, check.suspect_channel) == (False, 15)

    @pytest.mark.parametrize("pattern", [SIXTEEN, RULER_10, SMALL])
    @pytest.mark.parametrize("samples", [300, 3000])
    def test_a_dead_channel_shows_even_in_white_noise(self, pattern, samples):
        y = noise((pattern.channels, samples), True)
        y[2] = 0
        check = mc.estimate(y, pattern).check_fit()
        assert not check
        assert "mostly in channel 2" in str(check)

    def test_no_spare_equations(self):
        assert "no spare" in str(mc.estimate(noise((1, 500)), mc.Pattern(1, [0])).check_fit())


@pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
@pytest.mark.parametrize("solver", ["nnls", "ml"])
def test_coverage_in_the_papers_sparse_scene(solver):
    hits = []
    for seed in range(40):
        scene = signals.two_bands(seed=seed)
        spectrum = mc.estimate(scene.sample(RULER_7, 1000, seed), RULER_7, solver=solver)
        truth = scene.subband_power(128)
        hits.extend(covered(spectrum, truth)[truth > 0.1])
    assert 0.85 <= np.mean(hits) <= 0.99
