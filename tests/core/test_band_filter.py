"""The overlap-save filter that extraction uses, against NumPy's FFT of each block."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from multicoset import _core

from ..common import noise


def direct(y, response, first_line, inputs, outputs, units, margin, span):
    padded = np.pad(y.astype(complex), [(0, 0), (0, (span[1] + units) * inputs)])
    lines, results = first_line + np.arange(response.shape[1]), []
    while (first := span[0] + len(results)) < span[1]:
        unit = first // outputs
        spectra = np.fft.fft(padded[:, unit * inputs : (unit + units) * inputs])
        total = (response * spectra[:, lines % (units * inputs)]).sum(axis=0)
        times = np.arange(margin * outputs + first % outputs, (units - margin) * outputs)
        results += list(np.exp(2j * np.pi * np.outer(times, lines) / (units * outputs)) @ total)
    return results[: span[1] - span[0]]


@given(
    st.integers(1, 11),
    st.booleans(),
    st.sampled_from([1, 2, 7, 16, 67, 100]),
    st.sampled_from([1, 3, 10, 71]),
    st.integers(3, 9),
    st.sampled_from("CF"),
    st.integers(-300, 300),
    st.lists(st.integers(0, 400), min_size=4, max_size=4).map(sorted),
)
def test_any_shape(target, channels, real, inputs, outputs, units, order, first_line, ends):
    y = noise((channels, 900), True).astype("c8")
    y, response = (y.real if real else y).copy(order), noise((channels, 50), True)
    layout, spans = (inputs, outputs, units, 1), [ends[:2], ends[2:]]
    found, expected = np.zeros(400, "c8"), np.zeros(400, complex)
    _core.BandFilter(response, first_line, real, *layout).apply(y, spans, found, 1)
    for span in spans:
        expected[slice(*span)] = direct(y, response, first_line, *layout, span)
    size = np.linalg.norm(response) * np.sqrt(inputs * units)
    np.testing.assert_allclose(found, expected, atol=size * 3e-6)


@pytest.mark.parametrize(
    ("y", "span", "message"),
    [
        (np.zeros((3, 50), "c8"), (0, 10), "for each channel"),
        (np.zeros((2, 50), "c16"), (0, 10), "filter's type"),
        (np.zeros((2, 50), "c8"), (0, 11), "within the output"),
        (np.zeros((2, 50), "c8"), (-1, 5), "within the output"),
    ],
)
def test_what_would_leave_the_arrays_is_refused(y, span, message):
    band_filter = _core.BandFilter(np.ones((2, 5)), 0, False, 4, 4, 8, 1)
    with pytest.raises(ValueError, match=message):
        band_filter.apply(y, [span], np.zeros(10, "c8"), 1)
