"""Pattern design. Lags are counted here from the definition."""

import re
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from multicoset._design import constructions, covers, published
from multicoset._design.search import Search
from tests.common import RULER_7, exact_covariance, nse, run_python
from tests.paper_reference import u_tilde

# OEIS A386313 up to 131, and luk036/cyclic_quorum up to 150.
PUBLISHED_MINIMA = {
    2: "2-3", 3: "4-7", 4: "8-13", 5: "14-19 21", 6: "20 22-28 31", 7: "29-30 32-37 39",
    8: "38 40-51 57", 9: "52-56 58-65 73", 10: "66-72 74-79 91", 11: "80-90 92 95",
    12: "93-94 96-113 117 133", 13: "114-116 118-131", 14: "132 134-150",
}  # fmt: skip


def lags(period, offsets):
    return Counter((a - b) % period for a, b in permutations(offsets, 2))


def is_cover(period, offsets):
    return len(lags(period, set(offsets))) == period - 1


def test_published_minima():
    wanted = {}
    for channels, spans in PUBLISHED_MINIMA.items():
        for ends in (span.split("-") for span in spans.split()):
            wanted |= dict.fromkeys(range(int(ends[0]), int(ends[-1]) + 1), channels)
    patterns = {period: mc.design_pattern(period) for period in range(2, 151)}
    assert all(is_cover(period, pattern.offsets) for period, pattern in patterns.items())
    # The cover of 93 has one offset fewer than the published figure.
    assert {period: pattern.channels for period, pattern in patterns.items()} == wanted | {93: 11}


@pytest.mark.parametrize(
    ("period", "most"), [(256, 19), (400, 25), (512, 28), (1024, 39), (2048, 55), (65_536, 296)]
)
def test_large_periods(period, most):
    pattern = mc.design_pattern(period)
    assert pattern.channels <= most
    assert is_cover(period, pattern.offsets)


@given(st.integers(1, 6000))
def test_any_period_has_a_cover_no_worse_than_wichmanns(period):
    pattern = mc.design_pattern(period, budget=0)
    assert is_cover(period, pattern.offsets)
    assert pattern.channels <= np.sqrt(1.5 * period) + 1.5


@pytest.mark.parametrize(
    "order", [2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 25, 27, 32, 49, 64, 81, 125, 128, 243, 251]
)
def test_singer_sets_are_perfect(order):
    period = order**2 + order + 1
    pattern = mc.design_pattern(period)
    assert pattern.channels == order + 1
    assert is_cover(period, pattern.offsets)


def test_every_table_entry():
    tables = published.COVERS, covers.found_covers(), covers.found_covers("smaller_covers.txt")
    for period, offsets in (entry for table in tables for entry in table.items()):
        assert is_cover(period, offsets), period
    lengths = [1, 3, 6, 11, 17, 25, 34, 44, 55, 72, 85]  # OEIS A003022
    for (marks, ruler), length in zip(published.GOLOMB_RULERS.items(), lengths, strict=True):
        assert (len(ruler), ruler[-1]) == (marks, length)
        assert len({b - a for a, b in combinations(ruler, 2)}) == marks * (marks - 1) // 2


def test_rulers_have_their_reach():
    def spans(ruler, reach):
        return set(range(1, reach + 1)) <= {b - a for a, b in combinations(sorted(ruler), 2)}

    for reach in [*range(1, 140), 1000]:
        assert spans(constructions.wichmann_ruler(reach), reach)
        assert all(spans(ruler, reach) for ruler in list(constructions.leech_rulers(reach))[-1:])


def test_the_search_alone_finds_a_minimum():
    search = Search(60, seed=5, budget=2)
    found = search.shrink(search.scattered(16), 30)
    assert len(found) == 9
    assert is_cover(60, found)


@pytest.mark.subprocess
def test_the_same_in_another_process():
    requests = "[mc.design_pattern(333), mc.design_pattern(100, sparsity=9, channels=6)]"
    result = run_python(f"import multicoset as mc; print({requests})")
    assert result.stdout == f"{eval(requests)}\n"


@pytest.mark.parametrize(("period", "channels"), [(12, 5), (13, 5), (13, 6), (16, 7), (18, 6)])
def test_conditioning_equals_that_of_an_exhaustive_search(period, channels):
    every = (
        mc.Pattern(period, (0, *rest)) for rest in combinations(range(1, period), channels - 1)
    )
    best = min(pattern.condition_number for pattern in every)
    assert mc.design_pattern(period, channels=channels).condition_number == pytest.approx(best)


def test_conditioning_beats_random_patterns():
    assert mc.design_pattern(64, channels=10).condition_number == pytest.approx(np.sqrt(2))
    drawn = min(mc.random_pattern(128, 20, seed=seed).condition_number for seed in range(200))
    assert mc.design_pattern(128, channels=20).condition_number < drawn


@pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
def test_seven_channels_beat_the_papers_ruler_in_noise():
    x = np.array([signals.two_bands(seed=seed).full_rate(128_000, seed) for seed in range(40)])
    reference = signals.subband_power(x, 128)

    def error(pattern):
        return np.median(nse(mc.estimate(x, pattern, full_rate=True).power, reference))

    designed = mc.design_pattern(128, channels=7)
    assert designed.guaranteed_sparsity >= RULER_7.guaranteed_sparsity
    assert error(designed) < error(RULER_7) / 2
    assert (
        error(mc.design_pattern(128, sparsity=16))
        < error(mc.Pattern(128, [0, 1, 2, 3, 8, 13, 17])) / 2
    )


def test_the_sparse_design_resolves_a_band_within_its_guarantee():
    """A ruler with the lags 1 to 16 themselves errs by 0.4 here."""
    pattern, scene = mc.design_pattern(128, sparsity=16), signals.band(10.5 / 128, 10 / 128)
    spectrum = mc.estimate(scene.sample(pattern, 20_000, 0), pattern)
    assert nse(spectrum.power, scene.subband_power(128)) < 0.02


def test_many_spaced_channels_with_a_small_guarantee():
    pattern = mc.design_pattern(128, sparsity=5, channels=20, min_spacing=4)
    assert pattern.guaranteed_sparsity >= 5
    assert pattern.min_spacing >= 4


@pytest.mark.parametrize(
    "request_", [{"period": 400}, {"period": 128, "min_spacing": 3}, {"period": 128}]
)
def test_multiplied_lags_keep_the_guarantee(request_, rng):
    pattern = mc.design_pattern(sparsity=16, **request_)
    period, present = pattern.period, set(lags(pattern.period, pattern.offsets))
    assert pattern.channels == 7
    assert pattern.min_spacing >= request_.get("min_spacing", 1)
    steps = [step for step in range(1, period) if np.gcd(step, period) == 1]
    assert any({step * k % period for k in range(1, 17)} <= present for step in steps)
    for _ in range(10):
        power = np.zeros(period)
        power[rng.choice(period, 16, replace=False)] = 1
        found = mc.nnls(mc.measurement_matrix(pattern), u_tilde(exact_covariance(pattern, power)))[
            0
        ]
        np.testing.assert_allclose(found, power, atol=1e-4)


@settings(max_examples=15)
@given(period=st.integers(1, 90), data=st.data())
def test_any_request_is_met_or_redirected(period, data):
    optional = st.none() | st.integers(1, min(period, 14))
    request = {"channels": data.draw(optional), "sparsity": data.draw(optional)}
    request["min_spacing"] = data.draw(st.integers(1, min(period, 3)))
    try:
        pattern = mc.design_pattern(period, budget=0.05, **request)
    except ValueError as error:
        if "the nearest possible" not in str(error):
            raise
        return
    assert pattern.channels == (request["channels"] or pattern.channels)
    assert pattern.guaranteed_sparsity >= (request["sparsity"] or 0)
    assert pattern.min_spacing >= request["min_spacing"]


@pytest.mark.parametrize(
    "request_",
    [
        {"sparsity": 30, "channels": 7},
        {"min_spacing": 2},
        {"channels": 40, "min_spacing": 4},
        {"channels": 200},
    ],
)
def test_the_nearest_possible_request_works(request_):
    with pytest.raises(ValueError, match="the nearest possible") as caught:
        mc.design_pattern(128, budget=0.1, **request_)
    offers = re.findall(r"(\w+)=(\d+)", str(caught.value).partition("nearest")[2])
    assert offers
    for name, value in offers:
        assert mc.design_pattern(128, budget=0.1, **request_ | {name: int(value)}).period == 128


def test_random_patterns_are_uniform_and_spaced():
    drawn = Counter(
        mc.random_pattern(9, 3, min_spacing=2, seed=seed).offsets for seed in range(3000)
    )
    allowed = {c for c in combinations(range(9), 3) if mc.Pattern(9, c).min_spacing >= 2}
    assert set(drawn) == allowed
    expected = 3000 / len(allowed)
    assert sum((count - expected) ** 2 / expected for count in drawn.values()) < 2 * len(allowed)


class TestPlanner:
    def test_a_nearby_singer_period_wins(self):
        plans = mc.plan(2e9, 5e6)
        choices = [(plan.pattern.period, plan.pattern.channels) for plan in plans]
        assert choices[0] == (553, 24)
        assert {(400, 25), (381, 20)} <= set(choices)
        assert all(plan.pattern.is_full_rank for plan in plans)
        assert all(plan.resolution <= 5e6 for plan in plans[:-1])
        assert plans[0].average_rate == pytest.approx(24 * 2e9 / 553)

    def test_sparsity_adds_a_compressive_choice(self):
        best = mc.plan(2e9, 15.625e6, sparsity=16)[0].pattern
        assert (best.period, best.channels) == (128, 7)

    def test_extremes(self):
        assert mc.plan(1, 5)[0].pattern.period == 1
        with pytest.raises(ValueError, match="nearest possible"):
            mc.plan(2e9, 1)
