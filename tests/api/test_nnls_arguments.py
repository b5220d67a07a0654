"""`nnls` takes the arguments of every supported version of SciPy."""

import pytest

import multicoset as mc


def test_maxiter_may_be_given_by_position():
    problem = [[1, 0], [1, 0], [0, 1]], [2, 1, 3]
    assert mc.nnls(*problem, 100)[0] == pytest.approx([1.5, 3])
    with pytest.raises(RuntimeError):
        mc.nnls(*problem, 1)


def test_atol_is_accepted_and_checked():
    problem = [[1, 0], [1, 0], [0, 1]], [2, 1, -1]
    assert mc.nnls(*problem, atol=1e-8)[0] == pytest.approx([1.5, 0])
    with pytest.raises(ValueError, match="atol"):
        mc.nnls(*problem, atol=-1)
