"""Blocks that hold a file's numbers as they are stored, against the same values decoded."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._frontend.options import Options
from multicoset._sampler.blocks import Block
from tests.common import SMALL, assert_close, noise
from tests.core.test_kernels import direct_delay
from tests.frontend.zoom_reference import zoom_sums

INTEGERS = ["i1", "u1", "<i2", ">i2", "<u2", "<i4", ">u4"]


def integers(shape, part, is_complex, order="F"):
    """Return integers that span their type as they would be stored, and their parts."""
    limits = np.iinfo(np.dtype(part))
    parts = np.random.default_rng(0).integers(limits.min, limits.max + 1, (1 + is_complex, *shape))
    dtype = [("real", part), ("imag", part)] if is_complex else part
    if order == "F":
        stored = np.empty((*shape[:-2], shape[-1], shape[-2]), dtype).swapaxes(-1, -2)
    else:
        stored = np.empty(shape, dtype)
    if is_complex:
        stored["real"], stored["imag"] = parts
    else:
        stored[...] = parts[0]
    return stored, parts


def check(block, parts, pattern, zoom, calibration=None):
    values = (parts - block.zero) * block.scale
    values = values[0] if len(values) == 1 else values[0] + 1j * values[1]
    values = values if block.rows is None else values[..., block.rows, :]
    np.testing.assert_array_equal(block.decoded(), values)
    assert block.is_real == (len(parts) == 1)
    front_end = Options(pattern, calibration=calibration, zoom=zoom).front_end()
    edges = [0, front_end.groups(block.length)]
    if zoom > 1:
        expected = zoom_sums(values, pattern, zoom, edges, calibration)
    else:
        offsets = np.array(calibration.dc_offsets)[:, None] if calibration else 0
        z = direct_delay(values - offsets, pattern, front_end.bank)
        expected = (z @ z.conj().swapaxes(-1, -2) / 8)[..., None, :, :]
    assert_close(front_end.sums(block, edges, 1), expected, 2e-6)


@given(
    part=st.sampled_from([*INTEGERS, "<i8"]),
    is_complex=st.booleans(),
    order=st.sampled_from("CF"),
    channels=st.integers(1, 20),
    length=st.integers(39, 2200),
    batch=st.lists(st.integers(1, 2), max_size=1),
    zoom=st.sampled_from([1, 1, 7, 16]),
    drops_one=st.booleans(),
    calibrated=st.booleans(),
)
def test_any_integers(
    target, part, is_complex, order, channels, length, batch, zoom, drops_one, calibrated
):
    stored, parts = integers((*batch, channels + drops_one, length), part, is_complex, order)
    full_scale = 2.0 ** (8 * np.dtype(part).itemsize - 1)
    rows = [0, *range(2, channels + 1)] if drops_one else None
    block = Block(stored, rows, zero=full_scale * ("u" in part), scale=1 / full_scale)
    pattern = mc.Pattern(32, range(channels))
    dc, ones = noise(channels, is_complex) / 5, np.ones(channels)
    check(
        block,
        parts,
        pattern,
        zoom,
        mc.Calibration(pattern, ones, dc, 0 * ones) if calibrated else None,
    )


@pytest.mark.parametrize("zoom", [1, 4])
def test_every_length_of_eight_interleaved_lanes(target, zoom):
    stored, parts = integers((8, 330), "<i2", True)
    pattern = mc.Pattern(32, range(8))
    for length in range(39 if zoom == 1 else 5, 330, 1 if zoom == 1 else 2):
        check(Block(stored[:, :length], scale=0.5), parts[..., :length], pattern, zoom)


@pytest.mark.parametrize("zoom", [1, 4])
def test_fields_in_any_place(target, zoom):
    parts = integers((4, 100), "i2", True)[1]
    layout = {"names": ["I", "Q"], "formats": ["f4", "f4"], "offsets": [5, 0], "itemsize": 11}
    stored = np.zeros((4, 100), layout)
    stored["I"], stored["Q"] = parts
    check(Block(stored), parts, SMALL, zoom)
    stored["Q"][2, 60] = np.inf
    with pytest.raises(ValueError, match="infinity in channel 2 at index 60"):
        Options(SMALL, zoom=zoom).front_end().sums(Block(stored), [0, 1 if zoom == 1 else 40], 1)


def test_a_part_of_a_block_keeps_its_encoding():
    block = Block(integers((4, 20), "u1", True)[0], zero=128, scale=1 / 128)
    np.testing.assert_array_equal(block.between(3, 9).decoded(), block.decoded()[:, 3:9])


def test_a_calibration_judges_the_decoded_values():
    stored = integers((4, 2000), "i2", True)[0]
    calibration = mc.Calibration(SMALL, [1] * 4, [0.01j] * 4, [0] * 4, dc_units="scaled")
    front_end = Options(SMALL, calibration=calibration).front_end()
    front_end.require_suitable(Block(stored, scale=2.0**-15))
    with pytest.raises(ValueError, match="these are not scaled"):
        front_end.require_suitable(Block(stored))


@pytest.mark.parametrize(
    "fields", [["i2", "i1"], ["<i2", ">i2"], ["c8", "c8"], ["i2"] * 3, ["O", "O"], ["2i2", "2i2"]]
)
def test_other_fields_are_refused(fields):
    with pytest.raises(TypeError, match="numbers"):
        Options(SMALL).front_end().sums(Block(np.zeros((4, 50), ",".join(fields))), [0, 1], 1)


@pytest.mark.parametrize("part", INTEGERS)
@pytest.mark.parametrize(("is_complex", "order"), [(True, "F"), (True, "C"), (False, "C")])
def test_levels(target, part, is_complex, order):
    stored, parts = integers((2, 3, 140), part, is_complex, order)
    low, high = (int(limit) for limit in np.quantile(parts, [0.2, 0.7], method="lower"))
    for cut in [*(slice(length) for length in range(1, 141)), slice(None, None, -3)]:
        for rows in (None, [2, 0]):
            some = parts[..., rows or slice(None), cut]
            expected = some.min(), some.max(), np.sum(some <= low), np.sum(some >= high)
            assert Block(stored[..., cut], rows).levels(low, high) == expected


@pytest.mark.parametrize("part", ["i1", "u1", "i2"])
def test_counts_of_levels_do_not_overflow(target, part):
    assert Block(np.full((1, 3_000_001), 7, part)).levels(7, 7) == (7, 7, 3_000_001, 3_000_001)


@pytest.mark.parametrize(
    ("array", "low"),
    [(np.ones((1, 5)), 0), (np.ones((1, 0), "i2"), 0), (np.ones((1, 5), "u1"), -1)],
)
def test_levels_need_integers_that_hold_the_limits(array, low):
    with pytest.raises(ValueError, match="integer"):
        Block(array).levels(low, 1)
