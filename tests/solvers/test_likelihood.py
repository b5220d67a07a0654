"""Maximum likelihood, and the Cramér–Rao bound."""

import os
import signal
import threading
import time

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from multicoset._solvers import likelihood
from multicoset._solvers.model import model_for
from tests import likelihood_reference
from tests.common import (
    HALF_STEPS,
    RULER_7,
    SIXTEEN,
    SMALL,
    assert_close,
    draws,
    exact_covariance,
    noise,
    nse,
    short_records,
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


@short_records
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


def measured(model, decibels, snapshots, seed=0):
    """The sample covariance of a floor and two strong unknowns."""
    x = np.ones(model.size)
    x[[model.size // 3, model.size // 2]] = 10 ** (decibels / 10)
    root = np.linalg.cholesky(model.covariance(x))
    y = root @ noise((len(root), snapshots), not model.is_real, seed)
    return y @ y.conj().T / snapshots


class TestCore:
    # The third has an unknown with two columns, and the last is large enough to pin unknowns.
    PATTERNS = (
        SIXTEEN,
        HALF_STEPS,
        mc.Pattern(8, [0, 1.01, 3, 4]),
        RULER_7,
        mc.design_pattern(270),
    )

    @pytest.mark.parametrize("real", [False, True])
    @pytest.mark.parametrize("pattern", PATTERNS, ids=lambda p: str(p.period))
    def test_takes_the_steps_of_plain_numpy(self, pattern, real, target):
        model = model_for(pattern, real)
        for decibels, snapshots in ((10, 2000), (30, 300)):
            covariance = measured(model, decibels, snapshots)
            x, converged = model.compiled_steering.maximise_likelihood(
                covariance[None], snapshots, 200, 1
            )
            assert converged
            assert_close(x[0], likelihood_reference.solve(model, covariance, snapshots)[0], 1e-7)

    def test_80_decibels_and_any_scale(self, target):
        model = model_for(SIXTEEN, False)
        covariance = measured(model, 80, 2000)
        scales = np.array([1, 1e-280, 1e280, 0])
        x, _ = model.compiled_steering.maximise_likelihood(
            scales[:, None, None] * covariance, 2000, 200, 1
        )
        expected = likelihood_reference.solve(model, covariance, 2000)[0]
        np.testing.assert_allclose(x, np.outer(scales, expected), rtol=1e-5)

    @given(st.integers(1, 19), st.integers(0, 25), st.booleans(), st.booleans(), st.integers(0, 99))
    def test_derivatives_match_their_definitions(self, target, channels, more, whole, real, seed):
        rng, period = np.random.default_rng(seed), channels + more
        offsets = rng.permutation(period)[:channels] + (0 if whole else rng.random(channels) / 2)
        model = model_for(mc.Pattern(period, offsets.tolist()), real)
        observed, x = measured(model, 10, 50, seed), rng.uniform(0.5, 2, model.size) / model.size
        cost, gradient, fisher, misfit, floor = model.compiled_steering.evaluate_likelihood(
            observed, x
        )
        eye = np.eye(channels)
        observed = observed / observed.diagonal().real.mean() + floor * eye
        inverse = np.linalg.inv(model.covariance(x) + floor * eye)
        terms, residual = inverse @ model.covariance(np.eye(model.size)), inverse @ observed - eye
        expected = np.trace(inverse @ observed).real - np.linalg.slogdet(inverse)[1]
        assert cost == pytest.approx(expected, rel=1e-7)
        assert misfit == pytest.approx(np.trace(residual @ residual).real, rel=1e-7)
        assert_close(gradient, -np.einsum("jab,ba->j", terms, residual).real, 1e-7)
        assert_close(fisher, np.einsum("iab,jba->ij", terms, terms).real, 1e-7)

    def test_same_bits_for_any_thread_count(self, target):
        y = two_emitters(40).sample(SIXTEEN, 2000, 0)
        first, *others = (
            mc.estimate(y, SIXTEEN, solver="ml", zoom=32, workers=n) for n in (1, 2, 5)
        )
        for other in others:
            np.testing.assert_array_equal(other.power, first.power)

    def test_ctrl_c_stops_one_large_solve(self):
        model = model_for(mc.design_pattern(4096), False)
        core, covariance = model.compiled_steering, measured(model, 30, 1000)[None]
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
        started = time.process_time()
        timer.start()
        try:
            with pytest.raises(KeyboardInterrupt):
                core.maximise_likelihood(covariance, 1000, 200, 1)
        finally:
            timer.cancel()
            signal.signal(signal.SIGINT, previous)
        assert time.process_time() - started < 1.5


class TestPlanning:
    @pytest.mark.parametrize("strong", [[10, 11, 40, 41], [5, 21, 37, 53], [30, 31, 32, 33]])
    def test_poorly_determined_directions_keep_their_errors(self, strong):
        pattern = mc.design_pattern(64)
        terms = np.array([exact_covariance(pattern, unit) for unit in np.eye(64)])
        for decibels in (40, 60, 70, 80, 90):
            power = np.ones(64)
            power[strong] = 10 ** (decibels / 10)
            # The bound from the whitened Jacobian's singular values, which squares nothing.
            whitener = np.linalg.inv(np.linalg.cholesky(exact_covariance(pattern, power)))
            columns = np.linalg.eigh(terms)[1][..., -1] * 3 @ whitener.T
            jacobian = np.einsum("ja,jb->jab", columns, columns.conj()).reshape(64, -1).view(float)
            axes, values, _ = np.linalg.svd(jacobian * power[:, None], full_matrices=False)
            bound = power * np.linalg.norm(axes / values, axis=1) / np.sqrt(8192)
            np.testing.assert_allclose(mc.expected_stderr(pattern, power, 8192), bound, rtol=0.02)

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
