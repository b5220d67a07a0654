"""The tile solver, through the survey's waterfall and the waveforms that it serves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moving_signals as example
import multicoset as mc
import scenes
from multicoset import signals
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from multicoset._survey.settings import Settings
from multicoset._survey.surveyor import Surveyor
from tests.common import HALF_STEPS, SIXTEEN, SMALL, error_in_db, noise
from tests.tiles import reference

NINE = mc.design_pattern(64)
HOPS = scenes.beside_hoppers(5).x[: 1 << 17]


def waterfall(y, pattern=SIXTEEN, **options):
    report = mc.survey(y, pattern, zoom=8, **options)
    return report.waterfall * report.spectrum.resolution


@pytest.mark.parametrize("make", [scenes.crowded, scenes.sweep, scenes.beside_hoppers])
@pytest.mark.parametrize(("pattern", "error", "loss"), [(SIXTEEN, 1.5, 2.5), (NINE, 1.7, 4)])
def test_moving_scenes_against_the_full_rate(make, pattern, error, loss):
    scene = make(3)
    waterfall_error, ghosts, mean_error = example.errors(scene.x, pattern)
    assert waterfall_error < error
    assert mean_error < 0.6
    assert ghosts < 0.15  # the most that docs/accuracy.md allows for one draw
    assert example.link_loss(scene, pattern) < loss


@pytest.mark.filterwarnings("ignore::multicoset.RecordingWarning")
@pytest.mark.parametrize(("pattern", "limit"), [(SIXTEEN, 2.5), (NINE, 3.4)])
def test_the_recordings_against_the_full_rate(recordings, pattern, limit):
    loaded = (mc.read(recordings / name).load()[0] for name in example.NAMES)
    assert np.mean([example.errors(x, pattern)[0] for x in loaded]) < limit


@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_it_agrees_with_a_plain_solver_and_is_nearer_the_truth(target, dtype):
    y, truth = mc.sample(HOPS, SIXTEEN), example.full_rate_waterfall(HOPS)
    plain, ours = reference.solve(y, SIXTEEN), waterfall(y.astype(dtype))[: len(truth)]
    strong = truth > 1000 / 512
    assert error_in_db(ours[strong], plain[strong]) < 0.3
    assert error_in_db(ours, truth) < error_in_db(plain, truth) < 2.5


def test_with_every_sample_it_is_the_spectrogram():
    truth = example.full_rate_waterfall(HOPS)
    ours = waterfall(HOPS, mc.Pattern(64, range(64)), full_rate=True)
    truth = truth[:62].reshape(31, 2, -1).mean(axis=1)  # as frames are longer with 64 channels
    assert error_in_db(ours[:31], truth) < 0.1


@settings(max_examples=6)
@given(st.lists(st.integers(0, 120_000), max_size=5), st.integers(2, 5), st.booleans())
def test_the_bits_depend_on_neither_threads_nor_blocks(cuts, workers, is_crowded):
    x = HOPS if is_crowded else scenes.pulses(0).x[: len(HOPS)]
    y = np.tile(mc.sample(x, SIXTEEN), 60).astype(np.complex64)
    y += noise(y.shape, True)

    def results(blocks, workers):
        surveyor = Surveyor(Options(SIXTEEN), [None], False, Settings())
        for block in blocks:
            surveyor.add(Block(block), workers)
        found = surveyor.findings(workers)
        arrays = found.rows, found.highest, found.solution.power, found.solution.measured.sums
        return [array.tobytes() for array in arrays], found.emitters, found.transmissions

    assert results([y], 1) == results(np.split(y, sorted(cuts), 1), workers)


@pytest.mark.parametrize("pattern", [SIXTEEN, NINE, SMALL, HALF_STEPS], ids=str)
@pytest.mark.parametrize("real", [False, True], ids=["complex", "real"])
def test_noise_is_flat(pattern, real):
    rows = waterfall(signals.white(real=real).sample(pattern, 8192, 0), pattern)
    assert error_in_db(rows, 1 / rows.shape[1]) < 1
    assert rows[:-1].max() < 5 / rows.shape[1]


def test_a_calibration_is_applied():
    ramp = np.linspace(-1, 1, 16)
    faults = mc.Calibration(SIXTEEN, 1 + np.roll(ramp, 5) / 20, None, ramp**3 / 20)
    y = (signals.white() + signals.band(0.2, 0.03, 1e4)).sample(SIXTEEN, 4096, 0, faults=faults)
    with_it, without = (waterfall(y, calibration=c)[:, :300] for c in (faults, None))
    assert error_in_db(with_it, 1 / 512) < 1 < error_in_db(without, 1 / 512) / 2


@pytest.mark.parametrize("first", [0, 1e-5, 1e5])
def test_silence_and_steps_of_100_db(first):
    y = noise((16, 8192), True) * np.where(np.arange(8192) < 4096, first, 1)
    totals = waterfall(y.astype(np.complex64)).sum(axis=1)
    np.testing.assert_allclose(totals[:127], 2 * first**2, rtol=0.3)
    np.testing.assert_allclose(totals[128:], 2, rtol=0.3)


def test_an_adaptive_spectrogram_says_when_it_cannot_use_tiles():
    with pytest.warns(mc.MulticosetWarning, match="fits each frame alone"):
        mc.spectrogram(noise((4, 512), True), SMALL, frame=256, solver="adaptive", grid="edges")


def test_a_record_of_one_frame():
    (row,) = waterfall((signals.white() + signals.tone(0.25, 100)).sample(SIXTEEN, 36, 0))
    assert (row.argmax(), row.sum()) == (384, pytest.approx(101, rel=0.05))


def test_a_weak_carrier_stays_visible_under_a_hoppers_aliases():
    scene = scenes.KnownBand(0, 1 << 19).packet("weak", 0.43, 0.01, 8)
    scene.train("", lambda: 0.43 - scene.rng.integers(4, 55) / 64, 0.01, 45, 0, 5000, 5000)
    rows = 512 * waterfall(scene.x, full_rate=True)
    carrier, floor = rows[:, 475:478].mean(axis=1), rows[:, 490:].mean(axis=1)
    assert np.mean(carrier > 2 * floor) > 0.9
    assert error_in_db(carrier.mean(), 1 + 10**0.8) < 2


def test_tiles_beside_more_than_the_channels_can_null_are_marked_as_guesses():
    x = scenes.KnownBand(0, 1 << 18).packet("", 0, 0.5, 50, 100_000, 100_000).x
    guessed = mc.survey(x, SIXTEEN, zoom=8, full_rate=True).guessed
    assert guessed[52:94, :100].mean() > 0.9
    assert not guessed[:46].any()
    assert not guessed[100:].any()


@pytest.mark.parametrize("pattern", [SIXTEEN, NINE], ids=str)
def test_a_blocks_beams_are_those_of_the_true_spectrum(target, pattern):
    """A burst comes and goes under an alias that is 20 dB stronger."""
    scene = scenes.KnownBand(0, 1 << 18).packet("alias", 0.2 - 17 / 64, 0.01, 50)
    y = mc.sample(scene.train("burst", 0.2, 0.01, 30, 3000, 20_000, 50_000).x, pattern)
    offsets = np.abs(np.fft.fftfreq(512) - [[0.2], [0.2 - 17 / 64]])
    truth = (1 + np.array([1e3, 1e5]) @ (offsets < 0.009)) / 512
    plain = reference.mvdr_powers(y, pattern, truth)
    ours = waterfall(y, pattern)[: len(plain)]
    is_on = (plain > 200 / 512) & np.fft.fftshift(offsets[0] < 0.005)
    assert is_on.sum() > 200
    assert error_in_db(ours[is_on], plain[is_on]) < 0.1
    assert np.median(ours[:, np.fft.fftshift(offsets[0] < 0.005)]) < 2 / 512
