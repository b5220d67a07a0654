"""Bands at their real sizes, whose signals are far narrower and longer than a subband's."""

import dask.array as da
import numpy as np
import pytest
from scipy import signal

import multicoset as mc
import wide_bands
from wide_bands import PATTERN


@pytest.fixture(scope="module")
def mobile():
    band = wide_bands.land_mobile(11)
    return band, mc.survey(band.y, PATTERN, band.fs)


def test_two_way_radio(mobile):
    band, report = mobile
    assert min(wide_bands.scores(band, report)) >= 0.95
    assert report.guessed.mean() < 0.005
    assert wide_bands.ghosts(band, report) < 1e-4
    assert max(wide_bands.held_width(one, report) for one in band.transmitters) < 1.5
    assert report.tile[0] == pytest.approx(report.spectrum.resolution)
    assert report.tile[0] < 2e3


def test_each_row_has_its_own_power(mobile):
    band, report = mobile
    for one in band.transmitters:
        row = min(report.emitters, key=lambda row: abs(row.center - np.mean(one.band)))
        duty = np.diff(one.boxes[:, :2]).sum() / band.seconds
        power = 10 ** (one.level / 10) * one.width / band.fs * duty
        assert 10 * np.log10(row.power / power) == pytest.approx(0, abs=0.5)
        assert row.kind == ("steady" if one.name == "control" else "bursts")
    assert 1 + sum(row.power for row in report.emitters) == pytest.approx(np.var(band.y), rel=0.01)


@pytest.mark.parametrize("seed", range(12, 15))
def test_two_way_radio_through_eight_channels(seed):
    pattern = mc.design_pattern(40, channels=8)
    band = wide_bands.land_mobile(seed, pattern=pattern)
    assert min(wide_bands.scores(band, mc.survey(band.y, pattern, band.fs))) >= 0.9


def test_a_town_shows_its_pulses_and_its_narrow_carriers():
    band = wide_bands.uhf(13)
    report = mc.survey(band.y, PATTERN, band.fs)
    assert min(wide_bands.scores(band, report)) >= 0.9
    assert report.guessed.mean() < 0.005
    assert wide_bands.ghosts(band, report) < 1e-4
    handsets = [one for one in band.transmitters if one.name == "GSM handset"]
    assert max(wide_bands.held_width(one, report) for one in handsets) < 1.5
    (radar,) = (one for one in band.transmitters if one.name == "radar")
    (row,) = (row for row in report.emitters if radar.band[0] < row.center < radar.band[1])
    errors = np.abs(radar.boxes[:, None, :2] - row.bursts).max(axis=2).min(axis=1)
    assert np.mean(errors < 5e-6) >= 0.9


def test_wifi_bluetooth_and_zigbee():
    band = wide_bands.ism(14)
    report = mc.survey(band.y, PATTERN, band.fs)
    found, _, *bursts = wide_bands.scores(band, report)
    assert (found, min(bursts) > 0.9) == (1, True)
    assert [row.kind for row in report.emitters].count("hopping") == 1


def test_a_talker_loses_little_beyond_the_folding_of_the_noise(mobile):
    band, _ = mobile
    free = next(
        f
        for f in 1e6 + 25e3 * np.arange(99)
        if all(abs(np.mean(one.band) - f) > 4e4 for one in band.transmitters)
    )
    alone = wide_bands.RealBand(band.fs, band.seconds, 1, PATTERN)
    alone.y[:] = 0
    alone.add("talker", free, 8e3, (20, 20))
    edges, y = (free - 4e3, free + 4e3), alone.finished().y
    clean, mixed = (
        mc.extract(one, PATTERN, band.fs, band=edges).samples for one in (y, y + band.y)
    )
    assert np.var(clean) == pytest.approx(100 * 8e3 / band.fs, rel=0.05)
    assert 10 * np.log10(np.var(clean) / np.var(mixed - clean)) > 20 - 10 * np.log10(61 / 16) - 1.5


def test_the_picture_against_a_pattern_that_keeps_every_sample():
    every = mc.Pattern(61, range(61))
    band = wide_bands.land_mobile(15, 0.4, every)
    full, ours = (
        mc.survey(y, pattern, band.fs, zoom=256).spectrum.power
        for y, pattern in ((band.y, every), (band.y[list(PATTERN.offsets)], PATTERN))
    )
    welch = signal.welch(band.y.T.ravel(), nperseg=61 * 256, detrend=False, return_onesided=False)[
        1
    ]
    np.testing.assert_allclose(full * len(full), np.fft.fftshift(welch), rtol=0.05)
    assert np.abs(10 * np.log10(ours / full)).mean() < 0.3


@pytest.mark.parametrize("hertz", [700, 3e3, 1e9])
def test_a_resolution_sets_the_tiles(mobile, hertz):
    band, _ = mobile
    report = mc.survey(band.y[:, :40_000], PATTERN, band.fs, resolution=hertz)
    assert min(hertz, band.rate / 4) / 2 < report.tile[0] <= hertz
    with pytest.raises(ValueError, match="resolution must be at least"):
        mc.survey(band.y[:, :100], PATTERN, band.fs, resolution=1)


def test_a_brief_burst_stays_in_a_long_records_waterfall(monkeypatch):
    monkeypatch.setattr("multicoset._survey.observer._MOST_ROWS", 4)
    band = wide_bands.RealBand(1e6, 20, 0, PATTERN)
    band.add("brief", 2e5, 2e4, (15, 15), (0.01, 0.01), (15, 15))
    report = mc.survey(band.finished().y, PATTERN, band.fs, zoom=8)
    inside = np.abs(report.spectrum.frequencies - 2e5) < 8e3
    assert len(report.waterfall) <= 4
    assert report.waterfall[:, inside].max(axis=0).min() * band.fs > 8


def test_the_parts_of_a_dask_array_give_the_rows_of_one_process(mobile):
    band, whole = mobile
    report = mc.survey(da.from_array(band.y, (8, 100_000)), PATTERN, band.fs)
    rows = ([row for row in one.emitters if not row.suspect] for one in (report, whole))
    for ours, theirs in zip(*rows, strict=True):
        assert (ours.kind, len(ours.bursts)) == (theirs.kind, len(theirs.bursts))
        assert ours.power == pytest.approx(theirs.power, abs=theirs.stderr)
        assert (ours.low, ours.high) == pytest.approx((theirs.low, theirs.high), abs=whole.tile[0])
    np.testing.assert_allclose(report.spectrum.power, whole.spectrum.power, rtol=1e-3)
    assert (np.diff(report.frame_edges) > 0).all()
