"""The core's zoom against NumPy's, for every zoom, length, number of channels and layout."""

import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import as_strided

import multicoset as mc
from multicoset import _core
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from tests.common import HALF_STEPS, RULER_10, SMALL, assert_close, noise
from tests.frontend.zoom_reference import zoom_sums

each_dtype = pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])


def check(pattern, zoom, edges, dtype, batch=(), order="C", calibration=None):
    front_end = Options(pattern, calibration=calibration, zoom=zoom).front_end()
    length = front_end.extent(0, max(1, edges[-1] - edges[0]))[1]
    y = noise((*batch, pattern.channels, length), dtype[0] == "c").astype(dtype)
    stored = y if order == "C" else y.swapaxes(-1, -2).copy().swapaxes(-1, -2)
    sums = front_end.sums(Block(stored), edges, 1)
    expected = zoom_sums(y, pattern, zoom, edges, calibration)
    np.testing.assert_array_equal(sums, sums.conj().swapaxes(-1, -2))
    assert sums.shape == expected.shape
    tolerance = 2e-6 if dtype in ("f4", "c8") else 2e-14
    assert np.abs(sums - expected).max() <= tolerance * np.abs(expected).max(), (zoom, edges)


def test_the_reference_is_the_direct_sum():
    zoom, y = 5, noise((4, 12), True)
    times = np.arange(6) + np.array(SMALL.offsets)[:, None] / 13
    expected = 0
    for group in range(3):
        window = np.sin(np.pi * np.clip((times - (7 + group) % 8 / 8) / zoom, 0, 1)) ** 2
        waves = np.exp(-2j * np.pi * np.array([0, 1, 2, -2, -1])[:, None, None] * times / zoom)
        z = (waves * window * y[:, 3 * group : 3 * group + 6]).sum(axis=-1)
        expected += 8 / 3 / zoom**2 * z[:, :, None] * z[:, None, :].conj()
    assert_close(zoom_sums(y, SMALL, zoom, [7, 10])[:, 0], expected, 1e-14)


@each_dtype
def test_every_zoom(target, dtype):
    for zoom in [*range(2, 140), 243, 256, 509, 512, 59 * 61, 1000, 2048]:
        check(SMALL, zoom, [6, 9], dtype)


@pytest.mark.parametrize(("zoom", "dtype"), [(65536, "c8"), (65521, "f4"), (65535, "c16")])
def test_the_largest_zooms(zoom, dtype):
    check(mc.Pattern(3, [0, 1]), zoom, [0, 2], dtype)


@each_dtype
@pytest.mark.parametrize("order", "CF")
def test_every_number_of_channels(target, dtype, order):
    for channels in [*range(1, 36), 64]:
        check(mc.Pattern(64, range(channels)), 6, [0, 5, 75], dtype, order=order)


@each_dtype
def test_every_length_of_segment(target, dtype):
    check(SMALL, 4, np.cumsum([3, *range(140)]).tolist(), dtype)
    check(RULER_10, 300, [0, 1, 32, 64, 97, 170], dtype)


@pytest.mark.parametrize("zoom", [2, 3, 4, 7, 32, 67])
@pytest.mark.parametrize(
    "pattern", [mc.Pattern(3, [0, 2]), mc.Pattern(2, [0, 1.9]), mc.Pattern(1, [0])]
)
@pytest.mark.parametrize("skew", [-1, 1])
def test_the_largest_skews_move_samples_out_of_the_window(zoom, pattern, skew):
    ones = np.ones(pattern.channels)
    check(
        pattern,
        zoom,
        [0, 8],
        "f8",
        calibration=mc.Calibration(pattern, -3 * ones, 0 * ones, skew * ones),
    )


@given(
    zoom=st.integers(2, 200),
    pattern=st.sampled_from([SMALL, RULER_10, HALF_STEPS, mc.Pattern(3, [2, 0, 1])]),
    steps=st.lists(st.integers(0, 90), min_size=2, max_size=4),
    dtype=st.sampled_from(["f4", "f8", "c8", "c16"]),
    batch=st.lists(st.integers(1, 2), max_size=2),
    order=st.sampled_from("CF"),
    calibrated=st.booleans(),
)
def test_anything(target, zoom, pattern, steps, dtype, batch, order, calibrated):
    gains, skews = noise((2, pattern.channels), seed=1) / 20
    dc = noise(pattern.channels, dtype[0] == "c", seed=2)
    calibration = mc.Calibration(pattern, 1 + gains, dc, skews) if calibrated else None
    check(pattern, zoom, np.cumsum(steps).tolist(), dtype, batch, order, calibration)


@pytest.mark.parametrize("dtype", ["f4", "c8"])
@pytest.mark.parametrize("zoom", [16, 67, 256])
def test_a_strong_tone_leaves_far_bins_their_precision(target, zoom, dtype):
    tone = np.exp(2j * np.pi * 0.21 * (np.arange(40 * zoom) + np.arange(4)[:, None] / 7))
    y = tone + 1e-4 * noise(tone.shape, True)
    y = (y if dtype == "c8" else y.real).astype(dtype)
    sums = Options(SMALL, zoom=zoom).front_end().sums(Block(y), [0, 70], 1)
    for actual, expected in zip(sums, zoom_sums(y, SMALL, zoom, [0, 70]), strict=True):
        assert_close(actual, expected, 0.01)


@pytest.mark.parametrize(
    ("zoom", "edges"), [(16, [0, 9000]), (16, range(0, 9000, 7)), (67, [0, 2000])]
)
def test_same_bits_for_any_thread_count(target, zoom, edges):
    y = noise((10, 72_100), True).astype("c8")
    front_end = Options(RULER_10, zoom=zoom).front_end()
    expected = front_end.sums(Block(y), list(edges), 1)
    assert_close(expected[:, :1], zoom_sums(y, RULER_10, zoom, edges[:2]), 2e-6)
    for workers in (2, 5):
        np.testing.assert_array_equal(front_end.sums(Block(y), list(edges), workers), expected)


@pytest.mark.parametrize("dtype", ["f4", "c8"])
def test_a_nan_anywhere_is_found(target, dtype):
    front_end = Options(SMALL, zoom=6).front_end()
    for index in range(18):
        y = np.ones((4, 18), dtype)
        y[index % 4, index] = np.nan
        with pytest.raises(ValueError, match=f"NaN in channel {index % 4} at index {index};"):
            front_end.sums(Block(y), [0, 4], 1)


@pytest.mark.parametrize("order", "CF")
def test_samples_around_the_array_are_never_read(target, order):
    padded = np.full((4, 400), np.nan, np.float32, order)
    padded[:, 100:309] = y = noise((4, 209)).astype(np.float32)
    sums = Options(SMALL, zoom=8).front_end().sums(Block(padded[:, 100:309]), [0, 51], 1)
    assert_close(sums, zoom_sums(y, SMALL, 8, [0, 51]), 2e-6)


@pytest.mark.parametrize(("zoom", "workers"), [(16, 1), (4099, 3)])
def test_ctrl_c_stops_work_that_would_take_days(zoom, workers):
    endless = as_strided(np.ones(1, np.float32), (4, 1 << 44), (0, 0))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, (signal.SIGINT,))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            mc.estimate(endless, SMALL, zoom=zoom, workers=workers)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    "shape", [(4, 4, 2, 3), (4, 4, 2, 0), (4, 6, 2, 8), (1, 1, 1, 8), (4, 4, 5, 8), (4, 4, 0, 8)]
)
def test_the_core_refuses_a_bank_that_does_not_fit(shape):
    with pytest.raises(ValueError, match="need"):
        _core.ZoomBank(np.zeros(2), np.ones(2), *shape)


@pytest.mark.parametrize("edges", [[], [3, 2], [-1, 2], [5, 10]])
def test_the_core_refuses_edges_that_do_not_fit(edges):
    bank = _core.ZoomBank(np.zeros(2), np.ones(2), 4, 4, 2, 8)
    with pytest.raises(ValueError, match="edges must"):
        bank.covariances(np.ones((2, 10)), edges, None, None, 1)
