"""The filters' design, and the accuracy contract for tones."""

import numpy as np
import pytest
import scipy.signal

import multicoset as mc
from multicoset import signals
from tests.common import HALF_STEPS, RULER_10, SMALL, assert_close, noise, nse, tones

PATTERNS = [
    RULER_10,
    SMALL,
    mc.Pattern(7, [3, 0, 1]),
    mc.Pattern(31, [25, 1, 11, 27, 5, 24]),
    mc.Pattern(8, [4, 1, 0, 2]),
    HALF_STEPS,
]


def sweep(pattern, samples, dtype=complex, **options):
    """Return the worst spur in dB and error in power, over tones from edge to edge of subbands."""
    period, worst_spur, worst_error = pattern.period, 0, 0
    within = np.linspace(-0.5, 0.5, 41)
    for band in (0, 1, -(period // 3), (period - 1) // 2):
        y = tones(pattern, band + within, samples).astype(dtype)
        for shift, power in zip(within, mc.estimate(y, pattern, **options).power, strict=True):
            own, neighbour = (band + period // 2 + np.array([0, 1 if shift > 0 else -1])) % period
            assert power[own] > 0.49
            worst_error = max(worst_error, abs(power[own] + power[neighbour] - 1))
            worst_spur = max(worst_spur, np.abs(np.delete(power, [own, neighbour])).max())
    return 10 * np.log10(worst_spur), worst_error


@pytest.mark.parametrize("pattern", PATTERNS, ids=lambda pattern: str(pattern.period))
@pytest.mark.parametrize(("solver", "dtype"), [("nnls", np.complex64), ("ls", complex)])
@pytest.mark.parametrize("samples", [80, 500])
def test_a_tone_anywhere(target, pattern, solver, dtype, samples):
    spur, error = sweep(pattern, samples, dtype, solver=solver)
    assert spur < -60
    assert error < 0.005


@pytest.mark.parametrize("taps", [32, 256])
def test_the_plain_bank_aliases_its_transition_band_however_long(taps):
    spectrum = mc.estimate(
        tones(RULER_10, 5.5, 2000), RULER_10, solver="ls", filter_bank=mc.FilterBank.plain(taps)
    )
    assert spectrum.power[37:39].sum() == pytest.approx(0.61, abs=0.05)
    assert np.abs(np.delete(spectrum.power, [37, 38])).max() > 0.03


def test_a_real_tone_has_half_its_power_on_each_side():
    spectrum = mc.estimate(3 * tones(RULER_10, 9.23, 4000).real, RULER_10, fs=64)
    assert spectrum.power[np.abs(spectrum.frequencies) == 9] == pytest.approx([2.25] * 2, rel=0.005)
    np.testing.assert_array_equal(spectrum.power[1:], spectrum.power[:0:-1])


@pytest.mark.parametrize(
    "bank", [mc.FilterBank(), mc.FilterBank(21, "blackman", (3, 2)), mc.FilterBank.plain(17)]
)
def test_outputs_are_the_signal_at_the_documented_times(bank):
    z = mc.fractional_delay(tones(SMALL, 0.11, 200), SMALL, filter_bank=bank)
    phases, stride = bank.oversampling
    assert z.shape == (4, phases * ((200 - bank.span) // stride + 1))
    times = bank.taps / 2 + np.arange(z.shape[1]) * stride / phases
    assert_close(z, np.tile(np.exp(2j * np.pi * 0.11 * times), (4, 1)), 5e-3)


def test_every_output_has_exactly_the_taps_asked_for():
    taps = mc.FilterBank(20, "hamming").coefficients(RULER_10)
    assert (np.count_nonzero(taps, axis=-1) == 20).all()


def test_own_taps_are_convolved(target):
    y, taps = noise((4, 300)), noise((4, 11), seed=1)
    z = mc.fractional_delay(y, SMALL, filter_bank=mc.FilterBank.from_taps(taps))
    assert_close(z, scipy.signal.fftconvolve(y, taps, "valid", axes=1), 1e-13)


def test_named_windows_equal_their_formulae():
    named = mc.FilterBank(window="hann").coefficients(SMALL)
    formula = mc.FilterBank(window=lambda u: np.cos(np.pi * u / 2) ** 2).coefficients(SMALL)
    assert_close(named, formula, 1e-11)


def test_a_short_record_does_better_with_its_shorter_filter():
    pattern, scene = mc.random_pattern(64, 50, seed=0), signals.ma_with_lines()
    x = np.array([scene.full_rate(64 * 50, seed) for seed in range(30)])
    short, full = (
        nse(
            mc.estimate(x, pattern, full_rate=True, filter_bank=bank).power,
            signals.subband_power(x, 64),
        )
        for bank in (None, mc.FilterBank())
    )
    assert short.mean() < full.mean() / 4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mc.FilterBank(1), "taps must be at least 2"),
        (lambda: mc.FilterBank(10**9), "taps must be at most"),
        (lambda: mc.FilterBank([1.0, 2.0]), "from_taps"),
        (lambda: mc.FilterBank(window="nonesuch"), "window must be"),
        (lambda: mc.FilterBank(oversampling=(7, 8)), r"oversampling\[1\] must be at most 7"),
        (lambda: mc.FilterBank(oversampling=2), "must be a pair"),
        (lambda: mc.FilterBank(cutoff=0), "cutoff must be positive"),
        (lambda: mc.FilterBank.from_taps([1, 2]), "shape"),
        (lambda: mc.FilterBank.from_taps([[1, np.nan]]), "finite"),
        (lambda: mc.FilterBank.from_taps([[1, 2]]).coefficients(SMALL), "taps for 1 channels"),
        (lambda: mc.FilterBank(window=lambda u: 0 * u).coefficients(SMALL), "zero everywhere"),
    ],
)
def test_bad_banks(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
