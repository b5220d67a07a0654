"""MATLAB's structs and objects, HDF5's links, and Digital RF."""

import struct
from datetime import datetime, timezone
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._io.reading import open_recording
from tests.common import SMALL, noise
from tests.io import writers as w
from tests.io.writers import contents, matlab, write

Z = noise(3000, True) / 8


def assert_reads(name, expected, **options):
    np.testing.assert_array_equal(mc.read(name, **options).load()[0], expected)


@pytest.mark.parametrize("do_compression", [False, True])
class TestMatlab:
    def test_fields_at_any_depth_and_cells(self, do_compression):
        cell, runs = np.empty(2, object), np.empty(2, [("x", object), ("label", object)])
        cell[:], runs[:] = ["text", 2 * Z], [(3 * Z, "a"), (4 * Z, "b")]
        nested = {"note": "text", "none": np.empty(0), "inner": {"ok": Z.real > 0, "x": Z}}
        matlab("x.mat", {"a": nested, "c": cell, "r": runs}, do_compression=do_compression)
        for gain, name in enumerate(["a.inner.x", "c{2}", "r(1).x", "r(2).x"], 1):
            assert_reads("x.mat", gain * Z, variable=name)

    def test_a_neighbour_is_never_taken_for_a_field(self, do_compression):
        variables = {"capture": {"x": Z}, "window": np.hanning(1024)}
        with pytest.raises(ValueError, match=r"capture.x \(1, 3000\), window"):
            mc.read(matlab("x.mat", variables, do_compression=do_compression))

    @given(dtype=st.sampled_from(["f4", "f8", "c8", "c16", "i8"]), n=st.integers(1, 9))
    def test_it_reads_as_scipy_has_it(self, do_compression, dtype, n):
        values = (99 * noise((n, 20), dtype[0] == "c")).astype(dtype)
        matlab("x.mat", {"s": {"a" * n: values}, "t": "text"}, do_compression=do_compression)
        expected = scipy.io.loadmat("x.mat")["s"][0, 0][0]
        np.testing.assert_array_equal(mc.read("x.mat").load(), expected)


@pytest.mark.parametrize("kind", [b"string", b"datetime"])
def test_matlab_objects_do_not_matter(kind):
    plain = contents(matlab("x.mat", {"y": Z}))
    assert_reads(write("x.mat", plain[:128] + w.mat_object(b"note", kind) + plain[128:]), Z)


def test_a_big_endian_double_that_is_stored_as_integers():
    values = np.arange(-50, 50).astype(">i2")
    header = b"MATLAB 5.0".ljust(124) + struct.pack(">H", 0x100) + b"MI"
    assert_reads(write("x.mat", header + w.mat_matrix(b"y", 6, values, 3, ">")), values)


def test_matlab_v73_structs_and_cells():
    with h5py.File("x.mat", "w", userblock_size=512) as file:
        file["run/x"], file["run/fs"], file["#refs#/a"] = Z.real[None], [[5.0]], Z.imag[None]
        file.create_dataset("c", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
    write("x.mat", (b"MATLAB 7.3".ljust(124) + b"\0\2IM") + contents("x.mat")[128:])
    assert_reads("x.mat", Z.real, variable="run.x")
    assert_reads("x.mat", Z.imag, variable="c{1}")
    assert mc.read("x.mat", variable="run.x").fs == 5


@pytest.mark.parametrize(
    ("variables", "rate", "tuning"),
    [
        ({"y": Z, "Fs": 2e6, "Fc": 9e8}, 2e6, 9e8),
        ({"y": Z.real, "fs": np.int32(8000), "fc": 1000}, 8000, 0),
        ({"Y": Z, "XDelta": 1 / 3.2e6, "InputCenter": 1e9}, 3.2e6, 1e9),
        ({"y": Z, "info": {"sample_rate": 5, "center_frequency": 7}}, 5, 7),
        ({"run": {"y": Z, "fs": 5}, "fs": 6, "other": {"fs": 7}}, 5, 0),
        ({"y": Z, "fs": 5, "SampleRate": 6}, None, 0),
        ({"y": Z, "fs": 0}, None, 0),
    ],
)
def test_rate_and_tuning_from_the_usual_variables(variables, rate, tuning):
    recording = mc.read(matlab("x.mat", variables))
    assert (recording.fs, recording.center_frequency) == (rate, tuning)


def test_fs_beside_a_samplers_channels_could_be_either_rate():
    np.savez("x.npz", y=Z.reshape(4, -1), fs=1e6)
    assert mc.read("x.npz").fs == 1e6
    with pytest.raises(ValueError, match=r"1 MHz, from the file's 'fs', could be"):
        mc.read("x.npz", SMALL).estimate()
    assert mc.read(matlab("x.mat", {"y": Z.reshape(4, -1), "XDelta": 1e-6}), SMALL).fs == 13e6


class TestHdf5:
    def test_links_are_followed_and_are_not_second_arrays(self):
        with h5py.File("data.h5", "w") as file:
            file["run/y"] = Z
            file["run/y"].attrs["Sampling frequency (Hz)"] = 5.0
            file["soft"], file["hard"] = h5py.SoftLink("/run/y"), file["run/y"]
            file["run/loop"] = file["/"]
        with h5py.File("x.h5", "w") as file:
            file["outside"] = h5py.ExternalLink("data.h5", "/run/y")
        for variable in (None, "soft", "/hard", "run/y"):
            assert_reads("data.h5", Z, variable=variable)
        assert_reads("x.h5", Z)
        assert mc.read("x.h5").fs == 5

    def test_missing_files_are_named(self):
        with h5py.File("link.h5", "w") as file:
            file["y"] = h5py.ExternalLink("gone.h5", "/y")
        with h5py.File("virtual.h5", "w") as file:
            layout = h5py.VirtualLayout((99,), "f4")
            layout[:] = h5py.VirtualSource("gone.h5", "y", (99,))
            file.create_virtual_dataset("y", layout)
        for name in ("link.h5", "virtual.h5"):
            with pytest.raises(ValueError, match="is missing"):
                mc.read(name)

    def test_a_missing_filter_is_named(self):
        with h5py.File("x.h5", "w") as file:
            file.create_dataset("y", (99,), "f4", compression=400, allow_unknown_filter=True)
        with pytest.raises(ValueError, match="filter 400"):
            mc.read("x.h5")


class TestDigitalRf:
    def test_the_index_parts_captures_and_dates_them(self):
        index = [(1_577_934_245 * 10**6, 0), (1_577_934_246 * 10**6, 1000)]
        reader = open_recording(w.digital_rf("x.h5", Z, index, is_continuous=0))
        assert [part.samples for part in reader.by_capture()] == [1000, 2000]
        assert reader.start_times[1] == datetime(2020, 1, 2, 3, 4, 6, tzinfo=timezone.utc)

    @pytest.mark.parametrize(("stored", "fill"), [(Z, np.nan), (w.counts(Z, "<i2"), -32768)])
    def test_fill_values_are_gaps(self, stored, fill):
        filled = stored.copy()
        filled[:100] = filled[1000:1500] = filled[2900:] = fill
        with pytest.warns(mc.RecordingWarning, match="500 samples are a gap"):
            parts = mc.read(w.digital_rf("x.h5", filled)).captures()
        for part, expected in zip(parts, [Z[100:1000], Z[1500:2900]], strict=True):
            np.testing.assert_allclose(part.load()[0], expected, atol=3e-5)

    @pytest.mark.parametrize(("stored", "fill"), [(Z, np.nan), (w.counts(Z, "<i2"), -32768)])
    @pytest.mark.parametrize("padding", [3, 400])
    def test_the_padding_of_the_first_and_last_files_is_no_gap(self, stored, fill, padding):
        filled = stored.copy()
        filled[:padding] = filled[-padding:] = fill
        Path("ch").mkdir()
        for n, rows in enumerate(np.split(filled, 3)):
            w.digital_rf(f"ch/rf@{n}.h5", rows, [(1000 * n, 0)])
        np.testing.assert_allclose(mc.read("ch").load()[0], Z[padding:-padding], atol=3e-5)

    def test_blocks_that_follow_on_are_one_capture(self):
        path = w.digital_rf("x.h5", Z, [(50, 0), (1050, 1000)], is_continuous=0)
        assert mc.read(path).load().shape == (1, 3000)

    def test_the_channels_metadata_gives_the_tuning(self):
        for folder in ("ch/hour", "ch/metadata/hour"):
            Path(folder).mkdir(parents=True)
        with h5py.File("ch/metadata/hour/metadata@0.h5", "w") as file:
            file["40/center_frequencies"], file["1500/center_frequencies"] = [1e8], [2e8]
            file["900/center_frequencies"], file["2000/center_frequencies"] = [1e8], [2e8]
        parts = mc.read(w.digital_rf("ch/hour/rf@0.h5", Z, [(500, 0)])).by_frequency()
        assert [(p.center_frequency, p.samples) for p in parts] == [(1e8, 1000), (2e8, 2000)]
        assert [len(part.captures()) for part in parts] == [1, 1]
