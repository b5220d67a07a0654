"""The log of events: restarts, dates, channels and delay."""

import json
import os
import re
import sys
import threading
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset import signals
from multicoset._cli import events, inputs
from multicoset._frontend.options import Options
from multicoset._monitor import channels
from multicoset._monitor.clock import Moment
from multicoset._sampler.blocks import Block
from multicoset._support import units
from multicoset._survey.settings import Settings
from multicoset._survey.surveyor import Surveyor
from tests.cli.test_command import succeeds
from tests.monitor.band import (
    BOXES,
    FILE,
    FS,
    PIPE,
    X,
    assert_boxes,
    events_of,
    lines_of,
    pipe,
    repeated,
    write_dated,
)

NOON = datetime(2024, 5, 1, 12, tzinfo=timezone.utc)


def append(low=1e6, high=2e6):
    with events.logging("log", None) as log:
        log.transmission(
            mc.Transmission(0.0, 1.0, low, high, 1.0, 9.0, -1), Moment(NOON, "run"), 0, None
        )
    return Path("log").read_bytes()


def origins(path):
    """Return the date that each event's seconds count from."""
    return [
        datetime.fromisoformat(e["time"]) - timedelta(seconds=e["start_s"]) for e in events_of(path)
    ]


def test_a_restart_appends_and_one_that_fails_loses_nothing(command, monkeypatch):
    succeeds(command(f"{FILE} --events log"))
    first = Path("log").read_bytes()
    assert command(f"{pipe(monkeypatch, X[:10])} --events log")[0] == 1
    assert Path("log").read_bytes() == first
    succeeds(command(f"{pipe(monkeypatch)} --events log"))
    assert Path("log").read_bytes().startswith(first)
    assert_boxes(events_of("log"), BOXES.repeat(2, axis=0))
    names = [event["channel"] for event in events_of("log")]
    assert names == [names[0], names[0], names[2], names[2]] * 3
    assert names[0] != names[2]


@given(cut=st.integers(0, 400), zeros=st.sampled_from([0, 0, 5]), earlier=st.integers(0, 2))
def test_a_line_that_was_cut_short_is_mended(cut, zeros, earlier):
    Path("log").write_bytes(b"")
    line = append()
    cut = min(cut, len(line) - 1)
    Path("log").write_bytes(line * earlier + line[:cut] + bytes(zeros))
    assert append() == line * (earlier + 1 + (cut == len(line) - 1))


def test_other_text_in_the_log_is_kept():
    Path("log").write_bytes(b'[1]\n{"channel": "a", "low_hz": NaN, "high_hz": 1.0}\nmy notes')
    *_, notes, event = append().splitlines()
    assert (notes, json.loads(event)["channel"]) == (b"my notes", "1.5 MHz/1 MHz")


def test_a_channel_keeps_its_name_through_a_restart():
    append(1e6, 2e6), append(5e6, 6e6), append(1.2e6, 2.1e6)
    first, other, again = (event["channel"] for event in lines_of("log"))
    assert first == again != other


@given(st.lists(st.tuples(st.integers(0, 9), *[st.floats(-0.1, 0.1)] * 2), min_size=1))
def test_channels_are_told_apart_by_their_bands(draws):
    # Nine neighbours on a raster, and one wide channel that covers them all.
    bands = [(k, k + 1.0) for k in range(9)] + [(0.0, 9.0)]
    names = channels.ChannelNames()
    pairs = {(k, names.name_for(bands[k][0] + a, bands[k][1] + b)) for k, a, b in draws}
    assert len(pairs) == len({k for k, _ in pairs}) == len({name for _, name in pairs})


def test_the_channel_that_is_silent_longest_is_forgotten(monkeypatch):
    monkeypatch.setattr(channels, "_MOST_CHANNELS", 2)
    names = channels.ChannelNames()
    found = [names.name_for(low, low + 10) for low in (0, 100, 1, 200, 2, 101)]
    assert found[0] == found[2] == found[4]
    assert found[1] != found[5]


def test_times_are_in_utc_and_follow_each_captures_date(command):
    line = write_dated([(0, "2024-05-01T14:00:00+02:00"), (61 * 6000, "2024-05-01T13:00:00Z")])
    succeeds(command(f"{line} --events log"))
    expected = [0] * 4 + [3600 - 61 * 6000 / FS] * 2
    assert [(o - NOON).total_seconds() for o in origins("log")] == pytest.approx(expected, abs=1e-5)
    assert {(e["time"][-6:], e["time_from"]) for e in events_of("log")} == {("+00:00", "recording")}


def test_a_file_with_no_date_counts_from_the_run(command):
    before = datetime.now(timezone.utc)
    succeeds(command(f"{FILE} --events log"))
    assert before < min(origins("log")) <= max(origins("log")) < datetime.now(timezone.utc)
    assert {event["time_from"] for event in events_of("log")} == {"run"}


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pipe that can be waited on")
def test_events_come_within_the_stated_delay_and_count_from_the_first_samples(command, monkeypatch):
    """The source sends only what the delay allows for each event, and then waits for that."""
    stated, late, sent = [], [], []
    monkeypatch.setattr(inputs.Job, "say", lambda job, facts: stated.append(facts.get("events")))

    def comes(condition):
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.005)
        return condition()

    def send(sink):
        with sink:
            comes(Path("log").exists)
            sent.append(datetime.now(timezone.utc))
            sink.write(X[: (done := 100_000)].tobytes())
            comes(lambda: any(stated))
            sent.append(datetime.now(timezone.utc))
            number, prefix = re.search(r"within (\S+) (m?)s", next(filter(None, stated))).groups()
            delay = units.parse(number) / (1000 if prefix else 1)
            copies = np.arange(4 + int(delay * FS / len(X)))
            x, stops = (
                repeated(len(copies)),
                np.ravel(BOXES[:, 1] + copies[:, None] * len(X) / FS),
            )
            for count, stop in enumerate(stops[stops + delay < len(x) / FS], 1):
                sink.write(x[done : (done := round((stop + delay) * FS))].tobytes())
                sink.flush()
                late.append(not comes(lambda n=count: Path("log").read_text().count("\n") >= n))
                if late[-1]:
                    return

    source, sink = os.pipe()
    with open(source) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        (sender := threading.Thread(target=send, args=[open(sink, "wb")])).start()  # noqa: SIM115
        succeeds(command(f"{PIPE} --events log"))
    sender.join()
    assert len(late) >= 6
    assert not any(late)
    assert all(sent[0] <= origin <= sent[1] for origin in origins("log"))
    assert {event["time_from"] for event in events_of("log")} == {"arrival"}


@pytest.mark.parametrize("amplitude", [0.07, 0.1, 0.2])
def test_a_weak_steady_carrier_is_no_event(amplitude):
    pattern, heard = mc.design_pattern(61, channels=16), []
    y = (signals.white() + signals.tone(0.2137, amplitude**2 / 2)).sample(pattern, 1 << 18, 0)
    surveyor = Surveyor(Options(pattern, 2.4e6), [None], False, Settings(), is_prompt=True)
    surveyor.listener = heard.extend
    for part in np.split(y, 32, axis=1):
        surveyor.add(Block(part), 1)
    assert [row.kind for row in surveyor.findings(1).emitters] == ["steady"]
    assert len(heard) <= 1  # of its 64 pages
