"""The table of emitters, against scenes whose truth is known."""

import json
import pickle
from itertools import combinations

import dask.array as da
import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from multicoset._survey import observer
from tests.common import HALF_STEPS, SIXTEEN, SMALL, draws, noise, tones


def gated(scene, bursts, length, seed=1):
    """At the full rate, on between the given shares of the record."""
    time = np.arange(length) / length
    return scene.full_rate(length, seed) * sum((a <= time) & (time < b) for a, b in bursts)


@pytest.mark.parametrize("real", [False, True])
def test_steady_emitters(real):
    truth = [(100e6, 60e6, 3.0), (400e6, 20e6, 0.05), (700e6, 8e6, 100.0)]
    scene = signals.white(1.0, real=real)
    for centre, width, power in truth:
        scene += signals.band(centre, width, power, fs=2e9, real=real)
    report = mc.survey(scene.sample(SIXTEEN, 8192, 0), SIXTEEN, 2e9, 5e9)
    assert len(report.emitters) == 3
    for found, (centre, width, power) in zip(report.emitters, truth, strict=True):
        step = report.spectrum.resolution
        assert found.center == pytest.approx(5e9 + centre, abs=step)
        assert found.bandwidth == pytest.approx(width, abs=2 * step)
        assert found.power == pytest.approx(power, abs=min(4 * found.stderr, 0.1 * power))
        noise_inside = (1 + real) * found.bandwidth / 2e9
        assert found.snr == pytest.approx(10 * np.log10(power / noise_inside), abs=0.5)
        assert (found.duty_cycle, found.bursts) == (1, ((0, 8192 * 64 / 2e9),))


@pytest.mark.parametrize(("pattern", "real"), [(SMALL, False), (SMALL, True), (HALF_STEPS, False)])
def test_noise_alone_lists_nothing_at_the_stated_rate(pattern, real):
    records = draws(signals.white(real=real), pattern, 1700, 60)
    listed = [len(mc.survey(y, pattern, false_alarm=0.02).emitters) for y in records]
    assert np.count_nonzero(listed) <= 4  # a rate of 0.02 gives more once in 140 such tests


def test_neighbours_are_split_at_the_valley():
    time, rng = np.arange(64 * 16384) / 20e6, np.random.default_rng(0)
    x, stations = 0.01 * noise(len(time), True), np.arange(8) * 200e3 + 1e6
    levels = [1, 0.3, 0.6, 0.1, 0.5, 1, 0.2, 0.4]
    for frequency, level in zip(stations, levels, strict=True):
        audio = signals.band(0, 30e3, fs=20e6, real=True).full_rate(len(time), rng)
        x += level * np.exp(2j * np.pi * (frequency * time + 22e3 * np.cumsum(audio) / 20e6))
    found = mc.survey(x, SIXTEEN, 20e6, full_rate=True).emitters
    assert [e.center for e in found] == pytest.approx(stations, abs=20e3)
    assert [e.power for e in found] == pytest.approx(np.square(levels), rel=0.1)


def test_a_line_on_a_wide_signal_and_a_receivers_passband():
    scene = signals.white(0.01) + signals.band(0, 0.85, 1) + signals.band(-0.2, 0.1, 3)
    y = (scene + signals.tone(-0.21, 3) + signals.tone(0.3, 0.1)).sample(SIXTEEN, 16_000, 0)
    found = mc.survey(y, SIXTEEN).emitters
    assert [e.center for e in found] == pytest.approx([-0.21, -0.2, 0.3], abs=0.002)
    assert [e.power for e in found] == pytest.approx([3, 3, 0.1], rel=0.1)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("snr", [6, 30])
def test_bursts_and_max_hold(snr, real):
    length, bursts, power = (
        64 * 8000,
        [(0.1, 0.2), (0.5, 0.55), (0.8, 0.95)],
        0.04 * 10 ** (snr / 10),
    )
    x = (signals.white(real=real) + signals.tone(0.33, 0.5, real=real)).full_rate(length, 0)
    x += gated(signals.band(0.15, 0.04 / (1 + real), power, real=real), bursts, length)
    report = mc.survey(x, SIXTEEN, length, full_rate=True)
    bursty, steady = report.emitters
    np.testing.assert_allclose(bursty.bursts, bursts, atol=0.01)
    assert (bursty.duty_cycle, steady.duty_cycle) == (pytest.approx(0.3, abs=0.02), 1)
    assert bursty.snr == pytest.approx(snr, abs=1)
    inside = np.abs(report.spectrum.frequencies / length - 0.15) < 0.008
    while_on = (1 + 10 ** (snr / 10)) / length
    assert while_on < np.median(report.max_hold.density[inside]) < 3 * while_on
    mean = np.average(report.waterfall, axis=0, weights=np.diff(report.frame_edges))
    np.testing.assert_allclose(mean[inside], report.spectrum.density[inside], rtol=0.25)


def test_bursts_shorter_than_a_row_still_give_their_duty_cycle(monkeypatch):
    monkeypatch.setattr(observer, "_MOST_ROWS", 8)
    bursts, length = [(i / 20, i / 20 + 0.01) for i in range(20)], 64 * 24_000
    x = signals.white().full_rate(length, 0) + gated(signals.band(0.2, 0.03, 30), bursts, length)
    (found,) = mc.survey(x, SIXTEEN, zoom=8, full_rate=True).emitters
    assert found.duty_cycle == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize("pattern", [SIXTEEN, mc.design_pattern(61, channels=16)])
def test_the_drone_recordings_own_annotations(recordings, pattern):
    path = recordings / "mavic_air_2.sigmf-meta"
    report = mc.survey(mc.read(path).load()[0], pattern, 50e6, 2457.5e6, full_rate=True)
    strongest = sorted(report.emitters, key=lambda emitter: -emitter.power)[:2]
    found = sorted((*burst, e.low, e.high) for e in strongest for burst in e.bursts)
    for (start, stop, *edges), known in zip(
        found, json.loads(path.read_text())["annotations"], strict=True
    ):
        first, count = known["core:sample_start"], known["core:sample_count"]
        assert (start, stop) == pytest.approx((first / 50e6, (first + count) / 50e6), abs=1e-4)
        expected = [known["core:freq_lower_edge"], known["core:freq_upper_edge"]]
        assert edges == pytest.approx(expected, abs=0.5e6)


@pytest.mark.parametrize("samples", [12, 100, 3000])
def test_silence_and_a_lone_tone(samples):
    assert mc.survey(np.zeros((4, samples)), SMALL).emitters == []
    found = mc.survey(2 * tones(SMALL, 3.2, samples), SMALL, 13).emitters
    if samples > 12:
        assert [(round(e.center), round(e.power, 1)) for e in found] == [(3, 4.0)]


def test_a_period_too_long_for_the_likelihood():
    pattern = mc.design_pattern(4161)
    y = tones(pattern, 1000.1, 300) + noise((pattern.channels, 300), True)
    report = mc.survey(y, pattern, 4161)
    assert (report.spectrum.solver, [round(e.center) for e in report.emitters]) == ("nnls", [1000])


def test_chunked_arrays_pickles_and_refusals():
    y = tones(SMALL, 3.2, 3000) + noise((4, 3000), True)
    report = pickle.loads(pickle.dumps(mc.survey(da.from_array(y, (4, 700)), SMALL)))
    assert report.emitters[0].power == pytest.approx(mc.survey(y, SMALL).emitters[0].power)
    np.testing.assert_array_equal(report.max_hold, report.max_hold.power)
    assert len(report.plot(title="$x", level_offset=-30).axes) == 4
    with pytest.raises(ValueError, match="one record"):
        mc.survey(y[None], SMALL)
    with pytest.raises(ValueError, match="too few samples"):
        mc.survey(y[:, :3], SMALL)


@pytest.mark.parametrize("duty", [0.005, 0.25])
@pytest.mark.parametrize("floor", [1e-2, 1e-4, 1e-6, 0])
@pytest.mark.parametrize(
    "emitter", [signals.tone(0.1), signals.band(0.1, 0.05)], ids=["tone", "band"]
)
def test_a_burst_is_listed_once_however_strong(emitter, floor, duty):
    length = 64 * 4096
    x = gated(emitter, [(0.3, 0.3 + duty)], length) + signals.white(floor).full_rate(length, 0)
    found = mc.survey(x, SIXTEEN, full_rate=True).emitters
    (only,) = found
    assert (only.power, only.kind) == (pytest.approx(duty, rel=0.35), "bursts")
    assert (only.center, only.duty_cycle) == pytest.approx((0.1, duty), abs=0.02)


def test_a_weak_emitter_beside_a_very_strong_one():
    scene = signals.white() + signals.tone(0.1234, 3e5) + signals.band(-0.3, 0.03, 0.1)
    weak, _ = mc.survey(scene.sample(SIXTEEN, 4096, 0), SIXTEEN).emitters
    assert weak.power == pytest.approx(0.1, abs=4 * weak.stderr)


@pytest.mark.parametrize("frequency", [-0.4993, -0.2711, 0.0, 0.0625, 0.3337, 0.4993])
@pytest.mark.parametrize("floor", [1.0, 0.0])
def test_a_lone_tone_anywhere_is_one_emitter(frequency, floor):
    y = (signals.white(floor) + signals.tone(frequency, 10)).sample(SIXTEEN, 4096, 0)
    (found,) = mc.survey(y, SIXTEEN).emitters
    assert (found.center, found.power) == (
        pytest.approx(frequency, abs=0.002),
        pytest.approx(10, rel=0.02),
    )


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_scale_does_not_matter(scale):
    x = signals.white().full_rate(13 * 4000, 0) + gated(
        signals.band(0.1, 0.05, 5), [(0, 0.25)], 13 * 4000
    )
    (unit,), (scaled,) = (mc.survey(k * x, SMALL, full_rate=True).emitters for k in (1, scale))
    assert (scaled.power / scale**2, scaled.duty_cycle) == pytest.approx(
        (unit.power, unit.duty_cycle), rel=1e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_weak_emitter_is_not_smoothed_into_a_steady_one(seed):
    length, bursts = 64 * 8000, [(0.2, 0.25), (0.7, 0.75)]
    x = signals.white().full_rate(length, seed) + gated(signals.tone(0.2, 0.025), bursts, length)
    (found,) = mc.survey(x, SIXTEEN, length, full_rate=True).emitters
    np.testing.assert_allclose(found.bursts, bursts, atol=0.025)  # three frames are averaged


def test_bursts_of_about_a_row_give_their_duty_cycle(monkeypatch):
    monkeypatch.setattr(observer, "_MOST_ROWS", 32)
    length, bursts = 64 * 32_000, [(a, a + 0.035) for a in (0.11, 0.42, 0.735)]
    x = signals.white().full_rate(length, 0) + gated(signals.band(0.2, 0.03, 30), bursts, length)
    (found,) = mc.survey(x, SIXTEEN, zoom=8, full_rate=True).emitters
    assert found.duty_cycle == pytest.approx(0.105, rel=0.15)


def test_numbers_in_the_picture_stay_apart_and_inside():
    scene = signals.white()
    for frequency in [*np.arange(14) * 0.0071 + 0.1, 0.499]:
        scene += signals.tone(frequency)
    figure = mc.survey(scene.sample(SIXTEEN, 8000, 0), SIXTEEN).plot()
    figure.canvas.draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == 15
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert boxes[-1].x1 <= figure.axes[0].bbox.x1
