"""The plain bank against the paper's transcription, stage by stage, on every instruction set."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from tests import paper_reference as paper
from tests.common import RULER_7, RULER_10, assert_close, noise

PLAIN = mc.FilterBank.plain()


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-13), (np.float32, 2e-6)])
@pytest.mark.parametrize("real", [True, False])
def test_each_stage(target, real, precision, tolerance):
    y = (signals.white(0.05, real=real) + signals.band(0.2, 0.1, real=real)).sample(
        RULER_10, 3000, 0
    )
    stored = y.astype(precision if real else np.result_type(precision, np.complex64))
    z = paper.delayed(y, paper.delay_taps(RULER_10.offsets, 64))
    assert_close(mc.fractional_delay(stored, RULER_10, filter_bank=PLAIN), z, tolerance)
    assert_close(mc.correlate(z.astype(stored.dtype)), paper.correlations(z), tolerance)
    for solver in ("ls", "nnls"):
        spectrum = mc.estimate(stored, RULER_10, solver=solver, filter_bank=PLAIN)
        assert_close(spectrum.covariance, paper.correlations(z), tolerance)
        expected = paper.spectrum(y, RULER_10.offsets, 64, solver)[::-1]
        assert_close(spectrum.power, expected, 10 * tolerance)
    assert (spectrum.power == 0).any(), "the scene should make the constraint matter"


def test_measurement_matrix_is_the_papers_with_columns_reversed():
    assert_close(
        mc.measurement_matrix(RULER_10), paper.psi_tilde(RULER_10.offsets, 64)[:, ::-1], 1e-13
    )


@pytest.mark.parametrize("is_complex", [False, True])
def test_minimum_norm_solution(is_complex):
    y = noise((7, 500), is_complex)
    with pytest.warns(mc.RankWarning, match="minimum-norm"):
        spectrum = mc.estimate(y, RULER_7, solver="ls", filter_bank=PLAIN)
    assert_close(spectrum.power, paper.spectrum(y, RULER_7.offsets, 128, "ls")[::-1], 1e-12)
