"""A live capture that ends badly loses nothing that was read."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import multicoset as mc
import scenes
from multicoset import _core
from tests.cli.test_command import succeeds, table
from tests.common import SIXTEEN, assert_close, two_emitters

Y = np.ascontiguousarray(mc.sample(scenes.replies(0).x, SIXTEEN).T, "<c8")
PIPE = "- --datatype cf32 --layout interleaved --pattern p.json --rate 1M"
COMMANDS = {
    "estimate": f"estimate {PIPE} --zoom 4 -o out.csv",
    "survey": f"survey {PIPE} -o out.csv",
    "extract": f"extract {PIPE} --band -210k:-190k -o out.sigmf-meta",
}


@pytest.fixture(autouse=True)
def pattern(command):
    SIXTEEN.save("p.json")


class FailingInput(io.RawIOBase):
    def __init__(self, data):
        self.data = io.BytesIO(data)

    def readable(self):
        return True

    def readinto(self, buffer):
        if count := self.data.readinto(buffer):
            return count
        raise OSError(errno.EIO, os.strerror(errno.EIO))


def take_output(name):
    result = (
        np.fromfile("out.sigmf-data", "<c8") if name == "extract" else table("out.csv")["power"]
    )
    for path in Path().glob("out.*"):
        path.unlink()
    return result


def run(command, monkeypatch, name, stream, *more):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    return command(COMMANDS[name], *more)


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize("fault", ["nan", "read error"])
@settings(max_examples=5)
@given(good=st.integers(2000, len(Y) - 1), channel=st.integers(0, 15))
def test_input_that_goes_bad(command, monkeypatch, name, fault, good, channel):
    run(command, monkeypatch, name, io.BytesIO(Y[:good].tobytes()))
    expected, spoilt = take_output(name), Y.copy()
    spoilt[good, channel] = np.nan
    failing = io.BufferedReader(FailingInput(Y.tobytes()[: 128 * good + 8 * channel]))
    stream = io.BytesIO(spoilt.tobytes()) if fault == "nan" else failing
    status, _, errors = run(command, monkeypatch, name, stream)
    assert status == 1
    assert str(good) in errors.replace(",", "")
    assert_close(take_output(name), expected, 1e-5)


def start(name, *more, **options):
    words = [sys.executable, "-m", "multicoset", *COMMANDS[name].split(), *more]
    return subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE, **options)


@pytest.mark.subprocess
@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_keeps_what_was_read(command, monkeypatch, name, number):
    data = Y[: np.random.default_rng([number, len(name)]).integers(8000, len(Y))].tobytes()
    run(command, monkeypatch, name, io.BytesIO(data))
    expected = take_output(name)
    with start(name) as process:
        process.stdin.write(data)
        process.stdin.flush()
        time.sleep(1)
        process.send_signal(number)
        process.wait(60)
    assert_close(take_output(name), expected, 1e-5)


@pytest.mark.subprocess
def test_a_full_disk_leaves_the_waveform_so_far(command, monkeypatch):
    import resource

    data = np.tile(Y, (8, 1)).tobytes()
    run(command, monkeypatch, "extract", io.BytesIO(data))
    expected = take_output("extract")
    with start(
        "extract", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_003,) * 2)
    ) as process:
        errors = process.communicate(data)[1].decode()
    assert process.returncode == 1
    assert "out.sigmf" in errors
    kept = mc.read("out.sigmf-meta").load()[0]
    assert 0 < len(kept) == Path("out.sigmf-data").stat().st_size / 8
    np.testing.assert_array_equal(kept, expected[: len(kept)])


@pytest.mark.subprocess
def test_events_are_on_disk_before_a_kill():
    with start("survey", "--events", "log.jsonl") as process:
        process.stdin.write(np.tile(Y, (4, 1)).tobytes())
        process.stdin.flush()
        deadline, log = time.monotonic() + 60, Path("log.jsonl")
        while log.read_text().count("\n") < 3 * 17 and time.monotonic() < deadline:
            time.sleep(0.1)
        process.kill()
    assert len([json.loads(line) for line in log.read_text().splitlines()]) >= 3 * 17


def test_a_blind_checkpoint_resumes_on_another_instruction_set(command):
    faults = mc.Calibration(SIXTEEN, 1 + np.linspace(-1, 1, 16) / 50)
    np.save("y.npy", two_emitters(50).sample(SIXTEEN, 10_000, 0, faults=faults).astype("c8"))
    line = "estimate y.npy --pattern p.json --rate 1 --calibration blind --checkpoint c.npz -o"
    succeeds(command(line, "first.csv"))
    before = mc.simd_target()
    _core.select_target("baseline")
    try:
        succeeds(command(line, "second.csv"))
    finally:
        _core.select_target(before)
    assert_close(table("second.csv")["power"], table("first.csv")["power"], 1e-6)
