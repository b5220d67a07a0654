"""What a pattern says about itself, against dense linear algebra."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from tests.common import RULER_7, RULER_10, exact_covariance
from tests.paper_reference import u_tilde


@st.composite
def patterns(draw, steps=(1,)):
    period, step = draw(st.integers(1, 40)), draw(st.sampled_from(steps))
    marks = draw(st.lists(st.integers(0, period * step - 1), min_size=1, max_size=12, unique=True))
    return mc.Pattern(period, [mark / step for mark in marks])


@given(patterns(steps=(1, 1, 2)))
def test_rank_and_condition_number(pattern):
    matrix = mc.measurement_matrix(pattern)
    assert matrix.shape == (pattern.channels * (pattern.channels - 1) + 1, pattern.period)
    values = np.linalg.svd(matrix, compute_uv=False)
    assert pattern.rank == np.count_nonzero(values > 1e-6 * values[0])
    expected = values[0] / values[-1] if pattern.is_full_rank else np.inf
    assert pattern.condition_number == pytest.approx(expected, rel=1e-3)


@given(patterns(), st.randoms())
def test_the_guarantee_holds(pattern, random):
    occupied = random.sample(range(pattern.period), min(pattern.guaranteed_sparsity, 6))
    power = np.zeros(pattern.period)
    power[occupied] = [random.uniform(1, 2) for _ in occupied]
    measured = u_tilde(exact_covariance(pattern, power))
    np.testing.assert_allclose(
        mc.nnls(mc.measurement_matrix(pattern), measured)[0], power, atol=1e-6
    )


def test_the_guarantee_is_tight():
    """Lags 0 to 3 guarantee 3 subbands, and cannot tell two interleaved combs of 4 apart."""
    pattern, comb = mc.Pattern(16, [0, 1, 3]), np.tile([1.0, 0, 0, 0], 4)
    assert pattern.guaranteed_sparsity == 3
    np.testing.assert_allclose(
        *(exact_covariance(pattern, np.roll(comb, k)) for k in (0, 2)), atol=1e-12
    )


def test_the_papers_rulers():
    assert (RULER_10.rank, RULER_10.missing_lags) == (64, ())
    assert RULER_10.condition_number == pytest.approx(np.sqrt(2))
    assert (RULER_7.rank, RULER_7.guaranteed_sparsity) == (43, 11)
    assert RULER_7.missing_lags[:5] == (12, 17, 20, 24, 26)
    assert RULER_7.average_rate(2e9) == 2e9 * 7 / 128
    assert mc.Pattern(128, [0, 1, 2, 3, 8, 13, 17]).guaranteed_sparsity == 17
    assert "missing lags         12, 17, 20, 24" in RULER_7.describe()


def test_is_a_frozen_value():
    pattern = mc.Pattern(np.int64(8), np.array([5.0, 0, 1]))
    assert pattern.offsets == (5, 0, 1)
    assert pattern.is_integer
    assert {pattern: 1}[mc.Pattern(8, (5, 0, 1))]
    assert pattern != mc.Pattern(8, (0, 1, 5))
    with pytest.raises(dataclasses.FrozenInstanceError):
        pattern.period = 9


def test_spacing_counts_the_wrap():
    assert mc.Pattern(20, [1, 8, 19]).min_spacing == 2


@given(patterns(steps=(1, 3)), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_json_round_trip(tmp_path, pattern, encoding):
    path = tmp_path / "pattern.json"
    pattern.save(path)
    path.write_text(path.read_text("utf-8"), encoding)
    assert mc.Pattern.load(path) == pattern


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade multicoset"),
        ({"format": "multicoset.calibration"}, "format"),
        ({"offsets": [0, 0]}, "repeated"),
        ({"period": "13"}, "period must be an integer"),
    ],
)
def test_bad_files(tmp_path, change, message):
    document = {"format": "multicoset.pattern", "version": 1, "period": 13, "offsets": [0, 1]}
    (tmp_path / "p.json").write_text(json.dumps(document | change))
    with pytest.raises(ValueError, match=rf"p\.json.*{message}"):
        mc.Pattern.load(tmp_path / "p.json")
