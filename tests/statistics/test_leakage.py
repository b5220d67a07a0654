"""What a full subband leaks into its neighbours is no emitter."""

import numpy as np
import pytest

import comparisons
import multicoset as mc
from multicoset import signals

PATTERN, FRAMES = mc.design_pattern(16, channels=8), 400


def spectra(scene, samples=2000, **options):
    y = (signals.white(16) + scene).sample(PATTERN, FRAMES * samples, 0)
    return mc.estimate(np.array(np.split(y, FRAMES, axis=1)), PATTERN, **options)


def full(subband, decibels):
    return signals.band(subband / 16, 1 / 16, 10 ** (decibels / 10))


@pytest.mark.parametrize("solver", ["nnls", "ml", "adaptive"])
@pytest.mark.parametrize("decibels", [20, 50])
@pytest.mark.parametrize(("samples", "bank"), [(64, None), (2000, None), (2000, mc.FilterBank(64))])
def test_the_false_alarm_rate_holds_beside_a_strong_emitter(solver, decibels, samples, bank):
    marked = spectra(full(0, decibels), samples, solver=solver, filter_bank=bank).occupied(0.01)
    assert marked[:, 8].all()
    assert marked[:, [7, 9]].mean() < 0.02


@pytest.mark.parametrize("solver", ["ml", "adaptive"])
def test_a_neighbour_as_strong_as_the_leakage_is_found(solver):
    assert spectra(full(0, 40) + full(1, 20), solver=solver).occupied()[:, 9].mean() > 0.95


@pytest.mark.parametrize("solver", ["ml", "adaptive"])
def test_a_carrier_hides_nothing_beside_it(solver):
    scene = signals.band(0, 0.3 / 16, 1e4) + signals.band(1 / 16, 0.5 / 16, 10)
    assert spectra(scene, solver=solver).occupied()[:, 9].all()


def test_a_safe_hole_still_counts_the_leakage():
    s = mc.estimate(
        (signals.white(16) + full(0, 40)).sample(PATTERN, 4000, 0), PATTERN, 16, solver="ml"
    )
    assert s.holes() == [(-8, -0.5), (0.5, 8)]
    assert s.holes(below=10) == [(-8, -1.5), (1.5, 8)]


def test_the_scene_after_sigchord():
    runs = [comparisons.after_sigchord(10, 100, seed) for seed in range(100, 104)]
    assert np.mean([run['occupied(), "nnls"'] for run in runs]) >= 0.98
    assert all(run["MUSIC"] > 0.98 for run in runs)


def test_the_scene_after_wssnet():
    runs = [comparisons.after_wssnet(10, 50, seed) for seed in range(100, 110)]
    assert np.mean([run['"nnls", ideal bank'] for run in runs]) >= 0.99
