"""Plain scenes in which a table is easily wrong."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import fft

import multicoset as mc
import scenes
from multicoset import signals
from tests.common import SIXTEEN, noise
from tests.survey.test_emitters import gated
from wide_bands import PATTERN, RealBand

LENGTH = 61 * 16_000


def rows_of(x, **options):
    report = mc.survey(x, PATTERN, full_rate=True, **options)
    return [row for row in report.emitters if not row.suspect]


def floor(seed=0, length=LENGTH, real=False):
    return signals.white(real=real).full_rate(length, seed)


def shaped(x, gain):
    """Filter a signal by a power gain, which is a function of frequency."""
    y = fft.ifft(fft.fft(x) * np.sqrt(gain(fft.fftfreq(len(x)))))
    return y if np.iscomplexobj(x) else y.real


def test_a_carriers_power_and_error_ignore_a_burst_elsewhere():
    errors = []
    for seed in range(12):
        x = floor(seed) + signals.band(0.3, 0.004, 0.2).full_rate(LENGTH, seed + 50)
        burst = gated(signals.band(-0.2, 0.03, 100), [(0.4, 0.5)], LENGTH, seed + 100)
        _, row = rows_of(x + burst)
        errors.append((row.power - 0.2) / row.stderr)
    assert abs(np.mean(errors)) < 1
    assert 0.4 < np.std(errors) < 1.6


def test_a_station_that_is_loud_and_quiet_by_turns_is_counted_once():
    time = np.arange(LENGTH)
    audio = signals.band(0, 0.004, real=True).full_rate(LENGTH, 1) * np.where(
        time // 90_000 % 2, 1, 0.05
    )
    (row,) = rows_of(floor() + 3 * np.exp(2j * np.pi * (0.1 * time + 0.006 * np.cumsum(audio))))
    assert (row.kind, row.power) == ("steady", pytest.approx(9, rel=0.03))


@settings(max_examples=8)
@given(st.floats(0.05, 0.3), st.floats(0.4, 0.6), st.floats(15, 30), st.floats(-0.4, -0.1))
@example(0.25, 0.5, 15, -0.25)  # where an image would be
def test_a_signal_keeps_its_row_while_a_stronger_one_is_on(start, stop, level, centre):
    weak = gated(
        signals.band(centre, 0.01, 0.01 * 10 ** (level / 10)), [(start + 0.04, stop)], LENGTH
    )
    strong = gated(signals.band(0.25, 0.02, 600), [(0.02, 0.7)], LENGTH, 2)
    found = rows_of(floor() + weak + strong)
    edges = [(centre - 0.005, centre + 0.005), (0.24, 0.26)]
    np.testing.assert_allclose([(row.low, row.high) for row in found], edges, atol=0.002)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("on", "off"),
    [((0.02, 0.02), (0.05, 0.5)), ((0.01, 0.01), (0.2, 0.2))],
    ids=["at random", "periodic"],
)
def test_independent_users_are_no_hopper(on, off, seed):
    band = RealBand(1e6, 3, seed, PATTERN)
    for centre in np.arange(-5, 5) * 60e3:
        band.add("user", centre, 15e3, (25, 25), on, off)
    report = mc.survey(band.finished().y, PATTERN, band.fs)
    assert [row.kind for row in report.emitters] == ["bursts"] * 10


@pytest.mark.parametrize("bursts", [[(0, 1)], [(0.2, 0.4), (0.6, 0.7)]])
def test_a_band_may_wrap_round(bursts):
    wave = gated(signals.band(0, 0.04, 4), bursts, LENGTH) * np.exp(
        2j * np.pi * 0.495 * np.arange(LENGTH)
    )
    (row,) = rows_of(floor() + wave)
    assert (row.low, row.high) == pytest.approx((0.475, 0.515), abs=0.003)
    assert row.power == pytest.approx(np.var(wave), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_takes_no_carrier_off_a_short_records_list(seed):
    length, centres = (
        61 * 700,
        np.linspace(-0.45, 0.45, 20) + np.random.default_rng(seed).uniform(-0.01, 0.01, 20),
    )
    x = floor(seed, length) + sum(
        signals.tone(centre, 1).full_rate(length, seed) for centre in centres
    )
    burst = gated(signals.band((centres[4] + centres[5]) / 2, 0.01, 10), [(0.4, 0.6)], length)
    steady = [row.center for row in rows_of(x + burst) if row.kind == "steady"]
    assert steady == pytest.approx(centres, abs=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_a_width_from_8_by_1024_samples(seed):
    pattern = mc.design_pattern(40, channels=8)
    y = (signals.white() + signals.band(300e6, 27e6, 1, fs=2e9)).sample(pattern, 1024, seed)
    (row,) = mc.survey(y, pattern, 2e9).emitters
    assert row.bandwidth == pytest.approx(27e6, rel=0.25)


@pytest.mark.parametrize("step", [-12, 9.5, 12])
@pytest.mark.parametrize("when", [0.1, 0.45, 0.8])
def test_a_step_in_gain_is_no_transmitter(step, when):
    x = floor() + gated(signals.band(0.2, 0.01, 3), [(0.2, 0.7)], LENGTH)
    x[int(when * LENGTH) :] *= 10 ** (step / 20)
    (row,) = rows_of(x)
    np.testing.assert_allclose(row.bursts, [(0.2 * LENGTH, 0.7 * LENGTH)], atol=LENGTH / 100)
    assert np.isfinite(row.stderr)


@pytest.mark.parametrize("real", [False, True])
def test_noise_at_the_default_rate(real):
    records = (noise((16, 2000), not real, seed) for seed in range(600))
    # At one in a thousand, more than three have a chance of 0.3%.
    assert sum(bool(mc.survey(y, SIXTEEN, workers=1).emitters) for y in records) <= 3


@pytest.mark.parametrize("cycles", [2, 5, 9, 20])
def test_a_ripple_in_the_floor_is_no_transmitter(cycles):
    assert rows_of(shaped(floor(), lambda f: 10 ** (0.15 * np.sin(2 * np.pi * cycles * f)))) == []


def test_an_audio_receivers_passband_is_no_transmitter():
    x = floor(real=True) + signals.tone(0.1, 0.05, real=True).full_rate(LENGTH, 1)
    heard = shaped(x, lambda f: 1e-3 + 1 / (1 + (0.02 / (abs(f) + 1e-9)) ** 12 + (f / 0.24) ** 24))
    assert [row.center for row in rows_of(heard)] == pytest.approx([0.1], abs=0.001)


@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_the_ends_of_the_range_of_scales(scale):
    x = scenes.replies(0).x + signals.tone(0.05, 0.1).full_rate(len(scenes.replies(0).x), 0)
    for unit, scaled in zip(rows_of(x), rows_of(scale * x), strict=True):
        expected = unit.power, unit.stderr, unit.snr
        assert (scaled.power / scale**2, scaled.stderr / scale**2, scaled.snr) == pytest.approx(
            expected, rel=0.01
        )


def test_one_signal_in_noise_is_not_crowded():
    y = (signals.white() + signals.band(0.1, 0.05, 50)).sample(PATTERN, 8000, 0)
    assert not mc.survey(y, PATTERN).guessed.any()


def test_a_harmonic_is_splatter_and_leaves_its_hosts_band_alone():
    wave = gated(signals.band(0, 0.01), [(t, t + 0.08) for t in (0.1, 0.3, 0.55, 0.8)], LENGTH)
    time = np.arange(LENGTH)
    x = floor() + wave * (30 * np.exp(0.2j * np.pi * time) + np.exp(-0.6j * np.pi * time))
    spur, host = mc.survey(x, PATTERN, full_rate=True).emitters
    assert (spur.suspect, host.suspect) == ("splatter", None)
    assert (host.low, host.high) == pytest.approx((0.095, 0.105), abs=0.002)


def test_clicks_are_one_suspect_row():
    x = floor() + signals.band(0.2, 0.01, 0.5).full_rate(LENGTH, 1)
    for start in range(50_000, LENGTH, 110_000):
        x[start : start + 20] += 200 * noise(20, True, start)
    found = mc.survey(x, PATTERN, full_rate=True).emitters
    assert sorted((row.kind, row.suspect or "") for row in found) == [
        ("bursts", "impulse"),
        ("steady", ""),
    ]


def test_digital_silence_is_no_data():
    x = floor() + signals.band(0.2, 0.01, 1).full_rate(LENGTH, 1)
    x[: LENGTH // 2] = 0
    assert [row.kind for row in rows_of(x)] == ["steady"]


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("is_bursty", [False, True])
def test_the_mean_spectrums_intervals_cover_the_truth(real, is_bursty):
    spans, covered = [(0.2, 0.5)] if is_bursty else [(0, 1)], []
    for seed in range(4):
        x = floor(seed, real=real) + gated(
            signals.band(0.2, 0.05, 5, real=real), spans, LENGTH, seed + 9
        )
        spectrum = mc.survey(x, PATTERN, full_rate=True).spectrum
        offsets = np.abs((np.abs(spectrum.frequencies) if real else spectrum.frequencies) - 0.2)
        truth = spectrum.resolution * (
            1 + (offsets < 0.025) * 100 / (1 + real) * np.diff(spans)[0, 0]
        )
        low, high = spectrum.interval()
        is_held = (low <= truth) & (truth <= high)
        covered.append([is_held[offsets < 0.02].mean(), is_held[offsets > 0.035].mean()])
    assert np.mean(covered, axis=0).min() > 0.92
