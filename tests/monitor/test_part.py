"""With --start, every output keeps the times of the whole recording."""

import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import multicoset as mc
from multicoset._api.surveying import sheet_of
from tests.cli.test_command import succeeds, table
from tests.monitor.band import (
    BOXES,
    FS,
    TUNING,
    X,
    assert_boxes,
    events_of,
    lines_of,
    pipe,
    skip_two_blocks,
    write_dated,
)
from tests.monitor.test_log import NOON, origins
from tests.monitor.test_record import check, recordings


@pytest.mark.parametrize("breaks", [[], [61 * 6000]])
def test_events_recordings_and_annotations(command, breaks):
    dates = [(start, (NOON + timedelta(seconds=start / FS)).isoformat()) for start in [0, *breaks]]
    outputs = "--events log --record bursts --annotate a.sigmf-meta"
    succeeds(command(f"{write_dated(dates)} --start 0.2 {outputs}"))
    assert_boxes(events_of("log"), BOXES[2:])
    assert [(o - NOON).total_seconds() for o in origins("log")] == pytest.approx([0] * 4, abs=1e-5)
    spans = [check(path, NOON) for path in recordings()]
    np.testing.assert_allclose(spans, BOXES[2:, :2], atol=2.5e-3)
    annotations = json.loads(Path("a.sigmf-meta").read_text())["annotations"]
    starts = [one["core:sample_start"] / FS for one in annotations if one["core:label"][-1] != "2"]
    np.testing.assert_allclose(starts, BOXES[2:, 0], atol=2.5e-3)


def test_the_page_the_occupancy_and_the_tile():
    found = mc.read("x.cf32", fs=FS, center_frequency=TUNING, start=0.2).survey()
    sheet = sheet_of(found, 1, None)
    assert sheet.waterfall.edges[[0, -1]] == pytest.approx([0.2, len(X) / FS], abs=1e-4)
    np.testing.assert_allclose(sheet.boxes[:, 2:4], BOXES[2:, :2], atol=2.5e-3)
    shares = np.interp([99.8e6, 100.05e6, 100.3e6], found.spectrum.frequencies, found.occupancy)
    assert shares == pytest.approx([60 / 410, 1, 40 / 410], abs=0.01)
    assert found.tile[1] < 0.2


def test_a_pipe_that_skips(command, monkeypatch):
    skip_two_blocks(monkeypatch, after=1)
    succeeds(command(f"{pipe(monkeypatch)} --start 0.1 --keep-up --events log -o e.csv"))
    (gap,) = lines_of("log", "gap")
    assert (gap["start_s"], gap["stop_s"]) == pytest.approx((0.2, 0.4), abs=1e-3)
    assert_boxes(events_of("log"), BOXES[[1, 4, 5]])
    assert table("e.csv")["duty_cycle"] == pytest.approx([30 / 310, 1, 40 / 310], abs=0.01)
