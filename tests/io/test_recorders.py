"""Recorders' names, their consecutive files, and files with an array for each lane."""

import json
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io
from scipy.io import wavfile

import multicoset as mc
from tests.cli.test_command import succeeds
from tests.common import noise

X = noise(4000, True).astype("<c8")
PAIRS = X.view("<f4").reshape(-1, 2)


@pytest.fixture(autouse=True)
def in_a_folder(command):
    pass


def parts(recording):
    return [(part.samples, part.center_frequency) for part in recording.captures()]


def joined(recording):
    return np.hstack([part.load()[0] for part in recording.captures()])


@pytest.mark.parametrize(
    ("name", "fs", "tuning"),
    [
        ("RTL-SDR-20240101_120000-433_92MHz-2_4MSps", 2.4e6, 433.92e6),
        ("HackRF-20240101_120000-2_405GHz-20MSps-1_75MHz", 20e6, 2.405e9),
        ("USRP-868MHz-250KSps-250KHz", 250e3, 868e6),
        ("test_2,4Msps", 2.4e6, 0),
        ("ch1_2Msps", 2e6, 0),
        ("20240101_120000_2Msps", 2e6, 0),
    ],
)
def test_names_that_leave_no_doubt(name, fs, tuning):
    X.tofile(f"{name}.complex")
    recording = mc.read(f"{name}.complex")
    assert (recording.fs, recording.center_frequency) == (fs, tuning)


def test_a_name_with_two_readings_gets_a_message(command):
    X.tofile("take_2_4MSps.cf32")
    assert "could mean 2.4 MHz or 4 MHz" in command("survey take_2_4MSps.cf32")[2]
    X.tofile("433_92MHz_2Msps.cf32")
    with pytest.warns(mc.RecordingWarning, match=r"could mean 433\.92 MHz or 92 MHz"):
        assert mc.read("433_92MHz_2Msps.cf32").center_frequency == 0


@pytest.mark.parametrize(
    "name",
    [
        "baseband_{hz}Hz_12-00-{second:02}_01-01-2024.wav",
        "SDRconnect_IQ_20230815_1234{second:02}_{hz}HZ.wav",
        "SDRSharp_20150804_2041{second:02}Z_{hz}Hz_IQ.wav",
    ],
)
def test_consecutive_files_are_one_recording_in_any_order(name):
    starts = [(0, 10**8), (2, 10**8), (10, 10**8), (12, 2 * 10**8)]
    paths = [name.format(second=second, hz=hz) for second, hz in starts]
    for path, rows in zip(paths, np.split(PAIRS, 4), strict=True):
        wavfile.write(path, 500, rows)
    recording = mc.read(paths[::-1])
    assert parts(recording) == [(2000, 1e8), (1000, 1e8), (1000, 2e8)]
    assert np.array_equal(joined(recording), X)
    wavfile.write(paths[1], 1000, PAIRS[:1000])
    with pytest.raises(ValueError, match="follow each other, but differ in rate"):
        mc.read(paths)


def test_files_that_overlap_in_time_are_lanes():
    paths = [f"baseband_1000Hz_12-00-0{second}_01-01-2024.wav" for second in (0, 1, 5)]
    for path in paths:
        wavfile.write(path, 500, PAIRS)
    assert mc.read(paths[:2]).channels == 2
    with pytest.warns(mc.RecordingWarning, match="different times"):
        mc.read(paths)


def sigmf(name, samples, capture=None, **fields):
    samples.tofile(f"{name}.sigmf-data")
    fields = {"datatype": "cf32_le", "sample_rate": 1000, "version": "1.0.0"} | fields
    document = {"global": {f"core:{key}": value for key, value in fields.items()}}
    document["captures"] = [{"core:sample_start": fields.get("offset", 0)} | (capture or {})]
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document))
    return f"{name}.sigmf-meta"


def test_sigmf_files_follow_each_other_by_offset_or_by_clock():
    rows = np.split(X, 4)
    counted = [sigmf(f"a{n}", rows[i], offset=n) for i, n in enumerate([0, 1000, 2001, 3001])]
    stamps = [{"core:datetime": f"2024-01-01T00:00:0{s}Z"} for s in (0.5, 1.5, 2.6, 3.6)]
    timed = [sigmf(f"b{i}", rows[i], stamp) for i, stamp in enumerate(stamps)]
    for paths in (counted, timed):
        assert parts(mc.read(paths)) == [(2000, 0), (2000, 0)]
        assert np.array_equal(joined(mc.read(paths)), X)


def test_a_poor_clock_is_a_break_and_both_files_of_a_pair_may_be_named():
    for i, second in enumerate([0.5, 4.498]):
        sigmf(f"k{i}", X, {"core:datetime": f"2024-01-01T00:00:0{second}Z"})
    assert parts(mc.read(sorted(Path().glob("k*.sigmf-*")))) == [(4000, 0), (4000, 0)]


def test_annotations_describe_the_samples_as_stored(command):
    sigmf("x", X + 10 * np.exp(0.5j * np.pi * np.arange(4000), dtype="c8"))
    succeeds(command("estimate x.sigmf-meta --period 8 --swap-iq --annotate new.sigmf-meta"))
    (band,) = json.loads(Path("new.sigmf-meta").read_text())["annotations"]
    assert band["core:freq_lower_edge"] < 250 < band["core:freq_upper_edge"]


def test_sigmf_extensions(command):
    def declared(name, optional):
        return sigmf("x", X, extensions=[{"name": name, "version": "1.0.0", "optional": optional}])

    assert mc.read(declared("packed", True)).samples == mc.read(declared("antenna", False)).samples
    with pytest.raises(ValueError, match="needs the SigMF extension 'packed'"):
        mc.read(declared("packed", False))
    sigmf("old", X, version="0.0.2", extensions={"acme": "v1.0.0"})
    succeeds(command("survey old.sigmf-meta --annotate new.sigmf-meta"))
    assert json.loads(Path("new.sigmf-meta").read_text())["global"]["core:extensions"][0]["name"]


def test_a_digital_rf_channel_is_its_files_end_to_end():
    Path("top/ch0/2023-11-14T22-00-00").mkdir(parents=True)
    Path("top/ch0/drf_properties.h5").touch()
    for second, rows in zip([9, 10, 11, 13], np.split(X, 4), strict=True):
        with h5py.File(f"top/ch0/2023-11-14T22-00-00/rf@{second}.000.h5", "w") as file:
            file["rf_data"], file["rf_data_index"] = rows[:, None], [[1000 * second, 0]]
            file["rf_data"].attrs.update(sample_rate_numerator=1000, sample_rate_denominator=1)
    for path in ("top", "top/ch0", sorted(Path("top").glob("*/*/rf@*"))):
        assert parts(recording := mc.read(path)) == [(3000, 0), (1000, 0)]
        assert recording.fs == 1000
        assert np.array_equal(joined(recording), X)


def gnuradio_header(size, seconds, tuning):
    def dictionary(**fields):
        keys = (b"\t\7\2" + struct.pack(">H", len(k)) + k.encode() + v for k, v in fields.items())
        return b"".join(keys) + b"\6"

    pack = struct.pack
    return dictionary(
        strt=pack(">BQ", 11, 171),
        bytes=pack(">BQ", 11, size),
        cplx=b"\0",
        type=pack(">Bi", 3, 5),
        size=pack(">Bi", 3, 8),
        rx_time=pack(">BIBQBd", 12, 2, 11, seconds, 4, 0.25),
        rx_rate=pack(">Bd", 4, 1000),
        version=pack(">Bi", 3, 0),
    ) + dictionary(rx_freq=pack(">Bd", 4, tuning))


@pytest.mark.parametrize("is_inline", [True, False])
def test_gnu_radios_headers_give_rate_tuning_and_gaps(is_inline):
    # The last header was never completed.
    fields = [(8000, 0, 1e8), (8000, 1, 1e8), (8000, 5, 1e8), (0, 6, 2e8)]
    with open("x.cf32", "wb") as data, open("x.cf32.hdr", "wb") as detached:
        for own, rows in zip(fields, np.split(X, 4), strict=True):
            (data if is_inline else detached).write(gnuradio_header(*own))
            data.write(rows.tobytes())
    assert parts(recording := mc.read("x.cf32")) == [(2000, 1e8), (1000, 1e8), (1000, 2e8)]
    assert recording.fs == 1000
    assert np.array_equal(joined(recording), X)
    if not is_inline:
        Path("x.cf32.hdr").write_bytes(Path("x.cf32.hdr").read_bytes()[:-60])
        with pytest.warns(mc.RecordingWarning, match="last 8000 bytes have no whole header"):
            mc.read("x.cf32")


@pytest.mark.parametrize("save", [lambda a: io.savemat("x.mat", a), lambda a: np.savez("x", **a)])
def test_an_array_for_each_lane(save):
    def read(arrays, **options):
        save(arrays)
        return mc.read(next(Path().glob("x.*")), **options).load()

    lanes = noise((12, 200))
    assert np.array_equal(read({f"adc_voltage{i}": row for i, row in enumerate(lanes)}), lanes)
    assert np.array_equal(read({"Qchannel": X.imag, "Ichannel": X.real})[0], X)
    runs = {"run1": lanes[0], "run2": lanes[1], "other": lanes[2]}
    assert np.array_equal(read(runs, variable=["run2", "run1"]), lanes[[1, 0]])
    with pytest.raises(ValueError, match="several arrays"):
        read({"run1": lanes[0], "run2": lanes[1]})


def test_a_struct_array_of_matlab_7_3():
    with h5py.File("x.h5", "w") as file:
        runs = file.create_group("runs")
        for field, values in (("x", [X.real[None], X.imag[None]]), ("fs", [[[1.0]], [[2.0]]])):
            own = [file.create_dataset(f"#refs#/{field}{i}", data=v) for i, v in enumerate(values)]
            runs.create_dataset(field, data=[[one.ref] for one in own], dtype=h5py.ref_dtype)
    for name in ("runs(2).x", "runs.x{2}"):
        assert np.array_equal(mc.read("x.h5", variable=name).load()[0], X.imag)
    assert mc.read("x.h5", variable="runs(2).x").fs == 2


def test_the_command_installs_companions_block(command):
    succeeds(command("gnuradio --folder blocks"))
    assert "${ len(offsets) }" in Path("blocks/multicoset_spectrum.block.yml").read_text()
