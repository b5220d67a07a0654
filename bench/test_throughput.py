"""`estimate` on long records."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

import multicoset as mc
import peers
from conftest import seconds
from multicoset._covariance.sample_covariance import SampleCovariance
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block

SAMPLES = 1 << 19
PATTERNS = {
    7: mc.Pattern(128, [1, 3, 4, 11, 17, 22, 26]),
    20: mc.design_pattern(128, channels=20),
    50: mc.random_pattern(64, 50, seed=0),
}

pytestmark = pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
each_size = pytest.mark.parametrize("q", PATTERNS)


def noise(q, samples=SAMPLES):
    return np.random.default_rng(0).standard_normal((q, samples), np.float32)


def estimate(y, q, workers=1):
    return partial(mc.estimate, y, PATTERNS[q], workers=workers)


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def correlation(y, q, stretches=64):
    return partial(SampleCovariance.of, Block(y), Options(PATTERNS[q]).front_end(), 1, stretches)


@each_size
def test_against_overlap_add(q, race, report):
    y = noise(q)
    peer = partial(peers.overlap_add, y, peers.plain_taps(PATTERNS[q]))
    ours, (ratio,) = race(estimate(y, q), peer, rounds=5)
    report("estimate against oaconvolve + z @ z.T (target 5×)", f"q={q}", ratio)
    report("estimate, one thread", f"q={q}", y.size / ours / 1e6, " MS/s")


@each_size
def test_against_blocked_products(q, race, report):
    y, taps = noise(q), peers.plain_taps(PATTERNS[q])
    forms = [
        partial(peers.blocked_products, y, peers.toeplitz(taps, width), block)
        for width in (32, 64)
        for block in (1024, 2048, 4096, 8192, 16384)
    ]
    best = min(forms, key=lambda form: min(seconds(form, 1) for _ in range(2)))
    np.testing.assert_allclose(best(), peers.overlap_add(y, taps), atol=1e-3 * SAMPLES)
    _, (ratio,) = race(estimate(y, q), best)
    report("estimate against cache-blocked Toeplitz products (target 2×)", f"q={q}", ratio)


@each_size
@pytest.mark.parametrize("form", ["complex64", "int16", "float64", "(N, q) order"])
def test_other_inputs(q, form, race, report):
    y = noise(q, SAMPLES // 2)
    other = {
        "complex64": lambda: y + 1j * y[::-1],
        "int16": lambda: (1000 * y).astype(np.int16),
        "float64": lambda: y.astype(np.float64),
        "(N, q) order": lambda: np.asfortranarray(y),
    }[form]()
    taps = peers.plain_taps(PATTERNS[q], np.result_type(other.real.dtype, np.float32))
    _, (ratio,) = race(estimate(other, q), partial(peers.overlap_add, other, taps), rounds=3)
    report(f"estimate on {form} against oaconvolve + z @ z.T", f"q={q}", ratio)


@each_size
def test_against_sgemm(q, race, report):
    y = noise(q)
    direct_form = SAMPLES * 8 / 7 * (32 * q + q * (q + 1) / 2)
    product, done = peers.matrix_product(direct_form)
    ours, (ratio,) = race(correlation(y, q), product, rounds=41)
    row = "filter and correlation against sgemm's multiply-add rate (target 1× at q=20)"
    report(row, f"q={q}", ratio * direct_form / done)
    report("  sgemm's rate", f"q={q}", done / (ours * ratio) / 1e9, " GFMA/s")


@each_size
def test_two_threads(q, race, report):
    y = noise(q, 4 * SAMPLES)
    _, (ratio,) = race(estimate(y, q, workers=2), estimate(y, q), rounds=15)
    report("two threads against one (target 1.7×)", f"q={q}", ratio)


@each_size
def test_cost_of_error_bars(q, race, report):
    y = noise(q)
    _, (ratio,) = race(correlation(y, q, stretches=1), correlation(y, q), rounds=61)
    report("time with stretches for stderr, over time without (limit 1.05×)", f"q={q}", ratio)


def test_ten_times_the_samples(race, report):
    usual, large = estimate(noise(20), 20), estimate(noise(20, 10 * SAMPLES), 20)
    _, (ratio,) = race(usual, large)
    report("ten times the samples: time", "q=20", ratio)
    report(
        "ten times the samples: memory beyond the input",
        "q=20",
        peak_memory(large) / peak_memory(usual),
    )
