"""A pipe that outruns the survey, and the line that says how it is going."""

import itertools
import re
import sys
import threading
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from multicoset._cli import monitor
from multicoset._monitor import intake
from multicoset._monitor.intake import Gap, Intake
from multicoset._sampler.blocks import Block
from tests.cli.test_command import succeeds, table
from tests.monitor.band import (
    BOXES,
    FS,
    X,
    assert_boxes,
    events_of,
    lines_of,
    pipe,
    repeated,
    skip_two_blocks,
)

LENGTH = 10  # of a block, which lasts a second


def numbered(count, stub=0):
    """Yield blocks whose samples are their own places."""
    places = np.arange(count * LENGTH + stub)[None]
    return (Block(places[:, start : start + LENGTH]) for start in range(0, places.size, LENGTH))


@given(count=st.integers(1, 40), stub=st.integers(0, LENGTH - 1), skips=st.booleans())
def test_every_sample_is_passed_on_in_its_place_or_counted(count, stub, skips):
    place, queue = 0, Intake(numbered(count, stub), LENGTH, skips, threading.Event())
    for item in queue:
        assert queue.seconds <= 5
        if isinstance(item, Block):
            assert item.array[0, 0] == place
        assert skips or not isinstance(item, Gap)
        place += 0 if item is None else item.length
    assert place == count * LENGTH + stub


def test_the_pipe_is_emptied_while_the_survey_stands_still():
    emptied = threading.Event()

    def source():
        yield from numbered(100)
        emptied.set()

    items = iter(Intake(source(), LENGTH, True, threading.Event()))
    first = next(items)
    assert emptied.wait(30)
    *blocks, gap = [item for item in (first, *items) if item is not None]
    assert len(blocks) in (4, 5)
    assert gap == Gap((100 - len(blocks)) * LENGTH)


def test_an_error_comes_after_the_blocks_before_it():
    def source():
        yield from numbered(3)
        raise ValueError("bad")

    lengths = []
    with pytest.raises(ValueError, match="bad"):
        lengths.extend(i.length for i in Intake(source(), LENGTH, False, threading.Event()) if i)
    assert lengths == [LENGTH] * 3


def test_a_survey_that_fails_stops_the_reading():
    stop, threads = threading.Event(), threading.active_count()
    endless = itertools.takewhile(lambda _: not stop.is_set(), itertools.cycle(numbered(1)))
    items = iter(Intake(endless, LENGTH, False, stop))
    next(items)
    items.close()
    assert (stop.is_set(), threading.active_count()) == (True, threads)


def test_times_count_what_is_skipped_and_duty_cycles_do_not(command, monkeypatch):
    skip_two_blocks(monkeypatch, after=2)
    output = succeeds(command(f"{pipe(monkeypatch)} --keep-up --events log -o e.csv --record r"))
    assert re.search(r"skipped +200 ms of 610 ms \(33%\) in 1 gap,", output)
    (gap,), events = lines_of("log", "gap"), events_of("log")
    assert (gap["start_s"], gap["stop_s"]) == pytest.approx((0.2, 0.4), abs=1e-3)
    assert_boxes(events, BOXES[[0, 1, 4, 5]])
    since_gap = datetime.fromisoformat(events[2]["time"]) - datetime.fromisoformat(gap["time"])
    assert since_gap.total_seconds() == pytest.approx(0.25, abs=3e-3)
    assert table("e.csv")["duty_cycle"] == pytest.approx([60 / 410, 1, 40 / 410], abs=0.01)
    recorded = [path.name[9:22] for path in sorted(Path("r").glob("*.sigmf-meta"))]
    assert [name[:-1] for name in recorded] == [e["time"][11:25].replace(":", "") for e in events]


def test_a_source_that_is_too_fast_is_skipped_and_the_log_says_where(command, monkeypatch):
    monkeypatch.setattr(intake, "_MOST_SECONDS", 0.3)
    line = pipe(monkeypatch, repeated(8))
    assert re.search(r"skipped .* of 4\.88 s", succeeds(command(f"{line} --keep-up --events log")))
    known = (BOXES + (np.arange(8) * len(X) / FS)[:, None, None] * [1, 1, 0, 0]).reshape(-1, 4)
    gaps = np.array([(gap["start_s"], gap["stop_s"]) for gap in lines_of("log", "gap")])

    def is_clear(start, stop):
        return ((stop < gaps[:, 0] - 0.005) | (gaps[:, 1] + 0.005 < start)).all()

    seen = [event for event in events_of("log") if is_clear(event["start_s"], event["stop_s"])]
    assert_boxes(seen, [box for box in known if is_clear(*box[:2])])


def test_a_terminal_shows_one_line_of_status_for_a_pipe(command, monkeypatch):
    monkeypatch.setattr(intake, "_MOST_SECONDS", 1000)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    logged, show = [], monitor.show_status
    monkeypatch.setattr(
        monitor, "show_status", lambda line: (logged.append(len(lines_of("log"))), show(line))
    )
    status, _, shown = command(f"{pipe(monkeypatch, repeated(12))} --events log")
    *_, last, erased, rest = shown.split("\r")
    assert (status, "\n" in shown, erased.strip(), rest) == (0, False, "", "")
    assert logged[-1] > 1
    assert last.rstrip() == f"7.32 s read, {logged[-1]} transmissions, keeping up"
