"""What Windows lacks or does differently. These tests run on every system."""

import os
import subprocess
import sys

import numpy as np
import pytest

import multicoset as mc
from tests.cli.test_command import succeeds

X = (mc.signals.white(0.01) + mc.signals.tone(0.25)).full_rate(40_000, 0).astype("<c8")
WITHOUT_UNIX = """
import mmap, os, signal, sys
sys.modules["resource"] = sys.modules["fcntl"] = None
import numpy, scipy.signal
for module, names in {
    os: "pread fchmod register_at_fork fork sched_getaffinity O_TMPFILE",
    signal: "SIGHUP SIGPIPE",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
from multicoset._cli import main
sys.exit(main())
"""


def run(words, folder, data=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_UNIX, *words.split()],
        input=data or b"",
        capture_output=True,
        cwd=folder,
        env=os.environ | environment,
    )
    assert (done.returncode, done.stderr[:11]) in ((0, b""), (0, b"input      ")), done.stderr
    return done.stdout


@pytest.mark.subprocess
def test_the_command_runs_without_the_modules_and_calls_of_unix(tmp_path):
    np.save(tmp_path / "x.npy", X)
    (tmp_path / "old.csv").write_text("to be replaced")
    assert b"250 kHz" in run("survey x.npy --rate 1M -o old.csv", tmp_path)
    assert (tmp_path / "old.csv").read_text().count("\n") == 2


@pytest.mark.subprocess
def test_pipes_carry_every_byte_unchanged(tmp_path):
    assert all(byte in X.tobytes() for byte in (b"\r", b"\n", b"\x1a"))
    X.tofile(tmp_path / "x.cf32")
    job = "--rate 1M --period 31 --zoom 4 --band 240k:260k"
    run(f"extract x.cf32 {job} -o z.sigmf-meta", tmp_path)
    piped = np.frombuffer(
        run(f"extract - --datatype cf32 {job} -o -", tmp_path, X.tobytes()), "<c8"
    )
    np.testing.assert_allclose(piped, np.fromfile(tmp_path / "z.sigmf-data", "<c8"), atol=1e-3)


@pytest.mark.subprocess
@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_a_narrow_encoding_keeps_the_summary_readable(tmp_path, encoding):
    np.save(tmp_path / "x.npy", X)
    shown = run("survey x.npy --rate 1M", tmp_path, PYTHONIOENCODING=encoding)
    assert b"250 kHz" in shown
    assert b"?" not in shown + run("estimate --help", tmp_path, PYTHONIOENCODING=encoding)


def test_a_file_that_was_read_can_be_replaced(tmp_path):
    np.savez_compressed(path := tmp_path / "x.npz", x=X)
    recording = mc.read(path, mc.design_pattern(13), layout="full-rate", fs=1)
    recording.estimate().save(path)
    with np.load(path) as saved:
        assert saved["frequency_hz"][saved["power"].argmax()] == pytest.approx(3 / 13)


def test_annotations_reach_their_samples_without_symbolic_links(command, monkeypatch):
    def refuse(*_):
        raise OSError("a required privilege is not held")

    X.tofile("x.sigmf-data")
    with open("x.sigmf-meta", "w") as file:
        file.write('{"global": {"core:datatype": "cf32_le", "core:sample_rate": 1}}')
    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    succeeds(command("survey x.sigmf-meta --annotate found.sigmf-meta"))
    assert np.array_equal(mc.read("found.sigmf-meta").load()[0], X)
