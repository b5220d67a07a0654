"""The solvers, and calls so small that the solver and Python's overhead dominate."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
import scipy.signal

import multicoset as mc
import peers
from conftest import seconds
from multicoset import _solvers, signals
from multicoset._design import constructions, design
from multicoset._solvers.model import model_for

RULER = mc.Pattern(128, [1, 3, 4, 11, 17, 22, 26])

pytestmark = pytest.mark.filterwarnings("ignore::multicoset.RankWarning")


def covariance(pattern):
    scene = signals.white(0.1) + signals.band(0.1, 0.02) + signals.band(-0.3, 0.05)
    return mc.estimate(scene.sample(pattern, 1000, seed=0), pattern).covariance


def paper_system(pattern):
    pairs = np.triu_indices(pattern.channels, 1)
    return mc.measurement_matrix(pattern), peers.measurements(covariance(pattern), pairs)


@pytest.mark.parametrize("kind", ["Ψ̃", "Gaussian"])
@pytest.mark.parametrize(("q", "period"), [(7, 128), (20, 128), (26, 400), (20, 1024)])
def test_dense_nnls(q, period, kind, race, report):
    matrix, vector = paper_system(RULER if q == 7 else mc.design_pattern(period, channels=q))
    if kind == "Gaussian":
        rng = np.random.default_rng(0)
        matrix, vector = rng.standard_normal(matrix.shape), rng.standard_normal(vector.shape)
    ours, peer = partial(mc.nnls, matrix, vector), partial(scipy.optimize.nnls, matrix, vector)
    assert ours()[1] == pytest.approx(peer()[1], abs=1e-9)
    _, (ratio,) = race(ours, peer, repeats=20 if period == 128 else 1)
    report(f"nnls on {kind} against SciPy's (target 3×)", "{}×{}".format(*matrix.shape), ratio)


@pytest.mark.parametrize(("period", "channels"), [(400, None), (1024, None), (1024, 20)])
def test_estimator_nnls(period, channels, race, report):
    pattern = mc.design_pattern(period, channels=channels)
    solve = _solvers.choose("nnls", pattern).solve_covariances
    ours = partial(solve, model_for(pattern, False), covariance(pattern), 1000, 1)
    peer = partial(scipy.optimize.nnls, *paper_system(pattern))
    if pattern.is_full_rank:
        np.testing.assert_allclose(ours()[0], peer()[0], atol=1e-10)
    _, (ratio,) = race(ours, peer, rounds=3)
    case = f"L={period}, q={pattern.channels}"
    report("the estimator's NNLS against SciPy's on Ψ̃ (target 20×)", case, ratio)


def test_small_call(race, report):
    y = signals.two_bands(seed=0).sample(RULER, 1000, seed=0).astype(np.float32)
    setup = peers.plain_taps(RULER), mc.measurement_matrix(RULER), np.triu_indices(7, 1)
    convolutions = {
        "oaconvolve": partial(scipy.signal.oaconvolve, mode="valid", axes=1),
        "np.convolve": lambda y, taps: np.array(
            [np.convolve(*p, "valid") for p in zip(y, taps, strict=True)]
        ),
    }
    rivals = [partial(peers.prototype, y, *setup, convolve) for convolve in convolutions.values()]
    ours, ratios = race(partial(mc.estimate, y, RULER), *rivals, rounds=31, repeats=50)
    for name, ratio in zip(convolutions, ratios, strict=True):
        report(f"a small call against the prototype with {name} (target 10×)", "q=7, N=1000", ratio)
    report("a small call", "q=7, N=1000", 1e6 * ours, " µs")


@pytest.mark.parametrize("period", [64, 1024])
def test_likelihood(period, race, report):
    pattern = mc.design_pattern(period, channels=16 if period == 64 else None)
    scene = signals.white() + signals.band(0.1, 1 / period, 1e4 / period)
    y = scene.sample(pattern, 8192, seed=0).astype(np.complex64)
    ours, _ = race(partial(mc.estimate, y, pattern, solver="ml", workers=1), rounds=5)
    report('estimate with "ml" (aims: 10 ms and 2000 ms)', f"L={period}", 1e3 * ours, " ms")


@pytest.mark.parametrize(("period", "target"), [(64, 10), (1024, 4)])
def test_likelihood_solve(period, target, race, report):
    plain = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "likelihood_reference.py"))
    pattern = mc.design_pattern(period, channels=16 if period == 64 else None)
    scene = signals.white() + signals.band(0.1, 1 / period, 1e4 / period)
    samples = 1024 if period == 64 else 8192
    problem = (
        model_for(pattern, False),
        mc.estimate(scene.sample(pattern, samples, seed=0), pattern).covariance,
        samples,
    )
    ours = partial(_solvers.choose("ml", pattern).solve_covariances, *problem, 1)
    peer = partial(plain["solve"], *problem)
    np.testing.assert_allclose(ours()[0], peer()[0], atol=1e-8)
    _, (ratio,) = race(ours, peer, rounds=5, repeats=20 if period == 64 else 1)
    report(f'one "ml" solve against plain NumPy (target {target}×)', f"L={period}", ratio)


def white_noise(pattern, samples):
    shape = (pattern.channels, 2 * samples)
    return np.random.default_rng(0).standard_normal(shape, np.float32).view(np.complex64)


@pytest.mark.parametrize("solver", ["nnls", "ml"])
@pytest.mark.parametrize("zoom", [1, 16, 1024, 65_536])
def test_error_bars(solver, zoom, race, report):
    pattern = mc.design_pattern(64, channels=16)
    y = white_noise(pattern, 524_288)
    estimate = partial(mc.estimate, y, pattern, solver=solver, zoom=zoom, workers=1)
    made = estimate()
    fresh = partial(mc.Spectrum, made._solution, made._options, made.power)
    jobs = {"stderr": lambda: fresh().stderr, "occupied": lambda: fresh().occupied()}
    _, ratios = race(estimate, *jobs.values(), rounds=1 if zoom > 1024 else 5)
    for name, ratio in zip(jobs, ratios, strict=True):
        report(
            f'{name} over the time of the "{solver}" estimate (target 1×)', f"zoom {zoom}", ratio
        )


@pytest.mark.parametrize(("period", "solver"), [(4096, "ml"), (262_144, "nnls")])
def test_largest_periods(period, solver, report):
    pattern = (
        mc.design_pattern(period) if solver == "ml" else mc.random_pattern(period, 100, seed=0)
    )
    y = white_noise(pattern, 8192)
    took = seconds(lambda: mc.estimate(y, pattern, solver=solver, workers=1).occupied(), 1)
    report("estimate and occupied at the largest periods", f'"{solver}", L={period}', took, " s")


@pytest.mark.parametrize("workers", [1, 2])
def test_spectrogram(workers, race, report):
    pattern, frames = mc.design_pattern(64, channels=10), 2000
    scene = signals.white(0.1) + signals.band(0.1, 0.05)
    y = np.tile(scene.sample(pattern, 1024 * 100, seed=0).astype(np.complex64), frames // 100)
    ours, _ = race(partial(mc.spectrogram, y, pattern, workers=workers))
    report(
        "complex spectrogram (aim: 10,000 frames a second)",
        f"{workers} thread(s)",
        frames / ours / 1e3,
        " k/s",
    )


def test_slowest_design(report):
    periods = [*np.geomspace(151, 65_536, 60).astype(int).tolist(), 55_440, 63_253, 65_521]

    def from_cold(period):
        for cached in (design._design, constructions.singer_set, constructions._tightest_singer):
            cached.cache_clear()
        return seconds(partial(mc.design_pattern, period), 1)

    slowest, period = max((from_cold(period), period) for period in periods)
    report("the slowest of 63 designs up to L=65,536 (limit 2 s)", f"L={period}", slowest, " s")
