"""A recording of each transmission."""

import errno
import json
import os
import shutil
import subprocess
import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._monitor import recorder, ring
from multicoset._sampler.blocks import Block
from tests.cli.test_command import succeeds, table
from tests.monitor.band import BOXES, FILE, FS, TUNING, X, events_of, pipe, write_dated

NOON = datetime(2024, 5, 1, 12, tzinfo=timezone.utc)


def recordings():
    return sorted(Path("bursts").glob("*.sigmf-meta"))


def check(path, origin):
    """Compare a recording with the full-rate signal. Return its burst's start and stop."""
    stored = sigmf.sigmffile.fromfile(path)
    stored.validate()
    (capture,), (band, burst) = stored.get_captures(), stored.get_annotations()
    rate, z = stored.get_global_field("core:sample_rate"), mc.read(path).load()[0]
    z /= 10 ** (stored.get_global_field("multicoset:gain_db", 0) / 20)
    date = datetime.fromisoformat(capture["core:datetime"].replace("Z", "+00:00"))
    first = (date - origin).total_seconds()
    f = np.fft.fftfreq(len(X), 1 / FS) + TUNING
    is_inside = (band["core:freq_lower_edge"] < f) & (f < band["core:freq_upper_edge"])
    turns = (capture["core:frequency"] - TUNING) * np.arange(len(X)) / FS
    baseband = np.fft.ifft(np.fft.fft(X) * is_inside) * np.exp(-2j * np.pi * turns)
    known = np.interp((first + np.arange(len(z)) / rate) * FS, np.arange(len(X)), baseband)
    # The oscillator's phase is free. A date is good to a microsecond, and the weaker burst's SNR is
    # 12 dB, in twice its band and with the noise folded four times.
    known *= np.exp(1j * np.angle(np.vdot(known, z)))
    inside = slice(start := burst["core:sample_start"], start + burst["core:sample_count"])
    assert np.var((z - known)[inside]) < 0.1 * np.var(known[inside])
    assert 0.005 < start / rate <= 0.0201
    assert 0.005 < (len(z) - inside.stop) / rate <= 0.0201
    return first + start / rate, first + inside.stop / rate


@pytest.mark.parametrize("flags", ["", "--output-rate 250k --output-type ci16_le"])
def test_each_transmission_has_its_waveform_and_its_date(command, flags):
    line = write_dated([(0, "2024-05-01T12:00:00Z")])
    assert "6 transmissions in bursts" in succeeds(command(f"{line} --record bursts {flags}"))
    spans = [check(path, NOON) for path in recordings()]
    np.testing.assert_allclose(spans, BOXES[:, :2], atol=2.5e-3)
    if flags:
        about = json.loads(recordings()[0].read_text())["global"]
        assert (about["core:sample_rate"], about["core:datatype"]) == (250e3, "ci16_le")


def test_a_pipe_is_recorded_from_temporary_files_when_memory_is_short(command, monkeypatch):
    monkeypatch.setattr(ring, "_MEMORY_BYTES", 1)
    monkeypatch.setattr(ring, "_FILE_BYTES", 400_000)
    succeeds(command(f"{pipe(monkeypatch)} --record bursts --events log"))
    assert len(os.listdir("bursts")) == 2 * len(BOXES)
    for path, event in zip(recordings(), events_of("log"), strict=True):
        time = datetime.fromisoformat(event["time"])
        assert (
            abs(datetime.strptime(path.name[:23], "%Y%m%dT%H%M%S.%f%z") - time).total_seconds()
            < 2e-6
        )
        span = check(path, time - timedelta(seconds=event["start_s"]))
        assert span == pytest.approx((event["start_s"], event["stop_s"]), abs=1e-4)


def test_a_later_capture_has_its_own_date(command):
    line = write_dated([(0, "2024-05-01T11:00:00Z"), (61 * 6000, "2024-05-01T12:00:00.366Z")])
    succeeds(command(f"{line} --record bursts"))
    spans = [check(path, NOON) for path in recordings()[4:]]
    np.testing.assert_allclose(spans, BOXES[4:, :2], atol=2.5e-3)


@pytest.mark.parametrize("choice", ["--ignore 100.28M:100.32M", "--min-snr 28"])
def test_only_what_is_listed_is_recorded(command, choice):
    Path("names.txt").write_text("99.7M:99.9M ../base")
    succeeds(command(f"{FILE} --record bursts --labels names.txt {choice}"))
    stored = [json.loads(path.read_text()) for path in recordings()]
    assert [one["annotations"][1]["core:label"] for one in stored] == ["../base"] * 3
    # A file with no date gives none.
    assert [one["captures"] for one in stored] == 3 * [
        [{"core:sample_start": 0, "core:frequency": pytest.approx(99.8e6, abs=2e3)}]
    ]


def test_a_rate_too_low_for_a_transmission_keeps_its_middle(command):
    status, _, errors = command(f"{FILE} --record bursts --output-rate 8k")
    assert (status, errors.count("wider than --output-rate")) == (0, 1)
    assert [mc.read(path).fs for path in recordings()] == [8e3] * len(BOXES)


def test_no_earlier_recording_is_overwritten(command):
    line = write_dated([(0, "2024-05-01T12:00:00Z")]) + " --record bursts"
    succeeds(command(line))
    recordings()[0].with_suffix(".sigmf-data").unlink()
    recordings()[1].unlink()
    earlier = list(Path("bursts").iterdir())
    for path in earlier:
        path.write_text("mine")
    succeeds(command(line))
    assert all(path.read_text() == "mine" for path in earlier)
    assert len(os.listdir("bursts")) == len(earlier) + 2 * len(BOXES)


def test_a_transmission_longer_than_the_ring_keeps_its_end(command, monkeypatch):
    monkeypatch.setattr(ring, "_MEMORY_BYTES", 1)
    monkeypatch.setattr(recorder, "_LONGEST_SECONDS", 0)
    # The ring keeps a second, whatever the survey's delay is. The signal ends sooner than that.
    add, second = recorder.Recorder.add, round(FS / 61)
    monkeypatch.setattr(recorder.Recorder, "add", lambda self, block, _: add(self, block, second))
    x = mc.signals.white(1e-4).full_rate(6_000_000, 0)
    x[3_500_000:5_500_000] += mc.signals.band(0.2, 0.02, 1e-3).full_rate(2_000_000, 1)
    errors = command(f"{pipe(monkeypatch, x.astype('<c8'))} --record bursts")[2]
    assert "began before the oldest samples kept" in errors
    (stored,) = map(sigmf.sigmffile.fromfile, recordings())
    burst, rate = stored.get_annotations()[1], stored.get_global_field("core:sample_rate")
    assert burst["core:sample_start"] == 0
    assert 0 < burst["core:sample_count"] / rate < 2


def test_recording_ends_while_the_disk_has_room_for_the_results(command, monkeypatch):
    def usage(folder):
        return real(folder)._replace(total=1 << 40, free=1 << (40 if len(recordings()) < 2 else 20))

    real = shutil.disk_usage
    monkeypatch.setattr(shutil, "disk_usage", usage)
    status, output, errors = command(f"{FILE} --record bursts --events log -o e.csv")
    assert status == 1
    assert f"bursts: {os.strerror(errno.ENOSPC)}; no more transmissions are recorded" in errors
    assert "2 transmissions in bursts, until that failed" in output
    assert (len(os.listdir("bursts")), len(events_of("log")), len(table("e.csv")["power"])) == (
        4,
        6,
        3,
    )


@pytest.mark.subprocess
def test_a_write_that_fails_leaves_no_part_of_a_recording():
    import resource

    done = subprocess.run(
        [sys.executable, "-m", "multicoset", *FILE.split(), "--record", "bursts", "-o", "e.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, os.listdir("bursts"), len(table("e.csv")["power"])) == (1, [], 3)
    assert "but the survey goes on" in done.stderr


@given(
    lengths=st.lists(st.integers(1, 40), min_size=1, max_size=30),
    wanted=st.integers(0, 300),
    dtype=st.sampled_from([np.dtype("c8"), np.dtype(">i2"), np.dtype("u1,u1")]),
)
def test_the_ring_gives_back_what_is_wanted_in_bounded_room(monkeypatch, lengths, wanted, dtype):
    monkeypatch.setattr(ring, "_MEMORY_BYTES", 300)
    monkeypatch.setattr(ring, "_FILE_BYTES", 500)
    values = np.random.default_rng(0).integers(100, size=(3, sum(lengths))).astype(dtype)
    whole, kept, end = Block(values, [2, 0], 0, 1.0, 0.5), ring.Ring(Path()), 0
    for length in lengths:
        kept.add(whole.between(end, end + length), end, wanted)
        end += length
        start = max(0, end - length - wanted)
        assert end - max(wanted + 80, 300 / 2 / dtype.itemsize) <= kept.start <= start
        found = np.hstack([block.decoded() for block in kept.between(start, end)])
        np.testing.assert_array_equal(found, whole.between(start, end).decoded())
    kept.clear()
