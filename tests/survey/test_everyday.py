"""Everyday signals at the limits of the floor, the gate and the sampler."""

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from multicoset._api import survey_rows
from tests.survey.test_hard_cases import LENGTH, floor, rows_of, shaped
from wide_bands import PATTERN, RealBand

TIME = np.arange(LENGTH)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("width", "snr"), [(0.02, 1), (0.1, 1), (0.3, 2), (0.5, 10), (0.6, 10)])
def test_a_low_or_wide_plateau_is_not_the_floor(width, snr, seed):
    scene = signals.white() + signals.band(0.1, width, width * snr)
    (row,) = mc.survey(scene.sample(PATTERN, 20_000, seed), PATTERN).emitters
    assert (row.kind, row.bandwidth) == ("steady", pytest.approx(width, rel=0.15))
    assert row.power == pytest.approx(width * snr, rel=0.15)


@pytest.mark.parametrize("zoom", [None, 5, 8])
@pytest.mark.parametrize("sign", [1, -1], ids=["0", "fs/2"])
def test_a_real_line_that_is_its_own_mirror_image_counts_once(sign, zoom):
    x = floor(real=True) + 3.0 * sign**TIME
    (row,) = mc.survey(x, PATTERN, full_rate=True, zoom=zoom).emitters
    assert row.power == pytest.approx(9, rel=0.02)


@pytest.mark.parametrize("snapshots", [20, 50, 100, 300])
def test_a_steady_signal_is_steady_in_a_short_record(snapshots):
    scene = signals.white() + signals.band(0.2, 0.05, 10)
    for seed in range(6):
        (row,) = mc.survey(scene.sample(PATTERN, snapshots, seed), PATTERN).emitters
        assert row.kind == "steady"


@pytest.mark.parametrize("spans", [[(0, 1)], [(0.1, 0.4), (0.6, 0.8)]])
@pytest.mark.parametrize("depth", [0.15, 0.3])
def test_a_carrier_and_its_sidebands_are_one_row(depth, spans):
    speech = shaped(floor(1, real=True), lambda f: 1.0 * (np.abs(np.abs(f) - 0.0066) < 0.0054))
    is_on = sum((start * LENGTH <= TIME) & (stop * LENGTH > TIME) for start, stop in spans)
    wave = 8 * is_on * (1 + depth * speech / speech.std()) * np.exp(2j * np.pi * 0.124 * TIME)
    (row,) = rows_of(floor() + wave)
    holding_99 = 0.024 - 0.0216 * 0.01 * (1 + depth**2) / depth**2
    assert row.center == pytest.approx(0.124, abs=0.001)
    assert 0.9 * holding_99 < row.bandwidth < 1.1 * 0.024
    assert row.power == pytest.approx(np.var(wave), rel=0.02)


def test_two_wide_carriers_with_a_tenth_of_their_width_between_them_are_two_rows():
    scene = signals.white() + signals.band(0.1, 0.09, 9) + signals.band(0.2, 0.09, 9)
    rows = mc.survey(scene.sample(PATTERN, 16_000, 0), PATTERN).emitters
    assert [row.center for row in rows] == pytest.approx([0.1, 0.2], abs=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_a_brief_burst_too_wide_to_null_is_not_lost_to_its_own_folding(seed):
    length, spans = 61 * 800, [(0.05, 0.12), (0.45, 0.5), (0.85, 0.92)]
    skirts = shaped(floor(seed + 10, length), lambda f: 3e4 / (1 + (f / 0.02) ** 4))
    is_on = sum(
        (start < TIME[:length] / length) & (TIME[:length] / length < stop) for start, stop in spans
    )
    x = floor(seed, length) + is_on * skirts + 20
    bursty = [row for row in rows_of(x) if row.kind == "bursts"]
    assert sum(row.power for row in bursty) > 0.6 * np.var(is_on * skirts)
    assert len(max(bursty, key=lambda row: row.power).bursts) == 3


def test_a_dead_channel_makes_no_emitters_of_noise():
    y = signals.white().sample(PATTERN, 4000, 0)
    y[3] = 0
    report = mc.survey(y, PATTERN)
    assert not report.emitters
    assert report.spectrum.power.sum() == pytest.approx(15 / 16, rel=0.05)


@pytest.mark.parametrize("spread", [1, 3])
def test_the_aliases_that_unequal_gains_leave_are_images(spread):
    y = (signals.white() + signals.band(0.2, 0.01, 10)).sample(PATTERN, 20_000, 0)
    gains = 10 ** (np.random.default_rng(1).uniform(-spread, spread, (16, 1)) / 20)
    rows = mc.survey(gains * y, PATTERN).emitters
    assert "image" in {row.suspect for row in rows}
    assert [row.center for row in rows if not row.suspect] == [pytest.approx(0.2, abs=0.001)]


def test_a_weak_signal_on_a_strong_ones_alias_is_no_image_with_equal_gains():
    scene = signals.white() + signals.band(0.2, 0.01, 100) + signals.band(0.2 - 20 / 61, 0.01, 0.05)
    rows = mc.survey(scene.sample(PATTERN, 20_000, 0), PATTERN).emitters
    assert [row.suspect for row in rows] == [None, None]


@pytest.mark.parametrize("seed", range(4))
def test_users_with_one_period_are_not_each_others_splatter(seed):
    band = RealBand(10e6, 0.2, seed, PATTERN)
    for centre in np.arange(-4, 4) * 800e3:
        band.add("handset", centre, 200e3, (20, 45), (577e-6, 577e-6), (4.04e-3, 4.04e-3))
    rows = mc.survey(band.finished().y, PATTERN, band.fs).emitters
    assert [row.suspect for row in rows] == [None] * 8


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_call_within_a_strong_one_is_no_splatter(seed):
    band = RealBand(250e3, 6, seed, PATTERN)
    band.add("strong", 25e3, 7e3, (35, 35), (3, 3), (2, 2))
    band.add("weak", 90e3, 7e3, (12, 12), (1, 1), (3, 3))
    rows = mc.survey(band.finished().y, PATTERN, band.fs).emitters
    assert [(round(row.center, -3), row.suspect) for row in rows] == [(25e3, None), (90e3, None)]


@pytest.mark.parametrize("step", [-20, 20])
def test_two_steady_signals_stay_two_rows_through_a_large_step_in_gain(step):
    scene = signals.white() + signals.band(0.1, 0.007, 0.7) + signals.band(0.3, 0.05, 0.8)
    x = scene.full_rate(LENGTH, 0) * np.where(TIME < 0.4 * LENGTH, 1, 10 ** (step / 20))
    rows = [(round(row.center, 2), row.kind) for row in rows_of(x)]
    assert rows == [(0.1, "steady"), (0.3, "steady")]


@pytest.mark.parametrize("seed", range(3))
def test_the_brief_packets_of_a_signal_that_fills_the_band_are_no_impulses(seed):
    place = TIME % 100_000
    is_on = (place > 20_000) & (place < 50_000) | (place > 60_000) & (place < 62_000)
    x = floor(seed) + is_on * shaped(floor(seed + 10), lambda f: 300.0 * (np.abs(f) < 0.42))
    rows = mc.survey(x, PATTERN, full_rate=True).emitters
    assert [(row.kind, row.suspect) for row in rows] == [("bursts", None)]


@pytest.mark.parametrize("seed", range(4))
def test_the_step_where_a_tilted_floor_wraps_round_gives_no_band_of_no_width(seed):
    x = shaped(floor(seed), lambda f: 10 ** (1.2 * f))
    assert all(row.bandwidth > 0 for row in mc.survey(x[None], mc.Pattern(1, [0])).emitters)


@pytest.mark.parametrize("way", [1, -1], ids=["narrow first", "wide first"])
def test_a_burst_that_follows_another_at_once_keeps_its_own_band(way):
    narrow = shaped(floor(1), lambda f: 200.0 * (np.abs(f - 0.19) < 0.01))
    wide = shaped(floor(2), lambda f: 15.0 * (np.abs(f - 0.1) < 0.11))
    place = (TIME / LENGTH - 0.5) * way
    x = floor() + narrow * ((place > -0.1) & (place < 0)) + wide * ((place >= 0) & (place < 0.1))
    rows = rows_of(x, zoom=8)
    edges = [edge for row in rows for edge in (row.low, row.high)]
    assert edges == pytest.approx([-0.01, 0.21, 0.18, 0.2], abs=1 / (61 * 8))
    assert [row.duty_cycle for row in rows] == pytest.approx([0.1, 0.1], rel=0.05)


@pytest.mark.parametrize("seed", range(2))
def test_the_clicks_of_a_mains_supply_are_one_suspect_row(seed):
    x = floor(seed) + 10 * floor(seed + 10) * ((TIME + 7000) % 10_000 < 100)
    assert [row.suspect for row in mc.survey(x, PATTERN, full_rate=True).emitters] == ["impulse"]


def test_a_steady_carrier_does_not_make_the_frames_too_long_for_a_rare_burst():
    band = RealBand(2.4e6, 20, 0, PATTERN)
    band.add("carrier", 100e3, 2, (50, 50))
    band.add("packet", 850e3, 200e3, (18, 18), (0.004, 0.006), (1, 2))
    report = mc.survey(band.finished().y, PATTERN, band.fs)
    assert [row.kind for row in report.emitters] == ["steady", "bursts"]
    np.testing.assert_allclose(
        report.emitters[1].bursts, band.transmitters[1].boxes[:, :2], atol=2e-3
    )


def test_the_columns_of_a_long_records_table_stay_apart():
    row = mc.Emitter(1e6, 2e6, 1.5e6, 1.0, 0.1, 14.2, 2e-6, ((2490.25, 2490.5),), "bursts")
    (_, line) = survey_rows.as_lines(survey_rows.as_cells([row], 1e3))
    assert line.endswith("14.2 dB <0.01%  2490.25 s to 2490.5 s")
