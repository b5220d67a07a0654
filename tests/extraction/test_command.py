"""`multicoset extract`."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals

from ..common import SIXTEEN, assert_close
from .reference import baseband, snr

FS, TUNING, BAND = 6.4e6, 433e6, (433.99e6, 434.07e6)
SCENE = signals.white() + signals.band(1.03e6, 80e3, 1.25, fs=FS)
X = SCENE.full_rate(64 * 2048, seed=0).astype(np.complex64)
SAMPLER = f"--period 64 --offsets {','.join(map(str, SIXTEEN.offsets))} --layout full-rate"
PIPED = f"-m multicoset extract - --datatype cf32_le --rate 6.4M {SAMPLER} --band 990k:1.07M"


def expected(x=X, **options):
    return mc.extract(x, SIXTEEN, FS, band=BAND, center_frequency=TUNING, full_rate=True, **options)


@pytest.fixture
def extract(command):
    def run(flags, captures=({"core:sample_start": 0},)):
        X.tofile("in.sigmf-data")
        fields = {"core:datatype": "cf32_le", "core:sample_rate": FS, "core:version": "1.2.0"}
        tuned = [{"core:frequency": TUNING} | capture for capture in captures]
        Path("in.sigmf-meta").write_text(json.dumps({"global": fields, "captures": tuned}))
        return command(f"extract in.sigmf-meta {SAMPLER} {flags}")

    return run


def test_sigmf_is_valid_and_holds_what_the_library_gives(extract):
    sigmf = pytest.importorskip("sigmf")
    start = {"core:sample_start": 0, "core:datetime": "2024-05-06T07:08:09.250000Z"}
    status, out, err = extract("--band 433.99M:434.07M -o out.sigmf-meta", [start])
    waveform, written = expected(), sigmf.sigmffile.fromfile("out.sigmf-meta")
    written.validate()
    assert (status, err) == (0, "")
    assert f"{waveform.snr:.1f} dB expected" in out
    assert_close(written.read_samples(), waveform.samples, 1e-4)
    assert written.get_global_field("core:sample_rate") == waveform.rate
    assert written.get_captures() == [start | {"core:frequency": 434.03e6}]


def test_captures_stay_apart(extract):
    half = len(X) // 2
    gap = {"core:sample_start": half, "core:global_index": 2 * half}
    first = {"core:sample_start": 0, "core:global_index": 0}
    assert extract("--band 433.99M:434.07M -o out.sigmf-data", [first, gap])[0] == 0
    parts = [expected(part).samples for part in np.split(X, 2)]
    assert_close(np.fromfile("out.sigmf-data", "<c8"), np.concatenate(parts), 1e-4)
    captures = json.loads(Path("out.sigmf-meta").read_text())["captures"]
    assert [capture["core:sample_start"] for capture in captures] == [0, len(parts[0])]


def test_the_tuning_that_covers_the_band_is_used(extract):
    elsewhere = {"core:sample_start": 0, "core:frequency": 868e6}
    captures = [elsewhere, {"core:sample_start": len(X) // 2}]
    assert extract("--band 433.99M:434.07M -o out.sigmf-meta", captures)[0] == 0
    assert_close(np.fromfile("out.sigmf-data", "<c8"), expected(X[len(X) // 2 :]).samples, 1e-4)


def test_an_emitters_number_needs_no_pattern(extract, command):
    assert "no emitter 2" in extract("--emitter 2 -o out.sigmf-meta")[2]
    assert command("extract in.sigmf-meta --emitter 1 -o out.sigmf-meta")[0] == 0
    assert command("survey in.sigmf-meta -o table.json")[0] == 0
    written = mc.read("out.sigmf-meta")
    (band,) = json.loads(Path("out.sigmf-meta").read_text())["annotations"]
    edges = [band[f"core:freq_{side}_edge"] for side in ("lower", "upper")]
    listed = json.loads(Path("table.json").read_text())
    assert np.mean(edges) == pytest.approx(listed["center_hz"][0], abs=1)
    assert np.diff(edges) == pytest.approx(2 * listed["bandwidth_hz"][0])
    z = written.load()[0]
    full_rate = baseband(X, np.subtract(edges, TUNING), written.fs, FS)
    assert snr(z, full_rate[: len(z)]) > 12 - 3  # twice the band folds in twice the noise


def test_negative_edges_and_a_calibration(extract):
    faults = mc.Calibration(SIXTEEN, gains=[2] * 16)
    faults.save("faults.json")
    flags = "--center-frequency -2M --band -1.01M:-930kHz --calibration faults.json --zoom 8"
    assert extract(f"{flags} -o out.sigmf-meta")[0] == 0
    assert_close(np.fromfile("out.sigmf-data", "<c8"), expected(zoom=8).samples / 2, 1e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o out.sigmf-meta", "--band"),
        ("--band 434M -o out.sigmf-meta", "expected two edges"),
        ("--band a:b -o out.sigmf-meta", "expected hertz"),
        (
            "--band 1M:2M -o out.sigmf-meta",
            "--band runs from 1 MHz to 2 MHz, but the samples cover",
        ),
        ("--band 434M:435M -o out.wav", "end it in .sigmf-meta"),
        ("--band 434M:435M -o in.sigmf-meta", "is an input"),
        ("--band 434M:435M -o nowhere/out.sigmf-meta", "folder does not exist"),
        ("--band 434M:435M -o out.sigmf-meta -o -", "give --output once"),
        ("--band 434M:435M -o out.sigmf-meta --zoom 4096", "too few samples"),
    ],
)
def test_refusals_leave_no_file(extract, flags, message):
    status, _, err = extract(flags)
    assert status
    assert message in err
    assert sorted(os.listdir()) == ["in.sigmf-data", "in.sigmf-meta"]


def test_samples_are_not_printed_on_a_terminal(extract, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "pipe the samples" in extract("--band 434M:435M")[2]


@pytest.mark.subprocess
def test_a_pipe_has_no_emitters_numbers():
    line = [sys.executable, *PIPED.split()[:-2], "--emitter", "1"]
    done = subprocess.run(line, input=b"", capture_output=True)
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"give --band" in done.stderr


@pytest.mark.subprocess
def test_a_pipe_in_and_a_pipe_out():
    done = subprocess.run([sys.executable, *PIPED.split()], input=X.tobytes(), capture_output=True)
    assert done.returncode == 0
    assert b"cf32_le at 100 kS/s, tuned to 1.03 MHz" in done.stderr
    assert_close(np.frombuffer(done.stdout, "<c8"), expected().samples, 1e-4)


@pytest.mark.subprocess
def test_a_live_run_that_is_stopped_keeps_its_samples(tmp_path):
    line = [sys.executable, *PIPED.split(), "-o", tmp_path / "live.sigmf-meta"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(((3 << 20) // X.nbytes + 4) * X.tobytes())  # more than a pipe holds
        process.stdin.flush()
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    z = mc.read(tmp_path / "live.sigmf-meta").load()[0]
    assert len(z) > 1024
    assert np.corrcoef(z[:1024].real, expected().samples[:1024].real)[0, 1] > 0.999


@pytest.mark.parametrize("flags", ["", "--drop-channel 3"])
def test_a_blind_calibration_does_as_well_as_the_true_one(command, flags):
    ramp = np.linspace(-1, 1, 16)
    faults = mc.Calibration(SIXTEEN, 1 + np.roll(ramp, 5) / 30, np.roll(ramp, 9) / 10, ramp**3 / 20)
    faults.save("true.json")
    scene = signals.white(1e-4) + signals.tone(0.13, 1e-2)
    scene += signals.band(0.3, 0.02) + signals.band(-0.23, 0.02)
    np.save("y.npy", scene.sample(SIXTEEN, 8192, seed=0, faults=faults))
    SIXTEEN.save("p.json")

    def waveform(calibration):
        line = "extract y.npy --pattern p.json --rate 1k --band 122:138 -o z.sigmf-meta"
        assert command(f"{line} {flags} {calibration}")[0] == 0
        z = np.fromfile("z.sigmf-data", "<c8")[200:-200]
        return z / z.mean()  # since a gain or delay that all channels share cannot be measured

    best, blind, none = map(waveform, ["--calibration true.json", "--calibration blind", ""])
    assert 10 * np.log10(blind.var() / best.var()) == pytest.approx(0, abs=0.3)
    assert np.var(blind - best) < np.var(none - best) / 10


def test_the_number_of_channels(extract, command):
    extract("--band 433.99M:434.07M -o first.sigmf-meta")
    line = "extract in.sigmf-meta --period 64 --channels 16 --band 433.99M:434.07M -o z.sigmf-meta"
    assert command(line)[0] == 0
    assert Path("z.sigmf-data").read_bytes() == Path("first.sigmf-data").read_bytes()
