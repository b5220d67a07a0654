"""The signatures of raw frames, against a direct sum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from multicoset import _core

from ..common import noise


def direct(y, length, hop):
    frames = np.lib.stride_tricks.sliding_window_view(y, length, axis=-1)[..., ::hop, :]
    means = np.einsum("...afn,...bfn->...fab", frames, frames.conj()) / length
    flat = (means.real + means.imag).reshape(*means.shape[:-2], -1)
    return np.concatenate([flat, np.zeros((*flat.shape[:-1], -flat.shape[-1] % 8))], axis=-1)


@given(
    st.integers(1, 21),
    st.integers(1, 200),
    st.integers(1, 300),
    st.sampled_from(["f4", "f8", "c8", "c16", "i2"]),
    st.sampled_from("CF"),
)
def test_any_shape_type_and_layout(target, channels, length, hop, dtype, order):
    y = (100 * noise((2, channels, 700), dtype[0] == "c")).astype(dtype)
    stored = y if order == "C" else y.swapaxes(1, 2).copy().swapaxes(1, 2)
    found, in_range = _core.frame_signatures(stored, None, 0, 0.5, length, hop, 2)
    expected = direct(y.astype(np.result_type(y, float)) / 2, length, hop)
    tolerance = 1e-13 if dtype in ("f8", "c16") else 2e-6
    assert in_range
    assert found.dtype == expected.dtype
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_powers_beyond_single_precision(scale):
    y = (scale * noise((5, 100), True)).astype(np.complex64)
    found, _ = _core.frame_signatures(y, [0, 3], 0, 1, 40, 32, 1)
    np.testing.assert_allclose(found, direct(y[[0, 3]].astype(complex), 40, 32), rtol=1e-12)
