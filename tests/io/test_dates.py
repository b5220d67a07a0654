"""Dates from names and headers, and where they are written."""

import json
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest

import multicoset as mc
from multicoset._io.reading import open_recording
from tests.cli.test_command import succeeds
from tests.common import noise
from tests.io import writers as w

X = noise(4000, True).astype("<c8") / 8
DATA = w.chunk(b"data", w.counts(X, "<i2").tobytes())


@pytest.mark.parametrize(("milliseconds", "microsecond"), [("", 0), ("-250", 250_000)])
@pytest.mark.parametrize("suffix", ["cf32", "f32", "s16", "wav"])
def test_satdumps_consecutive_files(milliseconds, microsecond, suffix):
    data = {"s16": DATA[8:], "wav": w.wav(DATA, rate=2000)}.get(suffix, X.tobytes())
    stem = "2024-05-01_12-30-0{}{}_2000SPS_137100000Hz.{}"
    reader = open_recording([w.write(stem.format(s, milliseconds, suffix), data) for s in (7, 5)])
    assert (reader.samples, reader.fs, reader.center_frequency) == (8000, 2000, 137.1e6)
    assert reader.start_times == [datetime(2024, 5, 1, 12, 30, 5, microsecond, timezone.utc)]


@pytest.mark.filterwarnings("ignore:the last . sample")
def test_lanes_keep_their_phase_into_a_file_at_another_tuning():
    ramp = np.arange(2002).astype("<c8")
    paths = [
        w.write(f"2024-05-01_12-30-0{n}_1001SPS_{n + 1}000Hz.cf32", half.tobytes())
        for n, half in enumerate(np.split(ramp, 2))
    ]
    second = mc.read(paths, mc.Pattern(13, [0, 1, 3, 9]), layout="interleaved").captures()[1]
    assert second.load()[:, 0].tolist() == [1004, 1005, 1006, 1007]


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        ("20200102_030405Z", "2020-01-02T03:04:05.600000+00:00"),
        ("20200101_213405Z", "2020-01-01T21:34:05.600000+00:00"),  # the chunk is in local time
        ("20200102_031000Z", "2020-01-02T03:10:00+00:00"),
        ("20200102_030405", "2020-01-02T03:04:05.600000"),
    ],
)
def test_a_name_gives_the_zone_that_the_auxi_chunk_lacks(stamp, expected):
    path = w.write(f"HDSDR_{stamp}_7100kHz_RF.wav", w.wav(w.auxi(7_100_000), DATA))
    assert open_recording(path).start_times[0].isoformat() == expected


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("gqrx_20240501_123005_1000_2000_fc.raw", X.tobytes()),
        ("SDRSharp_20240501_123005Z_1000Hz_IQ.wav", w.wav(DATA)),
    ],
    ids=["gqrx", "SDR#"],
)
def test_annotations_keep_the_date_in_a_name(command, name, data):
    succeeds(command(f"estimate {w.write(name, data)} --period 8 --annotate a.sigmf-meta"))
    (capture,) = json.loads(Path("a.sigmf-meta").read_text())["captures"]
    assert capture["core:datetime"] == "2024-05-01T12:30:05.000000Z"


def test_a_later_date_in_an_unbroken_stretch_dates_its_start():
    dated = {"core:sample_start": 2000, "core:datetime": "2024-05-01T12:30:05.002Z"}
    path = w.write_sigmf(X.tobytes(), "cf32_le", [{"core:sample_start": 0}, dated])
    assert open_recording(path).start_times == [datetime(2024, 5, 1, 12, 30, 5, 0, timezone.utc)]


@pytest.mark.parametrize("dated", [[0], [1], [0, 1, 2, 3, 4], []])
def test_each_sweep_of_a_scan_has_one_timestamp_and_every_tuning(command, dated):
    captures = [
        {"core:sample_start": 20_000 * n, "core:frequency": 1e4 * (n % 2)} for n in range(5)
    ]
    for n in dated:
        captures[n]["core:datetime"] = f"2024-05-01T12:30:0{2 * n}Z"
    w.write_sigmf(noise(100_000, True).astype("<c8").tobytes(), "cf32_le", captures)
    succeeds(command("survey x.sigmf-meta --rate 10k --rtl-power r.csv"))
    rows = [line.split(", ") for line in Path("r.csv").read_text().splitlines()]
    times = [datetime.fromisoformat(f"{row[0]}T{row[1]}") for row in rows]
    assert [(time - times[0]).seconds for time in times] == [0, 0, 4, 4]
    assert not dated or times[0] == datetime(2024, 5, 1, 12, 30)
    assert [round(int(row[2]), -3) for row in rows] == [-5000, 5000] * 2
    assert [round(int(row[5]), -4) for row in rows] == [20_000, 20_000, 40_000, 20_000]
