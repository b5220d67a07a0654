"""No option is ignored in silence, and the advice in a message works."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import multicoset as mc
from tests.cli.test_command import succeeds
from tests.common import noise
from tests.io import writers as w
from tests.io.test_analysers import signaltap
from tests.io.test_gnuradio_headers import sink

Z = noise(2000, True) / 8
COUNTS = w.counts(Z, "<i2", 12)[:, 0]
PCAPNG = b"\x0a\x0d\x0d\x0a\x1c\0\0\0\x4d\x3c\x2b\x1a" + bytes(range(244))


def saved(name, data):
    return lambda: w.write(name, data)


def numpy_file(name, save):
    return lambda: save(name, COUNTS) or name


def digital_rf_channel():
    Path("ch").mkdir()
    return Path(w.digital_rf("ch/rf@0.h5", Z)).parent


FILES = {
    "complex raw": saved("x.cf32", Z.astype("<c8").tobytes()),
    "real raw": saved("x.ri16_le", COUNTS.tobytes()),
    "SigMF": lambda: w.write_sigmf(Z.tobytes(), "cf64_le"),
    "WAV": saved("x.wav", w.wav(w.chunk(b"data", COUNTS.tobytes()), streams=1)),
    "iq-tar": saved("x.iq.tar", w.iq_tar(Z)),
    "BLUE": saved("x.blue", w.blue(Z, b"CD")),
    "sdriq": saved("x.sdriq", w.sdriq(Z, 16)),
    "NPY": numpy_file("x.npy", np.save),
    "NPZ": numpy_file("x.npz", np.savez),
    "MATLAB": lambda: w.matlab("x.mat", {"y": Z}),
    "HDF5": lambda: w.digital_rf("x.h5", Z),
    "Digital RF": digital_rf_channel,
    "GNU Radio": lambda: sink({}),
    "CSV": saved("x.csv", w.table("v", COUNTS)),
    "signed ILA": saved("x.csv", w.ila({"a[11:0]": COUNTS}, "SIGNED")),
    "ILA windows": saved("x.csv", w.ila({"a[11:0]": COUNTS}, "SIGNED", window=500)),
    "SignalTap": lambda: signaltap(radix="signed decimal"),
}
OPTIONS = [
    {"layout": "rows"},
    {"layout": "interleaved"},
    {"datatype": "ru8"},
    {"fs": 3},
    {"center_frequency": 3},
    {"iq": True},
    {"iq": False},
    {"stream": 0},
    {"variable": "other"},
    {"decimal": ","},
    {"columns": ["other"]},
    {"hex": "unsigned"},
    {"unpack": 4},
    {"unpack": 16},
    {"swap_iq": True},
    {"start": 1e-4},
    {"duration": 1e-4},
    {"duration": 1e4},
]


@pytest.mark.parametrize("kind", FILES)
def test_every_option_changes_the_result_or_gets_a_message(kind):
    def result(**options):
        recording = mc.read(path, **options)
        return recording.fs, recording.center_frequency, recording.load().tolist()

    path, ignored = FILES[kind](), []
    plain = result()
    for options in OPTIONS:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                ignored += [options] * (result(**options) == plain)
            except (ValueError, mc.RecordingWarning):
                continue
    assert ignored == []


@pytest.mark.parametrize("name", ["x.pcapng", "x.wav", "x.npz", "x.csv", "x.sigmf", "x.sigmf-meta"])
def test_a_format_that_is_not_read_is_named(name):
    with pytest.raises(
        ValueError, match=r"it is a pcapng packet capture.*does not read that format"
    ):
        mc.read(w.write(name, PCAPNG))


@pytest.mark.parametrize("name", ["x.cf32", "x.npy", "x.npz", "x.csv", "x.sigmf-meta"])
def test_a_misnamed_file_is_told_its_suffix(name):
    with pytest.raises(ValueError, match=r"a WAV file.*give it the suffix \.wav"):
        mc.read(w.write(name, w.wav(w.chunk(b"data", COUNTS.tobytes()))))


@pytest.mark.parametrize(
    ("suffix", "stored", "cure"),
    [("cs8", "u1", "cu8"), ("cu8", "i1", "ci8"), ("cs16", "<u2", "cu16_le")],
)
@pytest.mark.parametrize("signal", [Z / 8, Z * 1.5, 0.7 * np.exp(1j * np.arange(2000))])
def test_integers_of_the_wrong_sign(command, suffix, stored, cure, signal):
    limits = np.iinfo(stored)
    values = w.counts(signal, int, limits.bits) + (limits.max + limits.min + 1) // 2
    path = w.write(f"x.{suffix}", values.astype(stored).tobytes())
    job, sign = f"estimate {path} --rate 1 --period 4", "signed" if limits.min else "unsigned"
    assert f"to be {sign} integers; give --datatype {cure}," in command(job)[2]
    np.testing.assert_allclose(mc.read(path, datatype=cure).load()[0], signal, atol=0.006)
    with pytest.warns(mc.RecordingWarning, match=f"to be {sign}"):
        mc.read(path, datatype=suffix)


@pytest.mark.parametrize("gain", [0.99, 1.5, 20])
@pytest.mark.parametrize("signal", [8 * Z, np.exp(1j * np.arange(2000))])
def test_a_strong_or_clipped_signal_has_the_right_sign(gain, signal):
    values = np.clip(w.counts(gain * signal, int, 8), -128, 127).astype("i1")
    assert mc.read(w.write("x.cs8", values.tobytes())).samples == 2000


def test_the_summary_says_how_to_get_each_frames_spectrum(command):
    np.save("x.npy", noise((3, 4, 500)) * np.array([1, 10, 100])[:, None, None])
    job = "x.npy --period 13 --offsets 0,1,3,9 --rate 13"
    output = command(f"survey {job}")[1]
    assert "3 frames are taken as one recording" in output
    advice = re.search(r"'multicoset (spectrogram .*)'", output)[1]
    succeeds(command(f"{advice} {job} -o s.npz"))
    np.testing.assert_allclose(np.load("s.npz")["density"].sum(axis=0), [1, 1e2, 1e4], rtol=0.15)
