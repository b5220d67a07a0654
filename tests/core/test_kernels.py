"""The filter and correlation kernels against direct sums, for every length, type and layout."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import as_strided, sliding_window_view

import multicoset as mc
from tests.common import RULER_10, SMALL, assert_close, noise

DTYPES = [
    "?",
    "u1",
    "i1",
    "u2",
    "i2",
    "u4",
    "i4",
    "u8",
    "i8",
    "f2",
    "f4",
    "f8",
    "g",
    "c8",
    "c16",
    "G",
]


def direct_delay(y, pattern, bank):
    wide = y.astype(complex if np.iscomplexobj(y) else float)
    groups = sliding_window_view(wide, bank.span, axis=-1)[..., :: bank.oversampling[1], :]
    z = np.einsum("...agk,apk->...agp", groups, bank.coefficients(pattern))
    return z.reshape((*z.shape[:-2], -1))


def direct_covariance(z):
    return z @ z.conj().swapaxes(-1, -2) / z.shape[-1]


def check(y, pattern, bank):
    tolerance = 2e-6 if np.can_cast(y.dtype, np.complex64) else 1e-13
    z = direct_delay(y, pattern, bank)
    assert_close(mc.fractional_delay(y, pattern, filter_bank=bank), z, tolerance)
    covariance = mc.estimate(y, pattern, filter_bank=bank).covariance
    assert_close(covariance, direct_covariance(z), tolerance)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_every_length(target, dtype):
    y, bank = noise((4, 1900), dtype == "c8").astype(dtype), mc.FilterBank()
    for length in [*range(bank.span, 330), *range(920, 960), *range(1810, 1850)]:
        check(y[:, :length], SMALL, bank)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_correlation_of_every_shape(target, dtype):
    z = noise((23, 1100), dtype == "c8").astype(dtype)
    shapes = [(q, 77) for q in range(1, 24)] + [(3, n) for n in [*range(1, 70), 1023, 1024, 1025]]
    for channels, length in shapes:
        part = z[:channels, :length]
        expected = direct_covariance(part.astype(complex))
        assert_close(mc.correlate(part), expected, 1e-14 if dtype == "f8" else 1e-6)


@given(taps=st.integers(2, 200), phases=st.integers(1, 16), data=st.data())
def test_any_bank(target, taps, phases, data):
    stride = data.draw(st.integers(1, phases))
    bank = mc.FilterBank(taps, "hamming", (phases, stride))
    dtype = data.draw(st.sampled_from(["f4", "f8"]))
    check(noise((4, bank.span + data.draw(st.integers(0, 2500)))).astype(dtype), SMALL, bank)


@given(
    dtype=st.sampled_from(DTYPES),
    swapped=st.booleans(),
    misaligned=st.booleans(),
    batch=st.lists(st.integers(1, 3), max_size=2),
    length=st.integers(39, 2200),
    data=st.data(),
)
def test_any_type_and_layout(target, dtype, swapped, misaligned, batch, length, data):
    shape = (*batch, 4, length)
    order = data.draw(st.permutations(range(len(shape))))
    steps = [data.draw(st.sampled_from([1, 1, 2, -1, -3])) for _ in shape]
    kind = np.dtype(dtype).newbyteorder() if swapped else np.dtype(dtype)
    stored_shape = [shape[axis] * abs(steps[axis]) for axis in order]
    storage = np.zeros(np.prod(stored_shape) * kind.itemsize + 1, np.uint8)
    stored = (storage[1:] if misaligned else storage[:-1]).view(kind).reshape(stored_shape)
    y = stored.transpose(np.argsort(order))[tuple(slice(None, None, step) for step in steps)]
    values = 20 * noise(shape, kind.kind == "c")
    y[...] = values > 0 if dtype == "?" else np.abs(values) if kind.kind == "u" else values
    y.flags.writeable = False
    check(y, SMALL, mc.FilterBank())


def test_every_half_precision_value(target):
    values = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    finite = values[np.isfinite(values)][None]
    unit = mc.FilterBank.from_taps([[1]])
    z = mc.fractional_delay(finite, mc.Pattern(1, [0]), filter_bank=unit)
    np.testing.assert_array_equal(z, finite.astype(np.float32))


def test_extreme_integers(target):
    for dtype in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"):
        limits = np.iinfo(dtype)
        z = np.array([[limits.min, limits.max]], dtype)
        expected = (float(limits.min) ** 2 + float(limits.max) ** 2) / 2
        assert mc.correlate(z)[0, 0] == pytest.approx(expected, rel=1e-6)


def test_memory_mapped_input(target, tmp_path):
    (1000 * noise((3000, 10))).astype(">i2").tofile(tmp_path / "y")
    check(np.memmap(tmp_path / "y", ">i2", "r", shape=(3000, 10)).T, RULER_10, mc.FilterBank())


def test_full_rate_input_equals_its_samples(target):
    x = noise((2, 64 * 1500 + 17), True).astype(np.complex64)
    sampled = mc.estimate(mc.sample(x, RULER_10), RULER_10)
    np.testing.assert_array_equal(mc.estimate(x, RULER_10, full_rate=True).power, sampled.power)


def test_samples_around_the_array_are_never_read(target):
    padded = np.full((4, 3000), np.nan, np.float32)
    for length in (39, 935, 936, 1900):
        padded[:, 500 : 500 + length] = noise((4, length))
        check(padded[:, 500 : 500 + length], SMALL, mc.FilterBank())


def test_a_billion_single_precision_samples_lose_nothing(target):
    record = np.float32(0.1) + noise(1000).astype(np.float32)
    once = np.mean(record.astype(float) ** 2)
    constant = as_strided(record, (1, 1 << 30), (0, 0))
    assert mc.correlate(constant)[0, 0] == pytest.approx(float(record[0]) ** 2, rel=1e-6)
    assert mc.correlate(np.tile(record, 20_000)[None])[0, 0] == pytest.approx(once, rel=1e-7)


@pytest.mark.parametrize("scale", [1e-30, 1e25])
@pytest.mark.parametrize("zoom", [1, 4])
def test_squares_beyond_single_precision(target, scale, zoom):
    y = noise((4, 500)).astype(np.float32)
    scaled = mc.estimate(y * np.float32(scale), SMALL, zoom=zoom).power
    assert_close(scaled, mc.estimate(y, SMALL, zoom=zoom).power * scale**2, 1e-5)
