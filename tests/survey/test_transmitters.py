"""One row for each transmitter, and one box for each transmission."""

import numpy as np
import pytest

import multicoset as mc
import scenes
from multicoset import signals

PATTERN = mc.design_pattern(61, channels=16)  # the command's choice
KINDS = {
    scenes.fsk: {"bursts"},
    scenes.ook: {"bursts"},
    scenes.hopper: {"hopping"},
    scenes.wide: {"bursts"},
    scenes.replies: {"bursts"},
    scenes.shared_band: {"bursts"},
    scenes.sweep: {"sweeping", "steady"},
    scenes.brief: {"bursts"},
    scenes.pulses: {"bursts"},
    scenes.uneven_floor: {"steady"},
}


def survey(x, **options):
    return mc.survey(x, PATTERN, full_rate=True, **options)


def is_listed_rightly(scene, kinds):
    """Whether each transmitter has one row, whose edges are within a quarter of its own width."""
    emitters = survey(scene.x).emitters
    bands = sorted((min(b[2] for b in own), max(b[3] for b in own)) for own in scene.boxes.values())
    found = sorted((e.low, e.high) for e in emitters)
    return (
        len(found) == len(bands)
        and {e.kind for e in emitters} == kinds
        and (np.abs(np.subtract(found, bands)) < np.diff(bands) / 4).all()
    )


@pytest.mark.parametrize("make", KINDS)
def test_nine_in_ten_runs_give_one_row_for_each_transmitter(make):
    assert sum(is_listed_rightly(make(seed), KINDS[make]) for seed in range(10)) >= 9


def overlaps(first, second):
    """Return the intersection over the union of every pair of boxes."""
    a, b = np.array(first)[:, None], np.array(second)[None]
    sides = np.minimum(a[..., 1::2], b[..., 1::2]) - np.maximum(a[..., ::2], b[..., ::2])
    shared = sides.clip(0).prod(axis=-1)
    return shared / (sum((c[..., 1::2] - c[..., ::2]).prod(axis=-1) for c in (a, b)) - shared)


@pytest.mark.parametrize("seed", range(3))
def test_the_boxes_of_a_crowded_band(seed):
    scene = scenes.crowded(seed)
    report = survey(scene.x)
    known = [box for own in scene.boxes.values() if len(own) > 1 for box in own]
    matches = (
        overlaps(known, [(t.start, t.stop, t.low, t.high) for t in report.transmissions]) > 0.3
    )
    assert matches.any(axis=1).mean() >= 0.9
    assert matches.any(axis=0).mean() >= 0.9
    assert len(scene.boxes) <= len(report.emitters) <= len(scene.boxes) + 3


def test_four_in_five_runs_list_a_link_beside_hoppers_that_never_rest():
    reports = (survey(scenes.beside_hoppers(seed).x) for seed in range(10))
    assert sum(any(0.42 < e.center < 0.44 for e in r.emitters) for r in reports) >= 8


@pytest.mark.parametrize("repeats", [1, 100])
def test_duty_cycle_and_times_at_any_length(repeats):
    period = 61 * 640
    loop = scenes.KnownBand(0, 6 * period).train("", 0.2, 0.02, 30, 5000, 3904, period)
    y = np.tile(mc.sample(loop.x - scenes.KnownBand(0, loop.length).x, PATTERN), repeats)
    y += signals.white().sample(PATTERN, y.shape[1], 1)  # noise that repeated would be lines
    (emitter,) = mc.survey(y, PATTERN).emitters
    assert 0.09 < emitter.duty_cycle < 0.11
    starts = 5000 + period * np.arange(6 * repeats)
    np.testing.assert_allclose(
        emitter.bursts, np.c_[starts, starts + 3904], atol=61 * 16
    )  # half a frame


def test_noise_lists_something_no_more_often_than_asked():
    reports = [
        mc.survey(signals.white().sample(PATTERN, 4096, seed), PATTERN, false_alarm=0.05)
        for seed in range(60)
    ]
    # Three are expected, and more than eight have a chance of 0.3%.
    assert sum(bool(r.emitters or r.transmissions) for r in reports) <= 8


def test_a_receivers_own_lines_are_suspect():
    x = scenes.KnownBand(0, 1 << 19).packet("", 0.2, 0.02, 45).packet("other", -0.35, 0.02, 12).x
    emitters = survey(x + 0.02 * x.conj() + 0.5).emitters
    assert [(round(e.center, 2), e.suspect) for e in emitters] == [
        (-0.35, None),
        (-0.2, "image"),
        (0, "dc"),
        (0.2, None),
    ]


@pytest.mark.parametrize("choice", [{"ignore": [(0.28, 0.32)]}, {"min_snr": 28}])
def test_rows_that_are_left_out_take_their_boxes_with_them(choice):
    report = survey(scenes.replies(0).x, **choice)
    assert [round(e.center, 2) for e in report.emitters] == [-0.2]
    assert [t.emitter for t in report.transmissions] == [0] * 9


@pytest.mark.filterwarnings("ignore::multicoset.RecordingWarning")
def test_a_sensor_is_mostly_one_bursty_row(recordings):
    def rows(path):
        emitters = mc.read(path, fs=1).survey().emitters
        return sum(e.kind != "steady" and not e.suspect for e in emitters)

    counts = np.array([rows(path) for path in (recordings / "sensors").glob("*.cu8")])
    assert np.mean(counts == 1) >= 2 / 3
    assert counts.mean() <= 1.7
    assert rows(recordings / "tpms_fsk_1M.cf32") == 1


def test_every_box_of_a_cell_has_an_snr(recordings):
    x = mc.read(recordings / "cell_1852.5M_19.2M.cs8").load()[0]
    y = np.tile(mc.sample(x, mc.design_pattern(64, channels=16)), 4)
    boxes = mc.survey(y, mc.design_pattern(64, channels=16)).transmissions
    assert boxes
    assert np.isfinite([box.snr for box in boxes]).all()


@pytest.mark.parametrize("is_on", [[1, 0], [0, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0], [1, 0, 1, 0]])
def test_a_carrier_may_stop_in_the_gap_between_captures(is_on, tmp_path):
    tone, floor = mc.signals.tone(0.2, 0.1), mc.signals.white(1e-3)
    frames = [
        (floor + tone if on else floor).sample(PATTERN, 2000, i) for i, on in enumerate(is_on)
    ]
    np.save(tmp_path / "frames.npy", frames)
    (emitter,) = mc.read(tmp_path / "frames.npy", PATTERN, fs=1).survey().emitters
    assert emitter.center == pytest.approx(0.2, abs=0.002)
    assert (emitter.duty_cycle, 10 * emitter.power) == pytest.approx([np.mean(is_on)] * 2, rel=0.05)
