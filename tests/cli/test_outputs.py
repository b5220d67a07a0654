"""The command refuses early, overwrites no input, and loses no finished run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from multicoset._io.reader import Reader
from tests.common import SMALL, noise
from tests.io.test_files import write_sigmf

LANES = "lanes.npy --period 13 --offsets 9,0,3,1 --rate 13M"
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full or /proc")


@pytest.fixture(autouse=True)
def lanes(command):
    np.save("lanes.npy", noise((4, 4000)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate lanes.npy --period 8192 --offsets 0,1,3,9 --rate 1 --solver ml", "at most 4096"),
        (f"estimate {LANES} --solver iht --sparsity 1", "--sparsity must be at least 2"),
        (f"estimate {LANES} --tolerance 1", '--tolerance is for "l1"'),
        (f"estimate {LANES} --interval 1e-9", "--interval must be at least"),
        (f"estimate {LANES} --workers 0", "--workers must not be 0"),
        (f"estimate {LANES} --zoom 2 --taps 8", "--zoom uses .* --taps"),
        (f"estimate {LANES} -o {'x' * 300}.csv", "too long"),
        pytest.param(f"estimate {LANES} -o /proc/out.csv", "/proc/out.csv", marks=needs_linux),
        pytest.param(f"calibrate {LANES} -o /proc/c.json", "/proc/c.json", marks=needs_linux),
        (f"calibrate {LANES} --tone 7M", "--tone must lie within"),
        (f"calibrate {LANES} --blind --tone 1M", "either --tone or --blind"),
        (f"calibrate {LANES} --cores 4", "--cores 4 does not divide"),
        ("calibrate lanes.npy --period 2000 --offsets 0,1,3,9 --rate 1 --blind", "up to 1024"),
        (f"extract {LANES} --emitter 1 --zoom 1 -o -", "--zoom must be at least 2"),
        (f"spectrogram {LANES} --frame 3 -o s.csv", "--frame, for a filter"),
        (f"spectrogram {LANES} --solver cosamp -o s.csv", "needs --sparsity"),
    ],
)
def test_refusals_come_before_the_first_sample(command, monkeypatch, line, message):
    monkeypatch.setattr(Reader, "chunks", lambda *_: pytest.fail("a sample was read"))
    status, _, errors = command(line)
    assert status != 0
    assert re.search(message, errors)


@pytest.mark.parametrize("given", ["x", "x.sigmf-meta", "x.sigmf-data"])
@pytest.mark.parametrize("victim", ["x.sigmf-meta", "x.sigmf-data", "link.json"])
@pytest.mark.parametrize("line", ["calibrate --period 13 -o", "estimate --period 13 --checkpoint"])
def test_no_part_of_an_input_is_overwritten(command, line, victim, given):
    write_sigmf(noise(16_000, True).tobytes(), "cf64_le", [{"core:sample_start": 0}])
    os.symlink("x.sigmf-meta", "link.json")
    before = Path(victim).read_bytes()
    assert "is an input" in command(line, victim, given)[2]
    assert Path(victim).read_bytes() == before


def test_a_pattern_file_is_an_input_too(command):
    SMALL.save("p.json")
    assert "is an input" in command("design --pattern p.json -o p.json")[2]


@needs_linux
@pytest.mark.parametrize("name", ["estimate", "spectrogram"])
def test_one_failed_output_does_not_cost_the_others(command, name):
    status, output, errors = command(f"{name} {LANES} -o /dev/full -o a.csv --plot a.png")
    assert (status, errors) == (
        1,
        "multicoset: error: cannot write /dev/full: No space left on device\n",
    )
    assert "wrote       a.csv, a.png" in output
    assert min(Path("a.csv").stat().st_size, Path("a.png").stat().st_size) > 100


@pytest.mark.subprocess
@pytest.mark.parametrize(
    "line",
    [
        f"estimate {LANES} -o a.json",
        f"estimate {LANES} -o - -o a.json",
        f"spectrogram {LANES} -o a.json",
        f"calibrate {LANES} -o a.json",
        "design --rate 64 --resolution 1 -o a.json",
    ],
)
def test_files_are_written_though_nobody_reads_standard_output(line):
    closed, pipe = os.pipe()
    os.close(closed)
    result = subprocess.run(
        [sys.executable, "-m", "multicoset", *line.split()], stdout=pipe, stderr=subprocess.PIPE
    )
    os.close(pipe)
    assert result.returncode == 141
    assert b"Traceback" not in result.stderr
    assert '"version": ' in Path("a.json").read_text()


@pytest.mark.parametrize("name", ["zoom=4_a.npy", "give layout {fs} center_frequency.npy"])
def test_a_file_name_is_not_taken_for_an_option(command, name):
    np.save(name, noise((4, 100)))
    assert command("estimate --period 13 --offsets 9,0,3,1", name)[2] == (
        f"multicoset: error: {name} does not give its rate; give the Nyquist rate with --rate\n"
    )
