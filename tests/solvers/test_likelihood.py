"""Maximum likelihood, and the Cramér–Rao bound."""

import numpy as np
import pytest
import scipy.optimize

import multicoset as mc
from multicoset import signals
from multicoset._solvers import likelihood
from tests.common import (
    RULER_7,
    SIXTEEN,
    SMALL,
    assert_close,
    draws,
    exact_covariance,
    noise,
    nse,
    tones,
    two_emitters,
)


def direct_bound(pattern, power, samples):
    """The Slepian–Bangs formula, term by term."""
    inverse = np.linalg.inv(exact_covariance(pattern, power))
    terms = np.array([inverse @ exact_covariance(pattern, unit) for unit in np.eye(pattern.period)])
    fisher = samples * np.einsum("iab,jba->ij", terms, terms).real
    return np.sqrt(np.diag(np.linalg.inv(fisher)))


@pytest.mark.parametrize("decibels", [0, 20, 40, 60])
def test_quiet_subbands_reach_the_bound(decibels):
    scene = two_emitters(decibels)
    truth, y = scene.subband_power(64), draws(scene, SIXTEEN, 8192, 5).astype(np.complex64)
    quiet = truth < 1.001

    def rms(values):
        return np.sqrt(np.mean(values[..., quiet] ** 2))

    bound = rms(direct_bound(SIXTEEN, truth, 8192))
    assert rms(mc.estimate(y, SIXTEEN, solver="ml").power - 1) < 1.25 * bound
    if decibels >= 40:
        assert rms(mc.estimate(y, SIXTEEN).power - 1) > 30 * bound


@pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
@pytest.mark.parametrize(("samples", "limit", "count"), [(1000, 0.01, 31), (10_000, 0.005, 11)])
def test_the_papers_two_band_scene(samples, limit, count):
    errors = []
    for seed in range(count):
        x = signals.two_bands(seed=seed).full_rate(128 * samples, seed)
        power = mc.estimate(x, RULER_7, full_rate=True, solver="ml").power
        errors.append(nse(power, signals.subband_power(x, 128)))
    assert np.median(errors) <= limit


@pytest.mark.parametrize("real", [False, True])
def test_agrees_with_a_general_optimiser(real):
    pattern = mc.design_pattern(9, channels=5)
    y = (signals.white(0.02, real=real) + signals.band(0.2, 0.1, real=real)).sample(pattern, 300, 0)
    spectrum = mc.estimate(y, pattern, solver="ml")

    def cost(power):
        model = exact_covariance(pattern, power)
        return (
            np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, spectrum.covariance)).real
        )

    best = scipy.optimize.minimize(lambda root: cost(root**2), np.full(9, 0.2), tol=1e-10)
    assert cost(spectrum.power) <= best.fun + 1e-6
    assert (np.abs(spectrum.power - best.x**2) < 0.05 * spectrum.stderr).all()


@pytest.mark.parametrize("pattern", [SIXTEEN, RULER_7], ids=["full", "deficient"])
@pytest.mark.parametrize("dtype", [np.complex64, complex])
@pytest.mark.parametrize("frequency", [5, 5.23, 5.5])
def test_noise_free_tones(pattern, dtype, frequency):
    spectrum = mc.estimate(tones(pattern, frequency, 1000).astype(dtype), pattern, solver="ml")
    own = pattern.period // 2 + np.array([5, 6])
    assert spectrum.power[own].sum() == pytest.approx(1, abs=0.005)
    assert np.delete(spectrum.power, own).max() < 1e-6
    assert np.isfinite(spectrum.stderr).all()


@pytest.mark.parametrize("is_complex", [False, True])
def test_fewer_snapshots_than_channels(is_complex):
    y = noise((20, 16, 16), is_complex)
    spectrum = mc.estimate(y, SIXTEEN, solver="ml")
    assert spectrum.converged
    assert spectrum.power.sum(axis=-1).mean() == pytest.approx(1 + is_complex, rel=0.2)


def test_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(likelihood, "_MAX_STEPS", 1)
    with pytest.warns(mc.ConvergenceWarning, match='"ml" has not converged'):
        assert not mc.estimate(
            two_emitters(40).sample(SIXTEEN, 500, 0), SIXTEEN, solver="ml"
        ).converged


class TestPlanning:
    def test_the_bound_is_slepian_and_bangs(self):
        truth = two_emitters(40).subband_power(64)
        np.testing.assert_allclose(
            mc.expected_stderr(SIXTEEN, truth, 500), direct_bound(SIXTEEN, truth, 500), rtol=1e-4
        )

    @pytest.mark.parametrize("real", [False, True])
    @pytest.mark.parametrize("solver", ["ls", "ml"])
    def test_predictions_match_simulation(self, solver, real):
        pattern = mc.design_pattern(12, channels=6)
        scene = signals.white(real=real) + signals.band(3.0 / 12, 1 / 12, 3, real=real)
        power = mc.estimate(draws(scene, pattern, 1000, 400), pattern, solver=solver).power
        # The mean estimate includes what the filters pass from the emitter to its neighbours.
        spread, mean = power.std(axis=0), power.mean(axis=0)
        expected = mc.expected_stderr(pattern, mean, 970, solver=solver, real=real)
        np.testing.assert_allclose(spread, expected, rtol=0.2)

    def test_required_samples_inverts_it(self):
        truth = two_emitters(40).subband_power(64)
        samples = mc.required_samples(SIXTEEN, truth, 0.05)
        assert (direct_bound(SIXTEEN, truth, samples - 32) / truth).max() == pytest.approx(
            0.05, rel=1e-3
        )
        assert mc.required_samples(SIXTEEN, truth, 0.05, solver="ls") > 1000 * samples

    def test_a_sparse_spectrum_and_a_deficient_pattern(self):
        power = np.zeros(128)
        power[[10, 90]] = 1, 4
        assert_close(mc.expected_stderr(RULER_7, power, 100)[[10, 90]], np.array([0.1, 0.4]), 1e-3)
        with pytest.raises(ValueError, match="no record is long enough"):
            mc.expected_stderr(RULER_7, np.ones(128), 100)

    @pytest.mark.parametrize(
        ("power", "message"),
        [(np.ones(12), "shape"), (-np.ones(13), "decibels"), (np.arange(13), "symmetric")],
    )
    def test_bad_spectra(self, power, message):
        with pytest.raises(ValueError, match=message):
            mc.expected_stderr(SMALL, power, 100, real=True)
