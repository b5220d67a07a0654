"""The adaptive solver: right in decibels, and no worse than the likelihood where that is good."""

import numpy as np
import pytest

import multicoset as mc
import recordings as public
from multicoset import signals
from multicoset._solvers import adaptive
from tests.common import (
    HALF_STEPS,
    RULER_7,
    SIXTEEN,
    SMALL,
    assert_close,
    draws,
    error_in_db,
    noise,
    taking_turns,
    tones,
    welch,
)

NINE = mc.design_pattern(64)


def both(y, pattern, **options):
    return [mc.estimate(y, pattern, solver=name, **options) for name in ("adaptive", "ml")]


@pytest.mark.filterwarnings("ignore::multicoset.RecordingWarning")
@pytest.mark.parametrize(("pattern", "limit", "drone"), [(SIXTEEN, 1.5, 0.5), (NINE, 2.7, 1.0)])
def test_the_public_recordings(recordings, pattern, limit, drone):
    errors, covered = {}, []
    for name in public.NAMES:
        x = mc.read(recordings / name).load()[0]
        reference, (ours, ml) = welch(x, 512), both(x, pattern, zoom=8, full_rate=True)
        errors[name] = error_in_db(ours.power, reference)
        assert errors[name] < error_in_db(ml.power, reference), name
        assert ours.power.sum() == pytest.approx(ml.power.sum(), rel=0.03), name
        low, high = ours.interval()
        covered.append(np.mean((low <= reference) & (reference <= high)))
    assert np.mean(list(errors.values())) <= limit
    assert errors["mavic_air_2.sigmf-meta"] <= drone
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("period", "zoom"), [(64, 1), (64, 8), (45, 5), (31, 64)])
def test_the_floor_beside_an_emitter_too_wide_to_null(real, period, zoom):
    pattern = mc.design_pattern(period, channels=period // 4 + 1)
    scene = signals.white(real=real) + signals.band(0.2, 0.15 if real else 0.3, 100, real=real)
    ours, ml = both(scene.sample(pattern, 6000, 0), pattern, zoom=zoom)
    truth = scene.subband_power(period * zoom)
    assert error_in_db(ours.power, truth) < min(2, error_in_db(ml.power, truth) / 2)
    assert ours.power.sum() == pytest.approx(ml.power.sum(), rel=0.03)


@pytest.mark.parametrize("pattern", [SIXTEEN, NINE])
@pytest.mark.parametrize("zoom", [1, 8, 64])
def test_lines_and_edges_that_the_likelihood_measures_keep_their_height(pattern, zoom):
    count = 64 * zoom
    scene = signals.white(count) + signals.band(-0.25, 5 / 64, 100 * 5 * zoom)
    for i, decibels in enumerate((3, 10, 20, 40)):
        scene += signals.tone((7 * i * zoom + 1.07 * i + 3) / count, 10 ** (decibels / 10))
    ours, ml = both(scene.sample(pattern, 8192, 0), pattern, zoom=zoom)
    measured = (ml.power > 8 * ml.stderr) & (scene.subband_power(count) > 2)
    assert measured.sum() > 5
    assert (np.abs(ours.power - ml.power) < 0.02 * ml.power + 2.5 * ml.stderr)[measured].all()


@pytest.mark.parametrize("pattern", [NINE, SIXTEEN, SMALL])
@pytest.mark.parametrize("samples", [80, 1000])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_the_tone_contract(pattern, samples, dtype):
    places = np.linspace(-pattern.period / 2, pattern.period / 2, 83)
    y = tones(pattern, places, samples).astype(dtype)
    power = np.sort(mc.estimate(y, pattern, solver="adaptive").power)
    np.testing.assert_allclose(power[:, -2:].sum(axis=1), 1, rtol=0.005)
    assert power[:, :-2].max() < 1e-6


@pytest.mark.parametrize("zoom", [1, 8])
def test_a_weak_emitter_is_detected_as_often_as_by_the_likelihood(zoom):
    scene = signals.white(64) + signals.band(10 / 64, 1 / 64, 0.35 * zoom**0.3)
    y = draws(scene, SIXTEEN, 1024, 160 // zoom)
    inside = np.abs(np.arange(64 * zoom) / zoom - 42) < 0.5
    outside = np.abs(np.arange(64 * zoom) / zoom - 42) > 1.5
    ours, ml = (s.occupied(0.01, 1.0) for s in both(y, SIXTEEN, fs=64, zoom=zoom))
    assert 0.1 < ml[:, inside].mean() < 0.9
    assert ours[:, inside].mean() >= ml[:, inside].mean() - 0.03
    assert 0.003 < ours[:, outside].mean() < 0.015


def test_intervals_are_wide_where_the_prior_did_the_work():
    scene = signals.white() + signals.band(0, 0.3, 1000)
    spectrum = mc.estimate(scene.sample(NINE, 8192, 0), NINE, solver="adaptive", zoom=4)
    low, high = spectrum.interval()
    inside, outside = (np.abs(spectrum.frequencies - f) < 0.1 for f in (0, 0.35))
    assert (high / low)[inside].max() < 2
    assert (high / low)[outside].min() > 5
    assert (spectrum.density < spectrum.detection_limit)[outside].all()


@pytest.mark.parametrize("zoom", [1, 8])
def test_stretches_of_digital_silence(zoom):
    y = noise((16, 6000), True) * (np.arange(6000) // 1000 % 2)
    power = mc.estimate(y, SIXTEEN, solver="adaptive", zoom=zoom).power
    assert error_in_db(power, 1 / len(power)) < 0.5


def test_a_rank_deficient_pattern_places_a_sparse_spectrum():
    y = tones(RULER_7, np.array([-40.2, 7.1, 33.0]), 4000).sum(axis=0)
    power = mc.estimate(y, RULER_7, solver="adaptive").power
    assert power[[24, 71, 97]] == pytest.approx([1, 1, 1], abs=0.01)
    with pytest.warns(mc.RankWarning):
        mc.estimate(noise((7, 4000)), RULER_7, solver="adaptive")


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("zoom", [1, 4, 5])
@pytest.mark.parametrize("pattern", [HALF_STEPS, mc.Pattern(7, [0, 0.4, 1.5, 3.1, 4.9])])
def test_a_flat_spectrum_stays_flat_at_the_edges_of_the_band(pattern, zoom, real):
    y = signals.white(real=real).sample(pattern, 20_000, 0)
    power = mc.estimate(y, pattern, solver="adaptive", zoom=zoom).power
    np.testing.assert_allclose(power, 1 / len(power), rtol=0.15)


@pytest.mark.parametrize("batch", [1, 12])
def test_threads_and_instruction_sets(target, batch):
    y = np.array([mc.sample(taking_turns(900, 3, seed), SIXTEEN) for seed in range(batch)])
    one, three = (mc.estimate(y, SIXTEEN, solver="adaptive", zoom=4, workers=n) for n in (1, 3))
    np.testing.assert_array_equal(one.power, three.power)
    np.testing.assert_array_equal(one.interval(), three.interval())
    assert error_in_db(one.power[0], welch(taking_turns(900, 3), 256)) < 1.5


@pytest.mark.parametrize("zoom", [1, 2, 8])
# A real emitter fills 24 subbands, so with 16 channels the quiet ones are guesses (docs/limits.md).
@pytest.mark.parametrize(("real", "channels", "limit"), [(0, 16, 1), (1, 32, 1), (1, 16, 4.5)])
@pytest.mark.parametrize("overlap", [0, 250])
def test_a_spectrogram_follows_the_full_rate_one(zoom, real, channels, limit, overlap):
    x, pattern = taking_turns(3000, 3), mc.design_pattern(64, channels=channels)
    x = x.real if real else x
    y, hop = mc.sample(x, pattern), 500 - overlap
    options = {"frame": 500, "overlap": overlap, "solver": "adaptive", "zoom": zoom}
    f, t, frames = mc.spectrogram(np.array([y, 2 * y]), pattern, **options)
    assert t.tolist() == [64 * (250 + start) for start in range(0, 2501, hop)]
    assert_close(frames[1], 4 * frames[0], 1e-6)
    for number in 0, 1000 // hop, 2500 // hop:
        part = x[64 * hop * number :][: 64 * 500]
        expected = signals.subband_power(part, 64) if zoom == 1 else welch(part, 64 * zoom)
        found = mc.psd(y[:, hop * number :][:, :500], pattern, zoom=zoom)[0]
        np.testing.assert_array_equal(f, found)
        if real:
            expected = 2 * expected[: len(f)][::-1]
        power = frames[0, np.argsort(f), number] / (64 * zoom)
        assert error_in_db(power, expected) < limit


def test_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(adaptive, "_MAX_STEPS", 2)
    with pytest.warns(mc.ConvergenceWarning):
        assert not mc.estimate(noise((4, 900)), SMALL, solver="adaptive").converged


def test_a_grid_too_large_for_memory_is_refused():
    pattern = mc.design_pattern(1057)
    with pytest.raises(ValueError, match="zoom of at most 240"):
        mc.estimate(np.zeros((33, 10), complex), pattern, solver="adaptive", zoom=256)
