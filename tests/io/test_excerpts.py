"""`start` and `duration`: the samples that they select, and the times that are reported."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from multicoset._io.mapping import MappedFile
from tests.cli.test_command import succeeds, table
from tests.io.writers import write, write_sigmf
from tests.survey.test_emitters import gated

LANES = mc.Pattern(13, [0, 1, 3, 9])
RAMP = np.arange(1300).astype("<c8")
LENGTH = 61 * 4000  # 4 s, with a burst from 2 s to 3 s
X = (signals.white(1e-4) + signals.tone(-0.3, 1e-2)).full_rate(LENGTH, 0)
X = (X + gated(signals.band(0.2, 0.05, 4e-2), [(0.5, 0.75)], LENGTH)).astype("<c8")
GQRX = "gqrx_20240501_123000_1000000_61000_fc.raw"
PART = "--start 1.5 --duration 2"


def lanes(recording):
    return np.hstack([chunk for part in recording.captures() for chunk in part.chunks()])


def pipe(monkeypatch, samples):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(samples.tobytes())))


def annotations(name):
    return json.loads(Path(name).read_text())["annotations"]


@pytest.mark.filterwarnings("ignore:the last . sample")
@given(
    layout=st.sampled_from(["full-rate", "interleaved"]),
    first=st.integers(0, 60),
    count=st.integers(1, 35),
    early=st.sampled_from([0, 0.4]),
)
def test_a_part_is_a_slice_of_the_whole(layout, first, count, early):
    indices = {0: 3, 101: 150, 402: 1001}  # gaps that are no whole periods
    captures = [{"core:sample_start": n, "core:global_index": i} for n, i in indices.items()]
    path = write_sigmf(RAMP.tobytes(), "cf32_le", captures)
    options = {"pattern": LANES, "layout": layout, "fs": 130}
    start = max(first - early, 0) / 10
    part = mc.read(path, **options, start=start, duration=(first + count + early) / 10 - start)
    assert np.array_equal(lanes(part), lanes(mc.read(path, **options))[:, first : first + count])


def test_what_is_skipped_is_not_read(monkeypatch):
    mapped, array = [], MappedFile.array

    def spy(self, offset, dtype, shape):
        mapped.append((offset, shape[0]))
        return array(self, offset, dtype, shape)

    recording = mc.read(write("x.cf32", RAMP.tobytes()), fs=100, start=10, duration=1)
    monkeypatch.setattr(MappedFile, "array", spy)
    assert np.array_equal(recording.load()[0], RAMP[1000:1100])
    assert mapped == [(8000, 100)]


@pytest.mark.parametrize(("duration", "end"), [(None, None), (2, 1000)])
def test_a_pipe_discards_what_it_skips(monkeypatch, duration, end):
    pipe(monkeypatch, RAMP)
    recording = mc.read("-", datatype="cf32", fs=100, start=8, duration=duration)
    assert np.array_equal(recording.load()[0], RAMP[800:end])
    pipe(monkeypatch, RAMP)
    with pytest.raises(ValueError, match="pipe ended before start"):
        mc.read("-", datatype="cf32", fs=100, start=14, duration=duration).load()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rate 100 --start 13", "holds 13 s of signal; give an earlier --start"),
        ("--rate 100 --start 1e308", "give an earlier --start"),
        ("--rate 100 --start -1", "--start must not be negative"),
        ("--rate 100 --duration nan", "--duration must be finite"),
        ("--rate 100 --duration 0.01", "no whole period"),
        ("--rate 100 --start 1 --duration 1e308", "warning: the recording ends before --duration"),
        ("--start 1", "does not give its rate"),
    ],
)
def test_bad_times(command, flags, message):
    write("x.cf32", RAMP.tobytes())
    assert message in command(f"estimate x.cf32 --period 4 {flags}")[2]


def test_a_survey_reports_the_whole_recordings_times(command):
    X.tofile(GQRX)
    files = "-o e.json --events log.json --annotate a.sigmf-meta --rtl-power r.csv"
    assert "1.5 s to 3.5 s of the recording" in succeeds(command(f"survey {GQRX} {PART} {files}"))
    bursts = json.loads(Path("e.json").read_text())["bursts_s"]
    np.testing.assert_allclose(bursts, [[[1.5, 3.5]], [[2, 3]]], atol=0.03)
    event = json.loads(Path("log.json").read_text())
    assert (event["start_s"], float(event["time"][17:-6])) == pytest.approx((2, 2), abs=0.03)
    rows = [(a["core:sample_start"], a["core:sample_count"]) for a in annotations("a.sigmf-meta")]
    np.testing.assert_allclose(np.divide(rows, 61e3), [(1.5, 2), (2, 1)], atol=0.03)
    (capture,) = json.loads(Path("a.sigmf-meta").read_text())["captures"]
    assert (capture["core:sample_start"], capture["core:datetime"][11:19]) == (0, "12:30:00")
    stamps = [line.split(", ")[1] for line in Path("r.csv").read_text().splitlines()]
    assert stamps == ["12:30:01", "12:30:02", "12:30:03"]


def test_python_and_a_pipe_find_what_the_command_does(command, monkeypatch):
    X.tofile(GQRX)
    succeeds(command(f"survey {GQRX} --start 1.5003 -o file.json"))
    expected = json.loads(Path("file.json").read_text())
    found = mc.read(GQRX, start=1.5003).survey()
    assert found.frame_edges[[0, -1]] == pytest.approx([1.501, 4])
    assert [emitter.power for emitter in found.emitters] == pytest.approx(expected["power"])
    pipe(monkeypatch, X)
    succeeds(command("survey - --datatype cf32 --rate 61k --start 1.5003 -o pipe.json"))
    assert json.loads(Path("pipe.json").read_text())["bursts_s"] == expected["bursts_s"]


def test_each_tuning_of_a_scan_keeps_its_own_times():
    captures = [{"core:sample_start": LENGTH * n, "core:frequency": 1 + n % 2} for n in range(3)]
    path = write_sigmf(np.tile(X, 3).tobytes(), "cf32_le", captures)
    surveys = [part.survey() for part in mc.read(path, fs=61e3, start=5).by_frequency()]
    starts = [(found.frame_edges[0], found.transmissions[0].start) for found in surveys]
    np.testing.assert_allclose(starts, [(1, 2), (4, 6)], atol=0.03)


def test_the_other_commands_keep_the_times_too(command):
    X.tofile(GQRX)
    for name, flags in (("whole", ""), ("part", PART)):
        succeeds(command(f"spectrogram {GQRX} --period 61 --frame 500 {flags} -o {name}.csv"))
    whole, part = table("whole.csv"), table("part.csv")
    for column in ("time_s", "density"):
        np.testing.assert_allclose(part[column], whole[column][3 * 61 : 7 * 61])

    succeeds(command(f"extract {GQRX} {PART} --band 1.01M:1.015M -o z.sigmf-meta"))
    (capture,) = json.loads(Path("z.sigmf-meta").read_text())["captures"]
    assert capture["core:datetime"] == "2024-05-01T12:30:01.500000Z"

    output = command(f"estimate {GQRX} {PART} --period 61 --interval 1 --annotate a.sigmf-meta")[1]
    assert "\n2.5 s " in output
    spans = {(a["core:sample_start"], a["core:sample_count"]) for a in annotations("a.sigmf-meta")}
    assert spans == {(91_500, 122_000)}
    assert "the first 2000 per" in succeeds(command(f"calibrate {GQRX} {PART} --period 61"))


def test_a_checkpoint_belongs_to_its_part(command):
    X.tofile(GQRX)
    job = f"estimate {GQRX} --period 61 --checkpoint c.npz"
    assert command(f"{job} {PART}")[0] == command(f"{job} --start 1.5")[0] == 0
    assert "another recording" in command(f"{job} --start 1")[2]
