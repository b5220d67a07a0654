"""From a full-rate signal to its spectrum, against FFTs of every sample."""

from functools import partial

import numpy as np
import pytest
import scipy.signal

import multicoset as mc
import peers

PATTERN = mc.design_pattern(128)


@pytest.fixture(scope="module")
def x():
    return np.random.default_rng(0).standard_normal(1 << 25, np.float32)


def test_the_peer_is_welch(x):
    expected = scipy.signal.welch(x[:65536], nperseg=128, detrend=False, return_onesided=False)[1]
    np.testing.assert_allclose(peers.welch(x[:65536], 128), expected[:65] / 128, rtol=1e-4)


def test_array(x, race, report):
    ours = partial(mc.estimate, x, PATTERN, full_rate=True, workers=1)
    rivals = partial(peers.welch, x, 128), partial(peers.bartlett, x, 128), x.max
    _, (welch, bartlett, scan) = race(ours, *rivals)
    report("full rate, L=128, against blocked Welch (target 5×)", "array", welch)
    report("  against the same with no window and no overlap", "array", bartlett)
    report("  against only reading the array, as x.max()", "array", scan)


@pytest.mark.parametrize("datatype", ["rf32_le", "ri8"])
def test_file(x, datatype, tmp_path, race, report):
    stored = x if datatype == "rf32_le" else (20 * x).astype(np.int8)
    path = tmp_path / "capture"
    stored.tofile(path)

    def ours():
        mc.read(path, PATTERN, layout="full-rate", datatype=datatype, fs=1).estimate(workers=1)

    _, (ratio,) = race(
        ours, lambda: peers.welch(np.asarray(np.memmap(path, stored.dtype, "r")), 128)
    )
    report("full rate, L=128, against blocked Welch (target 5×)", f"{datatype} file", ratio)


@pytest.mark.parametrize("kind", ["real", "complex"])
def test_zoom(x, kind, race, report):
    signal = x[: 1 << 23] if kind == "real" else x[: 1 << 24].view(np.complex64)
    pattern = mc.design_pattern(64, channels=16)
    ours = partial(mc.estimate, signal, pattern, full_rate=True, zoom=16, workers=1)
    _, (ratio,) = race(ours, partial(peers.welch, signal, 1024))
    report("zoom=16, L=64, q=16, against blocked Welch at the full rate", kind, ratio)
