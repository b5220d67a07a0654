"""A solver is known by what it does, so one line adds one."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import _solvers
from tests.common import SIXTEEN, SOLVERS, two_emitters


@pytest.mark.filterwarnings("ignore::multicoset.RankWarning")
@pytest.mark.parametrize("pattern", [SIXTEEN, mc.Pattern(64, [0, 1, 4, 9, 11, 30])])
@pytest.mark.parametrize("name", _solvers.SOLVERS)
def test_a_second_name_changes_nothing(name, pattern, monkeypatch):
    monkeypatch.setitem(_solvers.SOLVERS, "alias", _solvers.SOLVERS[name])
    y = two_emitters(40).sample(pattern, 2000, 0)
    first, second = (mc.estimate(y, pattern, solver=n, **SOLVERS[name]) for n in (name, "alias"))
    np.testing.assert_array_equal(first.power, second.power)
    np.testing.assert_array_equal(first.stderr, second.stderr)
    assert first.holes() == second.holes()
