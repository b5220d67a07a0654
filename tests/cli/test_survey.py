"""`multicoset survey`, and each of its outputs."""

import io
import json
import re
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import sigmf

from multicoset import signals
from tests.cli.test_command import succeeds, table
from tests.io.test_files import write_sigmf
from tests.survey.test_emitters import gated

LENGTH = 61 * 4000
X = (signals.white(1e-4) + signals.tone(-0.3, 1e-2)).full_rate(LENGTH, 0)
X = (X + gated(signals.band(0.2, 0.05, 4e-2), [(0.25, 0.5)], LENGTH)).astype("<c8")
RAW = "--datatype cf32 --rate 61k --center-frequency 1M"


@pytest.fixture(autouse=True)
def recording(command):
    X.tofile("x.bin")


def test_the_table_and_its_files(command):
    files = "-o e.csv -o e.json --spectrum s.csv --plot s.png"
    output = succeeds(command(f"survey x.bin {RAW} {files} --level-offset -30"))
    assert re.search(r"period 61, .*chosen for this recording", output)
    assert re.search(r"1 +981\.7\d* kHz .* -50\.0 dBm ± .* 100%  steady", output)
    written = table("e.csv")
    np.testing.assert_allclose(written["center_hz"], [981.7e3, 1012.2e3], atol=100)
    np.testing.assert_allclose(written["power_db"], [-50, -50], atol=0.3)
    bursts = json.loads(Path("e.json").read_text())["bursts_s"]
    np.testing.assert_allclose(bursts, [[[0, 4]], [[1, 2]]], atol=0.03)
    spectra = table("s.csv")
    assert (spectra["max_hold_power"] >= spectra["power"]).all()
    assert spectra["power"].sum() == pytest.approx(1e-3 * np.mean(np.abs(X) ** 2), rel=0.02)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_a_pipe_gives_what_its_file_does(command, monkeypatch):
    succeeds(command(f"survey x.bin {RAW} -o file.csv"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(X.tobytes())))
    status, output, _ = command(f"survey - {RAW} -o -")
    assert (status, output) == (0, Path("file.csv").read_text())


def test_annotations_have_times_and_each_tuning_its_own_emitters(command):
    captures = [{"core:sample_start": LENGTH * i, "core:frequency": 1e9 * (i + 1)} for i in (0, 1)]
    write_sigmf(np.tile(X, 2).tobytes(), "cf32_le", captures)
    succeeds(command("survey x.sigmf-meta --annotate new.sigmf-meta --plot s.png"))
    found = sigmf.sigmffile.fromfile("new.sigmf-meta").get_annotations()
    assert [a["core:label"][-1] for a in found] == list("1234")
    spans = [(a["core:sample_start"] / LENGTH, a["core:sample_count"] / LENGTH) for a in found]
    np.testing.assert_allclose(spans, [(0, 1), (0.25, 0.25), (1, 1), (1.25, 0.25)], atol=0.01)


def test_the_log_suits_the_readers_of_rtl_powers_format(command):
    np.concatenate([X, np.zeros(61 * 2000, "<c8")]).tofile("x.bin")
    succeeds(command(f"survey x.bin {RAW} --rtl-power log.csv"))
    rows = [line.split(", ") for line in Path("log.csv").read_text().splitlines()]
    times = [datetime.strptime(" ".join(row[:2]), "%Y-%m-%d %H:%M:%S") for row in rows]
    assert [(time - times[0]).seconds for time in times] == list(range(6))
    levels = np.array([row[6:] for row in rows], float)
    frequencies = np.arange(int(rows[0][2]), int(rows[0][3]), float(rows[0][4]))
    assert levels.shape == (6, len(frequencies))
    assert np.isfinite(levels).all()
    assert frequencies[levels[0].argmax()] == pytest.approx(981.7e3, abs=float(rows[0][4]))
    assert levels[:, np.abs(frequencies - 1012.2e3).argmin()].argmax() == 1


def test_a_short_recording_gets_a_shorter_period_and_noise_an_empty_table(command):
    signals.white().full_rate(12_000, 0).astype("<c8").tofile("x.bin")
    output = succeeds(command(f"survey x.bin {RAW} -o e.csv -o e.json"))
    assert "period 13" in output
    assert "emitters    none" in output
    assert len(Path("e.csv").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--zoom 0", "--zoom must be at least 1"),
        ("--false-alarm 2", "strictly between"),
        ("--level-offset nan", "--level-offset"),
        ("--period 13 --offsets 0,1,3,9 --channels 4", "--channels is for a full-rate"),
        ("-o - --spectrum -", "only one output"),
        ("--rtl-power x.bin", "is an input"),
    ],
)
def test_refusals(command, flags, message):
    assert message in command(f"survey x.bin {RAW} {flags}")[2]


def test_times_allow_for_captures_that_are_left_out_and_for_gaps(command):
    starts = [*range(0, 12_000, 400), 12_000, 12_000 + LENGTH]
    captures = [
        {"core:sample_start": start, "core:datetime": f"2024-01-01T00:{minute:02}:00Z"}
        for minute, start in enumerate(starts)
    ]
    write_sigmf(np.r_[X[:12_000], X, X].tobytes(), "cf32_le", captures)
    assert command("survey x.sigmf-meta --annotate new.sigmf-meta --rtl-power log.csv")[0] == 0
    found = sigmf.sigmffile.fromfile("new.sigmf-meta").get_annotations()
    bursts = [a["core:sample_start"] for a in found if a["core:label"] == "emitter 2"]
    assert bursts == pytest.approx([12_000 + LENGTH / 4, 12_000 + 5 * LENGTH / 4], abs=LENGTH / 50)
    times = [line.split(", ")[1] for line in Path("log.csv").read_text().splitlines()]
    assert times == ["00:30:00", "00:31:00"]


def test_tunings_of_unequal_length_share_one_step_in_the_log(command):
    starts = {0: 1e6, LENGTH: 2e6}
    captures = [{"core:sample_start": at, "core:frequency": f} for at, f in starts.items()]
    write_sigmf(np.r_[X, X[: LENGTH // 4]].tobytes(), "cf32_le", captures)
    succeeds(command("survey x.sigmf-meta --rate 61k --rtl-power log.csv"))
    rows = [line.split(", ") for line in Path("log.csv").read_text().splitlines()]
    assert len({(row[4], len(row)) for row in rows}) == 1
    (short,) = (row for row in rows if int(row[2]) > 1.5e6)
    frequencies = np.arange(int(short[2]), int(short[3]), float(short[4]))
    power = 10 ** (np.array(short[6:], float) / 10)
    assert power.sum() == pytest.approx(1.01e-2, rel=0.03)
    assert np.average(frequencies, weights=power) == pytest.approx(2e6 - 18.3e3, abs=250)


def test_a_late_and_rare_burst_is_printed_with_enough_digits(command):
    x = signals.white(1e-4).full_rate(LENGTH, 0)
    x += gated(signals.band(0.2, 0.05), [(0.9, 0.905)], LENGTH)
    x.astype("<c8").tofile("x.bin")
    output = succeeds(command("survey x.bin --datatype cf32 --rate 2k --zoom 2 -o e.csv"))
    duty, start, stop = map(float, re.search(r"(\S+)%  (\S+) s to (\S+) s", output).groups())
    assert (start, stop) == pytest.approx((109.8, 110.41), abs=0.244)  # a frame
    assert duty == pytest.approx(100 * table("e.csv")["duty_cycle"], abs=0.005)


def test_a_line_at_dc_is_printed_at_zero(command):
    (signals.white(1e-4).full_rate(LENGTH, 0) + 1).astype("<c8").tofile("x.bin")
    assert re.search(r"\n +1 +0 Hz ", succeeds(command("survey x.bin --datatype cf32 --rate 2M")))
