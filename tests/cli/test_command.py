"""The command, as a user runs it."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf

import multicoset as mc
from multicoset import signals
from tests.common import (
    HALF_STEPS,
    SIXTEEN,
    SMALL,
    assert_close,
    noise,
    run_python,
    tones,
    two_emitters,
)
from tests.io.test_files import write_sigmf

LANES = "lanes.npy --period 13 --offsets 9,0,3,1 --rate 13M"
Y = 0.3 * noise((4, 4000), True) + tones(SMALL, -3.1, 4000)


@pytest.fixture(autouse=True)
def lanes(command):
    np.save("lanes.npy", Y)


def table(path):
    with open(path, newline="") as file:
        rows = list(csv.reader(file))
    columns = zip(rows[0], np.array(rows[1:]).reshape(-1, len(rows[0])).T, strict=True)
    return {
        name: c if name in ("kind", "suspect", "label") else c.astype(float) for name, c in columns
    }


def succeeds(result):
    assert (result[0], result[2]) == (0, "")
    return result[1]


def test_demo(command):
    output = succeeds(command("demo"))
    assert "14.1% of the samples" in output
    assert float(re.search(r"error +(\S+)", output)[1]) < 0.005
    assert Path("multicoset-demo.png").read_bytes().startswith(b"\x89PNG")


def test_demo_without_matplotlib(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert "pip install matplotlib" in succeeds(command("demo"))


def test_a_raw_full_rate_recording(command):
    x = (20 * noise(100_000)).astype(np.int8)
    x.tofile("gps.bin")
    output = succeeds(command("estimate gps.bin --datatype ri8 --rate 24e6 --period 64 -o out.csv"))
    assert "raw real int8 scaled to ±1; full rate, keeping 9 of every 64" in output
    written, expected = (
        table("out.csv"),
        mc.estimate(x / 128, mc.design_pattern(64), 24e6, full_rate=True),
    )
    assert list(written)[:4] == ["frequency_hz", "power", "density", "stderr"]
    np.testing.assert_array_equal(written["frequency_hz"], expected.frequencies)
    for name in ("power", "density", "stderr"):
        assert_close(written[name], getattr(expected, name), 1e-4)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--solver ml --center-frequency -1.5e6", {"solver": "ml", "center_frequency": -1.5e6}),
        ("--solver cosamp --sparsity 2 --zoom 4", {"solver": "cosamp", "sparsity": 2, "zoom": 4}),
        (
            "--solver l1 --tolerance 0.1 --taps 64",
            {"solver": "l1", "tolerance": 0.1, "filter_bank": mc.FilterBank(64)},
        ),
    ],
)
def test_every_output_holds_the_librarys_result(command, flags, options):
    succeeds(command(f"estimate {LANES} {flags} -o a.csv -o a.json -o a.npz --plot a.svg"))
    expected = mc.estimate(Y, SMALL, 13e6, **options)
    with np.load("a.npz") as archive:
        for written in (table("a.csv"), json.loads(Path("a.json").read_text()), archive):
            np.testing.assert_array_equal(written["frequency_hz"], expected.frequencies)
            assert_close(written["power"], expected.power, 1e-9)
            np.testing.assert_array_equal(written["occupied"], expected.occupied())
        assert (archive["version"], archive["offsets"].tolist()) == (1, [9, 0, 3, 1])


def test_holes(command):
    output = succeeds(command(f"estimate {LANES} --holes"))
    assert re.findall("hole +(.*)", output) == ["-6.5 MHz to -3.5 MHz", "-2.5 MHz to 6.5 MHz"]


def test_adaptive_is_suggested_only_when_it_would_help(command):
    SIXTEEN.save("p.json")
    for decibels, solver, suggested in [
        (40, "nnls", True),
        (40, "ml", False),
        (40, "adaptive", False),
        (0, "nnls", False),
    ]:
        np.save("y.npy", two_emitters(decibels).sample(SIXTEEN, 4000, 0))
        output = succeeds(command(f"estimate y.npy --pattern p.json --rate 1 --solver {solver}"))
        assert ("try --solver adaptive" in output) == suggested


def test_the_adaptive_solver_is_suggested_for_a_brief_wide_burst(command):
    x = signals.white().full_rate(64 * 4000, 0)
    x[:9000] += signals.band(0.2, 0.3, 3000).full_rate(9000, 1)
    np.save("x.npy", x)
    advice = {
        solver: succeeds(command(f"estimate x.npy --period 64 --rate 1 --solver {solver}"))
        for solver in ("nnls", "adaptive")
    }
    assert "try --solver adaptive" in advice["nnls"]
    assert "--solver" not in advice["adaptive"]


def test_a_dead_channel_is_reported_and_can_be_dropped(command):
    y = signals.white().sample(HALF_STEPS, 3000, 0)
    y[1] = 0
    np.save("y.npy", y)
    line = "estimate y.npy --period 16 --offsets 0,0.5,2,4.5,7,10.5,13 --rate 1 -o y.csv"
    assert "warning: the covariance does not fit" in command(line)[2]
    assert "without channel 1" in succeeds(command(line + " --drop-channel 1"))
    assert_close(
        table("y.csv")["power"], mc.estimate(*mc.drop_channel(y, HALF_STEPS, 1)[:2]).power, 1e-12
    )


def test_calibrate_then_estimate(command):
    faults = mc.Calibration(SMALL, [1.02, 0.98, 1, 1], [0.1, 0, 0.2j, 0], [0.02, -0.02, 0, 0])
    np.save(
        "lanes.npy",
        (signals.tone(-4.3e6, fs=13e6) + signals.white(1e-4)).sample(SMALL, 4000, 0, faults=faults),
    )
    assert "-4.3" in succeeds(command(f"calibrate {LANES} --tone -4.31e6 -o cal.json"))
    np.testing.assert_allclose(mc.Calibration.load("cal.json").skews, faults.skews, atol=3e-4)
    succeeds(command(f"estimate {LANES} --calibration cal.json -o out.csv"))
    assert np.sort(table("out.csv")["power"])[-2] < 1e-3


def test_design(command):
    output = succeeds(
        command(
            "design --rate 2e9 --resolution 5e6 --sparsity 16 --choose 2 -o p.json --plot p.png"
        )
    )
    assert re.search(r"1 +400 +7 +5 MHz +35 MS/s", output)
    assert mc.Pattern.load("p.json") == mc.design_pattern(553)
    assert "12, 17, 20, 24" in succeeds(command("design --period 128 --offsets 1,3,4,11,17,22,26"))
    succeeds(command("design --period 64 --channels 9 --random --seed 3 --min-spacing 2 -o r.json"))
    assert mc.Pattern.load("r.json") == mc.random_pattern(64, 9, min_spacing=2, seed=3)


def test_spectrogram(command):
    succeeds(command(f"spectrogram {LANES} --frame 500 -o s.npz -o s.csv --plot s.png"))
    _, t, expected = mc.spectrogram(Y, SMALL, 13e6, frame=500)
    with np.load("s.npz") as written:
        np.testing.assert_allclose(written["time_s"], t)
        assert_close(written["density"], np.fft.fftshift(expected, 0), 1e-12)
        np.testing.assert_array_equal(table("s.csv")["density"], written["density"].T.ravel())


def test_each_tuning_gets_a_spectrum_and_annotations(command):
    x = np.exp(2j * np.pi * np.repeat([2, -3], 26_000) / 13 * np.arange(52_000)) + 0.3 * noise(
        52_000, True
    )
    captures = [
        {"core:sample_start": 26_000 * i, "core:frequency": f} for i, f in enumerate([1e9, 2e9])
    ]
    original = Path(
        write_sigmf(x.astype("<c8").tobytes(), "cf32_le", captures, author="A. N. Other")
    )
    before = original.read_bytes()
    succeeds(
        command("estimate x.sigmf-meta --period 13 -o x.csv --plot x.png --annotate new.sigmf-meta")
    )
    assert table("x.csv")["center_frequency_hz"].tolist() == [1e9] * 13 + [2e9] * 13
    assert original.read_bytes() == before
    annotated = sigmf.sigmffile.fromfile("new.sigmf-meta")
    assert annotated.get_global_field("core:author") == "A. N. Other"
    found = [
        (a["core:sample_start"], a["core:freq_lower_edge"]) for a in annotated.get_annotations()
    ]
    assert found == [
        (0, pytest.approx(1e9 + 1.5e6 / 13, abs=1)),
        (26_000, pytest.approx(2e9 - 3.5e6 / 13, abs=1)),
    ]
    assert mc.read("new.sigmf-meta").samples == 52_000


def test_a_checkpoint_resumes_and_refuses_another_recording(command):
    mc.Estimator(SMALL, 13e6).update(Y[:, :1234]).save("state")
    succeeds(command(f"estimate {LANES} --checkpoint state -o out.csv"))
    assert_close(table("out.csv")["power"], mc.estimate(Y, SMALL).power, 1e-12)
    assert mc.Estimator.load("state").samples == 4000
    np.save("lanes.npy", Y[:, ::-1])
    assert "belongs to another recording" in command(f"estimate {LANES} --checkpoint state")[2]


def test_a_file_name_stays_text(command):
    name = "a$\\frac{$\x1b[31m.npy"
    np.save(name, Y)
    output = succeeds(command("estimate --period 13 --offsets 9,0,3,1 --rate 1 --plot a.png", name))
    assert "\x1b" not in output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("estimate absent.cu8 --period 8 --rate 1", "absent.cu8: No such file"),
        ("estimate . --period 8 --rate 1", "Is a directory"),
        ("estimate lanes.npy --rate 1", "give --period"),
        ("estimate lanes.npy --period 13 --rate 1", "4 streams.*give the offsets"),
        ("estimate lanes.npy --period 13 --offsets 9,0,3,1", "Nyquist rate with --rate"),
        ("estimate lanes.npy --period 13 --offsets 1,2,4,13 --rate 1", "MATLAB"),
        ("estimate x.dat --period 8 --rate 1", "give --datatype"),
        ("estimate x.dat --datatype ri8 --period 13 --offsets 0,1,3,9 --rate 1", "give --layout"),
        ("estimate x.dat --datatype int8 --period 8 --rate 1", "unknown datatype"),
        ("estimate x.dat --datatype ri8 --period 64 --rate 1", "too few samples"),
        ("estimate x.dat --datatype ri8 --period 1000000000 --rate 1", "period must be at most"),
        (f"estimate {LANES} --rate -5", "--rate must be positive"),
        (f"estimate {LANES} --rate fast", "expected hertz"),
        (f"estimate {LANES} --zoom 1000000000", "zoom must be at most"),
        (f"estimate {LANES} --taps 1000000000", "taps must be at most"),
        (f"estimate {LANES} --solver iht", "needs --sparsity"),
        (f"estimate {LANES} -o out.xls", r"\.csv, \.json or \.npz"),
        (f"estimate {LANES} -o absent/out.csv", "folder does not exist"),
        (f"estimate {LANES} --checkpoint lanes.npy", "would be overwritten"),
        (f"estimate {LANES} --checkpoint a.npz -o a.npz", "two outputs"),
        (f"estimate {LANES} --plot out.doc", r"\.png"),
        (f"estimate {LANES} --calibration x.dat", "cannot load a calibration"),
        (f"calibrate {LANES} --tone 2.3M", "no tone"),
        (f"spectrogram {LANES}", "give --plot or --output"),
        ("design --period 128 --channels 7 --sparsity 30", "nearest possible is --channels 10"),
        ("design --resolution 5e6", "needs --rate"),
    ],
)
def test_errors_are_one_line(command, line, message):
    Path("x.dat").write_bytes(b"\x01" * 100)
    status, _, errors = command(line)
    assert status in (1, 2)
    assert re.fullmatch(f"multicoset: error: .*{message}.*\n", errors)


@pytest.mark.parametrize("name", ["", "demo", "estimate", "spectrogram", "design", "calibrate"])
def test_help_has_examples(command, name):
    assert f"examples:\n  multicoset {name}" in succeeds(command(f"{name} --help"))


@pytest.mark.subprocess
class TestProcesses:
    PIPED = "-m multicoset estimate - --datatype cf32 --rate 1.3e4 --period 13 -o live.csv"
    X = np.exp(2j * np.pi * 2 / 13 * np.arange(13 * 5000)).astype("<c8").tobytes()

    @pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
    def test_a_pipe_reports_at_intervals_and_ends_with_a_signal(self, stop):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen(
            [sys.executable, *self.PIPED.split(), "--interval", "2"],
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **pipes,
        ) as process:
            process.stdin.write(self.X)
            process.stdin.flush()
            lines = [process.stdout.readline().decode() for _ in range(6)]
            process.send_signal(stop)
            assert process.wait(60) == 130
            assert process.stderr.read() == b"multicoset: interrupted\n"
        assert [line[:3] for line in lines[4:]] == ["2 s", "4 s"]
        assert table("live.csv")["power"][8] == pytest.approx(1, abs=1e-3)

    def test_a_terminal_gets_a_progress_bar_even_without_tqdm(self):
        terminal, child_end = os.openpty()
        code = "import sys; sys.modules['tqdm'] = None; import multicoset.__main__"
        subprocess.run(
            [sys.executable, "-c", code, "estimate", *LANES.split()], stderr=child_end, check=True
        )
        assert b"100%" in os.read(terminal, 1000)
        os.close(terminal)
        os.close(child_end)

    def test_start_up_imports_nothing_heavy(self):
        heavy = {"scipy", "matplotlib", "h5py", "dask", "sigmf", "soundfile"}
        code = f"import sys, multicoset._cli; print({heavy} & set(sys.modules))"
        assert run_python(code).stdout == "set()\n"


def test_a_checkpoint_tells_recordings_with_the_same_end_apart(command):
    np.save("lanes.npy", np.pad(Y, [(0, 0), (0, 200)]))
    succeeds(command(f"estimate {LANES} --checkpoint state"))
    assert "from sample 4200" in succeeds(command(f"estimate {LANES} --checkpoint state"))
    np.save("lanes.npy", np.pad(Y.conj(), [(0, 0), (0, 200)]))
    assert "another recording" in command(f"estimate {LANES} --checkpoint state")[2]


def test_a_calibration_from_an_integer_file_refuses_unscaled_integers(command):
    y = (1000 * Y.real + 50).astype("i2")
    np.save("lanes.npy", y)
    succeeds(command(f"calibrate {LANES} -o cal.json"))
    with pytest.raises(ValueError, match="scaled to ±1"):
        mc.estimate(y, SMALL, calibration=mc.Calibration.load("cal.json"))


def test_a_brief_tuning_does_not_cost_the_others(command):
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e8},
        {"core:sample_start": 15_900, "core:frequency": 2e8},
    ]
    write_sigmf(noise(16_000, True).tobytes(), "cf64_le", captures)
    status, _, errors = command("estimate x.sigmf-meta --period 13 -o x.csv")
    assert (status, len(table("x.csv")["power"])) == (0, 13)
    assert "200 MHz has too few samples" in errors


def test_annotations_carry_an_overridden_rate_and_tuning(command):
    write_sigmf(
        noise(16_000, True).tobytes(), "cf64_le", [{"core:sample_start": 0, "core:frequency": 1e8}]
    )
    succeeds(
        command("estimate x --period 13 --rate 2M --center-frequency 433M --annotate y.sigmf-meta")
    )
    annotated = mc.read("y.sigmf-meta")
    assert (annotated.fs, annotated.center_frequency) == (2e6, 433e6)


def test_csv_on_standard_output_is_all_that_goes_there(command):
    status, output, errors = command(f"estimate {LANES} -o -")
    assert (status, len(output.splitlines()), output[:13]) == (0, 14, "frequency_hz,")
    assert "read as" in errors
