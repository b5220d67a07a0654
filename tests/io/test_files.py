"""Binary formats and layouts. Files are written, or also read, by each format's own library."""

import io
import struct
import sys
import tarfile
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
import soundfile

import multicoset as mc
from tests.common import assert_close, noise, short_records, tones
from tests.io.writers import chunk, contents, write, write_sigmf

SIGMF_TYPES = [
    f"{kind}{number}{order}"
    for kind in "rc"
    for number in ("f32", "f64", "i32", "u32", "i16", "u16", "i8", "u8")
    for order in ([""] if number[1:] == "8" else ["_le", "_be"])
]
SMALL = mc.Pattern(13, [0, 1, 3, 9])
Y = noise((4, 300), True)


class TestSigmf:
    @pytest.mark.parametrize("datatype", SIGMF_TYPES)
    def test_every_datatype_reads_as_sigmfs_reader_has_it(self, datatype, rng):
        number = datatype[1:].partition("_")[0]
        dtype = np.dtype(f"{'>' if 'be' in datatype else '<'}{number[0]}{int(number[1:]) // 8}")
        low, high = (
            (-2, 2) if dtype.kind == "f" else (np.iinfo(dtype).min + 2, np.iinfo(dtype).max - 2)
        )
        path = write_sigmf(rng.uniform(low, high, 200).astype(dtype).tobytes(), datatype)
        expected = sigmf.sigmffile.fromfile(path, skip_checksum=True).read_samples()
        assert_close(mc.read(path).load()[0], expected, 1e-6)
        assert_close(
            mc.read(write("x.bin", contents("x.sigmf-data")), datatype=datatype).load()[0],
            expected,
            1e-6,
        )

    def test_channels_give_the_nyquist_rate_and_the_tuning(self):
        captures = [{"core:sample_start": 0, "core:frequency": 9e8}]
        write_sigmf(Y.T.astype(">c16").tobytes(), "cf64_be", captures, num_channels=4)
        for name in ("x.sigmf-meta", "x.sigmf-data", "x"):
            spectrum = mc.read(name, SMALL).estimate("ls")
            assert (spectrum.fs, spectrum.center_frequency) == (13e6, 9e8)
            assert_close(spectrum.power, mc.estimate(Y, SMALL, solver="ls").power, 1e-13)

    def test_header_and_trailing_bytes(self):
        values = np.arange(100, dtype="<f4")
        data = b"abc" + values[:30].tobytes() + b"defgh" + values[30:].tobytes() + b"end"
        captures = [
            {"core:sample_start": 1000, "core:header_bytes": 3},
            {"core:sample_start": 1030, "core:header_bytes": 5},
        ]
        path = write_sigmf(
            data, "rf32_le", captures, dataset="x.dat", trailing_bytes=3, offset=1000
        )
        for size in (7, 30, 500):
            np.testing.assert_array_equal(np.hstack(list(mc.read(path).chunks(size)))[0], values)

    def test_tunings_are_never_averaged_together(self):
        x = np.exp(2j * np.pi * np.repeat([2, -3, 2], 5000) / 13 * np.arange(15_000)).astype("<c8")
        captures = [
            {"core:sample_start": 5000 * i, "core:frequency": f}
            for i, f in enumerate([1e9, 2e9, 1e9])
        ]
        recording = mc.read(
            write_sigmf(x.tobytes(), "cf32_le", captures), SMALL, layout="full-rate"
        )
        for use in (recording.estimate, recording.load):
            with pytest.raises(ValueError, match="by_frequency"):
                use()
        for tuning, centre, band in zip(recording.by_frequency(), (1e9, 2e9), (2, -3), strict=True):
            spectrum = tuning.estimate()
            assert spectrum.center_frequency == centre
            assert spectrum.power[6 + band] == pytest.approx(1, abs=1e-3)

    def test_lost_samples_part_captures(self):
        captures = [{"core:sample_start": 0}, {"core:sample_start": 40, "core:global_index": 90}]
        recording = mc.read(write_sigmf(bytes(400), "rf32_le", captures))
        assert [part.samples for part in recording.captures()] == [40, 60]

    @pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
    def test_archives(self, suffix):
        names = ["x.sigmf-data", write_sigmf(Y[0].astype("<c16").tobytes(), "cf64_le")]
        if suffix == ".sigmf":
            sigmf.sigmffile.fromfile(names[1]).archive("a.sigmf")
        elif suffix.endswith("zip"):
            with zipfile.ZipFile("a" + suffix, "w") as archive:
                for name in names:
                    archive.write(name, "x/" + name)
        else:
            with tarfile.open("a" + suffix, "w:" + suffix[-2:]) as archive:
                for name in names:
                    archive.add(name, "x/" + name)
        np.testing.assert_array_equal(mc.read("a" + suffix).load(), Y[:1])

    def test_the_logo(self, recordings):
        path = recordings / "sigmf_logo.sigmf-meta"
        np.testing.assert_array_equal(
            mc.read(path).load().T, sigmf.sigmffile.fromfile(str(path)).read_samples()
        )

    @pytest.mark.parametrize(
        ("fields", "message"),
        [
            ({"num_channels": 10**9}, "num_channels must be at most"),
            ({"dataset": "./y"}, "beside the metadata"),
        ],
    )
    def test_bad_metadata(self, fields, message):
        with pytest.raises(ValueError, match=message):
            mc.read(write_sigmf(bytes(64), "ri8", **fields))


class TestRaw:
    @pytest.mark.parametrize(
        ("suffix", "stored"),
        [
            ("cu8", np.array([192, 96], "u1")),
            ("cs8", np.array([64, -32], "i1")),
            ("CS16", np.array([16384, -8192], "<i2")),
            ("cf32", np.array([0.5, -0.25], "<f4")),
            ("cfile", np.array([0.5, -0.25], "<f4")),
        ],
    )
    def test_suffixes(self, suffix, stored):
        assert mc.read(write(f"x.{suffix}", stored.tobytes())).load().tolist() == [[0.5 - 0.25j]]

    def test_a_pipe_that_delivers_a_few_bytes_at_a_time(self, monkeypatch):
        class Trickle(io.BytesIO):
            def readinto1(self, room):
                return super().readinto1(room[:5])

        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Trickle(Y.T.tobytes())))
        recording = mc.read("-", SMALL, datatype="cf64_le", layout="interleaved")
        assert recording.samples is None
        np.testing.assert_array_equal(np.hstack(list(recording.chunks(7))), Y)

    def test_a_cut_sample(self):
        with pytest.warns(mc.RecordingWarning, match="middle of a sample"):
            assert mc.read(write("x.cs16", bytes(43))).samples == 10

    @pytest.mark.parametrize("suffix", ["cu8", "cs8", "cs16"])
    def test_clipping(self, suffix):
        limits = np.iinfo({"cu8": "u1", "cs8": "i1", "cs16": "<i2"}[suffix])
        stored = np.tile(np.array([limits.min + 1, limits.max - 1], limits.dtype), 500)
        mc.read(write(f"x.{suffix}", stored.tobytes())).load()
        stored[:20] = [limits.min, limits.max] * 10
        with pytest.warns(mc.RecordingWarning, match="2.00% of the samples are clipped"):
            mc.read(write(f"x.{suffix}", stored.tobytes())).load()

    def test_streams_in_bounded_memory(self):
        with open("x.cs8", "wb") as file:
            file.truncate(400_000_000)
        recording = mc.read("x.cs8", mc.design_pattern(64), layout="full-rate", fs=1)
        tracemalloc.start()
        spectrum = recording.estimate()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert spectrum.samples == 200_000_000 // 64
        assert peak < 40e6


class TestWav:
    IQ = 0.2 * noise((501, 2))

    @pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
    @pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
    def test_two_channels_are_i_and_q(self, container, subtype):
        soundfile.write("x.wav", self.IQ, 48_000, subtype, format=container)
        expected = soundfile.read("x.wav")[0]
        assert mc.read("x.wav").fs == 48_000
        np.testing.assert_array_equal(mc.read("x.wav").load()[0], expected @ [1, 1j])
        np.testing.assert_array_equal(mc.read("x.wav", iq=False).load(), expected.T)
        np.testing.assert_array_equal(mc.read("x.wav", stream=1).load()[0], expected[:, 1])

    @pytest.mark.parametrize("pad", [True, False])
    def test_extra_chunks_of_odd_size(self, pad):
        soundfile.write("x.wav", self.IQ[:, 0], 8000, "PCM_U8")
        plain = contents("x.wav")
        body = (
            plain[8:36]
            + chunk(b"auxi", b"12345", pad)
            + chunk(b"data", plain[44:545], pad)
            + chunk(b"LIST", b"abc")
        )
        np.testing.assert_array_equal(
            mc.read(write("y.wav", chunk(b"RIFF", body))).load()[0], soundfile.read("x.wav")[0]
        )

    @pytest.mark.parametrize("container", ["WAV", "RF64"])
    @pytest.mark.parametrize("declared", [0, 400, 10**6])
    def test_a_killed_recorder(self, container, declared):
        soundfile.write("x.wav", self.IQ, 48_000, "PCM_16", format=container)
        data = bytearray(contents("x.wav"))
        struct.pack_into(
            "<I", data, data.index(b"data") + 4 if container == "WAV" else 28, declared
        )
        struct.pack_into("<I", data, 4, 0)
        with pytest.warns(mc.RecordingWarning, match="all of (them|it)"):
            samples = mc.read(write("y.wav", data)).load()
        np.testing.assert_array_equal(samples, mc.read("x.wav").load())

    def test_compressed_audio_is_refused(self):
        soundfile.write("x.wav", self.IQ, 8000, "IMA_ADPCM")
        with pytest.raises(ValueError, match=r"compressed \(IMA ADPCM\)"):
            mc.read("x.wav")


def save_v73(name, array):
    """Write as MATLAB does: a 512-byte header, reversed axes, and complex numbers as pairs."""
    with h5py.File(name, "w", userblock_size=512) as file:
        stored = np.ascontiguousarray(array.T)
        if np.iscomplexobj(array):
            stored = stored.view([("real", "<f8"), ("imag", "<f8")])
        file["y"], file["note"] = stored, np.zeros((5000, 1), "u2")
        file["y"].attrs["MATLAB_class"] = np.bytes_("int16" if array.dtype == "i2" else "double")
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_hdf5(name, array):
    with h5py.File(name, "w") as file:
        file.create_dataset("run/y", data=array, compression="gzip")


WRITERS = {
    "x.npy": np.save,
    "fortran.npy": lambda name, a: np.save(
        name, np.asfortranarray(a.astype(a.dtype.newbyteorder()))
    ),
    "x.npz": lambda name, a: np.savez(name, y=a, fs=1.0, offsets=SMALL.offsets),
    "packed.npz": lambda name, a: np.savez_compressed(name, a),
    "x.mat": lambda name, a: scipy.io.savemat(name, {"y": a, "fs": 1.0, "note": "text"}),
    "packed.mat": lambda name, a: scipy.io.savemat(name, {"y": a}, do_compression=True),
    "v73.mat": save_v73,
    "x.h5": save_hdf5,
}
IQ_COLUMNS = np.ascontiguousarray(Y.T).view(float)


@pytest.mark.parametrize("name", WRITERS)
class TestArrays:
    @pytest.mark.parametrize(
        ("stored", "layout"),
        [
            (Y, None),
            (Y.T, None),
            (IQ_COLUMNS, None),
            (IQ_COLUMNS.T, None),
            (Y.T.ravel(), "interleaved"),
        ],
    )
    def test_layouts(self, name, stored, layout):
        WRITERS[name](name, stored)
        recording = mc.read(name, SMALL, layout=layout)
        np.testing.assert_array_equal(np.hstack(list(recording.chunks(77))), Y)

    def test_full_rate_integers_are_scaled(self, name):
        x = (3000 * noise(1000)).astype("i2")
        WRITERS[name](name, x)
        np.testing.assert_array_equal(
            mc.read(name, SMALL, layout="full-rate").load(), mc.sample(x / 32768, SMALL)
        )

    def test_frames_are_separate_captures(self, name):
        frames = noise((3, 4, 300), True)
        WRITERS[name](name, np.ascontiguousarray(frames.swapaxes(1, 2)).view(float))
        recording = mc.read(name, SMALL, fs=1)
        np.testing.assert_array_equal(recording.load(), frames)
        assert_close(
            recording.estimate().covariance,
            mc.estimate(frames, SMALL).covariance.mean(axis=0),
            1e-13,
        )


class TestAmbiguity:
    @pytest.mark.parametrize(
        ("stored", "message"),
        [
            (np.zeros(500), "give layout 'full-rate' or 'interleaved'"),
            (np.zeros((4, 4)), "could be read two ways"),
            (np.zeros((5, 300)), "no axis for the pattern's 4 channels"),
            (np.zeros((2, 2, 4, 300)), "1 to 3 axes"),
            (np.zeros((4, 0)), "1 to 3 axes"),
            (np.array(["a"]), "not numbers"),
            (np.array([{}]), "not numbers"),
        ],
    )
    def test_never_guesses(self, stored, message):
        np.save("x.npy", stored)
        with pytest.raises(ValueError, match=message):
            mc.read("x.npy", SMALL)

    def test_matlab_frames_may_be_first_or_last(self):
        stored = noise((50, 4, 60))
        scipy.io.savemat("x.mat", {"y": stored})
        with pytest.raises(ValueError, match="two ways"):
            mc.read("x.mat", SMALL)
        np.testing.assert_array_equal(mc.read("x.mat", SMALL, layout="rows").load(), stored)
        np.testing.assert_array_equal(mc.read("x.mat", SMALL, layout="columns").load(), stored.T)

    def test_several_arrays(self):
        np.savez("x.npz", first=Y, second=2 * Y[:, :100])
        with pytest.raises(ValueError, match=r"choose one with variable: first \(4, 300\), second"):
            mc.read("x.npz")
        np.testing.assert_array_equal(mc.read("x.npz", variable="first").load(), Y)

    def test_a_header_is_not_read_as_samples(self):
        np.save("x.npy", Y)
        with pytest.raises(ValueError, match="not raw"):
            mc.read("x.npy", datatype="cf32_le")

    def test_a_missing_rate(self):
        np.save("x.npy", Y)
        with pytest.raises(ValueError, match="does not give its rate"):
            mc.read("x.npy", SMALL).estimate()


def test_one_file_per_channel():
    names = [write(f"{i}.cf32", row.astype("<c8").tobytes()) for i, row in enumerate(Y)]
    np.testing.assert_array_equal(mc.read(names, SMALL).load(), Y.astype("c8"))
    write(names[2], Y[2, :-5].astype("<c8").tobytes())
    with pytest.warns(mc.RecordingWarning, match="differ in length"):
        assert mc.read(names, SMALL).samples == 295
    with pytest.raises(ValueError, match="differ in sample type"):
        mc.read([*names[:3], write("3.cs8", bytes(600))], SMALL)


def test_an_interleaved_stream_runs_at_the_average_rate():
    path = write_sigmf(tones(SMALL, 4, 500).T.astype("<c8").tobytes(), "cf32_le")
    spectrum = mc.read(path, SMALL, layout="interleaved").estimate()
    assert spectrum.frequencies[spectrum.power.argmax()] == pytest.approx(1e6)


def test_a_truncated_npy():
    np.save("columns.npy", np.ascontiguousarray(Y.T))
    with pytest.warns(mc.RecordingWarning, match="cut short"):
        np.testing.assert_array_equal(
            mc.read(write("x.npy", contents("columns.npy")[:-70])).load(), Y[:, :-2]
        )
    np.save("rows.npy", Y)
    with pytest.raises(ValueError, match="only 3 of its 4 channels"):
        mc.read(write("x.npy", contents("rows.npy")[:-70]))


@pytest.mark.parametrize(
    ("name", "package", "extra"), [("x.wav", "soundfile", "wav"), ("x.h5", "h5py", "hdf5")]
)
def test_a_missing_library_is_named(monkeypatch, name, package, extra):
    soundfile.write("x.wav", np.zeros(8), 8000, "ULAW")
    write("x.h5", b"1234")
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"pip install {package}.*\[{extra}\]"):
        mc.read(name)


def test_channel_files_in_a_doubtful_order():
    names = sorted(write(f"ch{i}.cf32", bytes(80)) for i in (1, 2, 10, 11))
    with pytest.warns(mc.RecordingWarning, match="alphabetical order"):
        mc.read(names, SMALL)
    with pytest.raises(ValueError, match="given twice"):
        mc.read([*names[:3], "./" + names[0]], SMALL)


def test_an_interleaved_stream_with_unsorted_offsets():
    with pytest.warns(mc.RecordingWarning, match="not the order in time"):
        mc.read(write("x.cf32", bytes(800)), mc.Pattern(13, [9, 0, 3, 1]), layout="interleaved")


@short_records
def test_short_frames_get_a_short_filter():
    frames = noise((20, 4, 30))
    np.save("x.npy", frames)
    expected = mc.estimate(frames, SMALL).covariance.mean(axis=0)
    assert_close(mc.read("x.npy", SMALL, fs=1).estimate().covariance, expected, 1e-13)


def test_timestamps_part_sigmf_captures():
    stamps = ["00.000000", "00.010020", "01.500000"]
    captures = [
        {"core:sample_start": 10_000 * i, "core:datetime": f"2026-01-01T00:00:{s}Z"}
        for i, s in enumerate(stamps)
    ]
    recording = mc.read(write_sigmf(bytes(30_000), "ri8", captures))
    assert [part.samples for part in recording.captures()] == [20_000, 10_000]


def test_a_twelve_bit_converter_clips_within_its_words():
    np.save("x.npy", np.clip(1500 * noise(5000), -2048, 2047).astype("i2"))
    with pytest.warns(mc.RecordingWarning, match="clipped"):
        mc.read("x.npy").load()


@pytest.mark.parametrize("dtype", ["i2", "u2"])
def test_a_calibration_in_counts_is_scaled_with_the_file(dtype):
    y = (100 * noise((4, 3000)) + [[900], [1500], [700], [1200]]).astype(dtype)
    np.save("x.npy", y)
    calibration = mc.calibrate(y, SMALL)
    from_file = mc.read("x.npy", SMALL, fs=1).estimate(calibration=calibration)
    assert_close(
        from_file.power * 32768**2, mc.estimate(y, SMALL, calibration=calibration).power, 1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"datatype": "ri8"}, "leave out datatype"),
        ({"variable": "y"}, "leave out variable"),
        ({"decimal": ","}, "leave out decimal"),
        ({"iq": False}, "leave out iq"),
        ({"layout": "rows"}, "leave out layout"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(options, message):
    write_sigmf(bytes(80), "ci8")
    with pytest.raises(ValueError, match=message):
        mc.read("x.sigmf-data", **options)
