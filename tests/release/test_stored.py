"""Files written by each released format version still open whole. Never regenerate them."""

from pathlib import Path

import numpy as np
import pytest

import multicoset as mc
from tests.common import assert_close

STORED = Path(__file__).parents[1] / "stored"
PATTERN = mc.Pattern(8, [4, 0, 1.5, 2])
CALIBRATION = mc.Calibration(
    PATTERN, [1.01, 0.99, 1, 1], [0.5j, 0, -0.25, 0], [0.01, 0, -0.01, 0], 311e6
)
# A chirp, since a random generator's stream may change. Checkpoints hold its first 150 samples.
Y = np.exp(1e-4j * (8 * np.arange(400) + np.array(PATTERN.offsets)[:, None]) ** 2)
CHECKPOINTS = {
    "default": {},
    "zoom": {"zoom": 4, "calibration": CALIBRATION, "center_frequency": 1e9},
    "fading": {"filter_bank": mc.FilterBank(12, "hann", (4, 3)), "time_constant": 1e-5},
}


def test_pattern_and_calibration():
    assert mc.Pattern.load(STORED / "pattern-1.json") == PATTERN
    assert mc.Calibration.load(STORED / "calibration-1.json") == CALIBRATION


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_checkpoints_resume(name):
    resumed = mc.Estimator.load(STORED / f"checkpoint-1-{name}.npz").update(Y[:, 150:]).spectrum()
    expected = mc.Estimator(PATTERN, 2e9, **CHECKPOINTS[name]).update(Y).spectrum()
    np.testing.assert_array_equal(resumed.frequencies, expected.frequencies)
    assert_close(resumed.power, expected.power, 1e-9)


def test_version_2_of_calibrations_and_checkpoints():
    faults = mc.Calibration(
        PATTERN,
        [1j, -1, 1, 1],
        skews=[-8, 0, 0.01, 0],
        images=[0.03, 0, 0.01j, 0],
        responses=[[1, 1.01, 1.02 + 0.01j]] + [[1, 1, 1]] * 3,
    )
    assert mc.Calibration.load(STORED / "calibration-2.json") == faults
    resumed = mc.Estimator.load(STORED / "checkpoint-2.npz").update(Y[:, 150:]).spectrum()
    expected = mc.estimate(Y, PATTERN, 2e9, calibration=faults, zoom=4, grid="edges")
    assert resumed.grid == "edges"
    assert_close(resumed.power, expected.power, 1e-9)
