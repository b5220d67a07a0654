"""Standard errors, and the check on the model's fit."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from multicoset._solvers import least_squares_errors, stretches
from multicoset._solvers.model import model_for
from multicoset._statistics import uncertainty
from tests.common import (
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
from tests.statistics.reference import Linearised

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
    monkeypatch.setattr(least_squares_errors, "_LARGEST_EXACT", 0)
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


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("solver", ["ls", "ml"])
@pytest.mark.parametrize(
    ("pattern", "decibels", "zoom"),
    [
        (SIXTEEN, 60, 1),
        (SEVEN, 10, 11),
        (HALF_STEPS, 20, 3),
        (mc.Pattern(8, [0, 1.01, 3, 4]), 10, 1),
        (mc.design_pattern(210), 10, 1),
    ],
)
def test_batches_agree_with_one_bin_at_a_time(
    pattern, decibels, zoom, solver, real, target, monkeypatch
):
    monkeypatch.setattr(stretches, "_BATCH_ENTRIES", 30_000)
    y = noise((pattern.channels, 1500), not real)
    tone = 10 ** (decibels / 20) * tones(pattern, 1.3, 1500)
    y = y + (tone.real if real else tone)
    solution = mc.estimate([y, 0 * y], pattern, solver=solver, zoom=zoom)._solution
    measured, x = solution.measured, solution.unknowns[0]
    variances, covariance = np.zeros((2, *x.shape[:-1], pattern.period)), measured.mean()[0]
    for i in np.ndindex(x.shape[:-1]):
        linear = Linearised(solution.model, solver, x[i], covariance[i])
        variances[0][i] = (linear.changes(measured.deviations((0, *i))) ** 2).sum(axis=0)
        variances[1][i] = linear.gaussian_variances() / measured.snapshots
    scatter, gaussian = measured.arrange(np.sqrt(variances))
    gaussian *= measured.front_end.error_factors(real)
    for expected, is_gaussian in ((scatter, False), (gaussian, True)):
        errors = uncertainty.standard_errors(solution, gaussian=is_gaussian, workers=2)
        np.testing.assert_allclose(errors, [expected, 0 * expected], rtol=1e-4)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("solver", ["ls", "ml"])
@pytest.mark.parametrize(
    ("channels", "decibels"), [(16, 20), (16, 100), (9, 80)], ids=["plain", "whitened", "by QR"]
)
def test_errors_match_the_plain_delta_method(channels, decibels, solver, real, target):
    pattern, rng = mc.design_pattern(64, channels=channels), np.random.default_rng(0)
    strong = np.tensordot(noise(4, True), tones(pattern, [-22.1, -21.2, 8.05, 9.15], 4000), 1)
    y = noise((channels, 4000), True) + 10 ** (decibels / 20) * strong
    spectrum = mc.estimate(y.real if real else y, pattern, solver=solver)
    solution, weights = spectrum._solution, rng.random((3, 64))
    ((_, (power,), batch),) = stretches.batches(solution.measured)
    model, x = solution.model, solution.unknowns / power
    changes = Linearised(model, solver, x, batch.covariances[0]).changes(batch.deviations(0))
    for found, expected in (
        (solution.solver.scatter_variances(model, x[None], batch, 1)[0], changes),
        (solution.solver.variances_of_sums(model, x, batch, weights), changes @ weights.T),
    ):
        np.testing.assert_allclose(found, (expected**2).sum(axis=0), rtol=1e-3)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("solver", ["nnls", "ml"])
def test_the_bound_below_full_rank_is_for_a_known_support(solver, real):
    power = np.zeros(128)
    for band in range(3, 60, 7):
        power[[64 + band, 64 - band]] = band, band if real else 1
    model = model_for(RULER_7, real)
    x = model.unknowns(power)
    linear = Linearised(model, solver, x, model.covariance(x), np.flatnonzero(x))
    found = mc.expected_stderr(RULER_7, power, 100, solver=solver, real=real)
    np.testing.assert_allclose(found, np.sqrt(linear.gaussian_variances() / 100), rtol=1e-6)


@pytest.mark.parametrize("samples", [200, 4000])
def test_errors_keep_growing_with_the_emitters_that_cause_them(samples):
    pattern = mc.design_pattern(64)
    emitters = np.tensordot(noise(4, True), tones(pattern, [-22.1, -21.2, 8.05, 9.15], samples), 1)
    floor = noise((9, samples), True)
    errors = [
        np.median(mc.estimate(floor + 10 ** (d / 20) * emitters, pattern, solver="ml").stderr)
        for d in (50, 60, 70, 80, 90)
    ]
    assert (np.diff(np.log10(errors)) > 0.3).all()


@pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
@pytest.mark.parametrize("real", [False, True])
def test_the_formula_for_large_deficient_patterns_is_near_resampling(real, monkeypatch):
    pattern = mc.random_pattern(256, 12, seed=0)
    scene = signals.band(20 / 256, 0.6 / 256, real=real) + signals.white(0.02, real=real)
    y = scene.sample(pattern, 2000, 0)
    resampled = mc.estimate(y, pattern).stderr
    monkeypatch.setattr(uncertainty, "_MOST_RESAMPLED_WORK", 0)
    ratios = mc.estimate(y, pattern).stderr / resampled
    assert 0.7 < ratios[148] < 1.5
    assert np.median(ratios) > 0.9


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
