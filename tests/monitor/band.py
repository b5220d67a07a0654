"""A band with known transmissions, and ways to hand it to the command."""

import functools
import io
import itertools
import json
import sys
from pathlib import Path

import numpy as np

import scenes
from multicoset._cli import monitor
from multicoset._monitor.intake import Gap, Intake

FS, TUNING = 1e6, 100e6


def scene(seed):
    band = scenes.KnownBand(seed, 61 * 10_000).packet("link", 0.05, 0.01, 20)
    band.train("request", -0.2, 0.02, 37, 50_000, 30_000, 200_000)
    return band.train("reply", 0.3, 0.02, 21, 120_000, 20_000, 200_000)


@functools.cache
def repeated(count):
    """Return the band over and over, with fresh noise and messages each time."""
    return np.concatenate([(scene(seed).x / 100).astype("<c8") for seed in range(count)])


SCENE, X = scene(0), repeated(1)
# Each transmission's start, stop, low and high, in seconds and hertz.
BOXES = np.array(sorted(SCENE.boxes["request"] + SCENE.boxes["reply"])) * [1 / FS, 1 / FS, FS, FS]
BOXES[:, 2:] += TUNING
TOLERANCE = [2.5e-3, 2.5e-3, 2500, 2500]
SET_UP = "--rate 1M --center-frequency 100M"
FILE, PIPE = f"survey x.cf32 {SET_UP}", f"survey - --datatype cf32 {SET_UP}"


def pipe(monkeypatch, x=X):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(x.tobytes())))
    return PIPE


def skip_two_blocks(monkeypatch, after):
    """Have a pipe outrun the survey once. A block lasts 0.1 s."""

    class Skipping(Intake):
        def __iter__(self):
            blocks = (item for item in super().__iter__() if item is not None)
            yield from itertools.islice(blocks, after)
            yield Gap(sum(block.length for block in itertools.islice(blocks, 2)))
            yield from blocks

    monkeypatch.setattr(monitor, "Intake", Skipping)


def lines_of(path, kind="event"):
    lines = map(json.loads, Path(path).read_text().splitlines())
    return [line for line in lines if line["format"] == f"multicoset.{kind}"]


def events_of(path):
    return sorted(lines_of(path), key=lambda event: event["start_s"])


def assert_boxes(events, known):
    found = [
        [event[name] for name in ("start_s", "stop_s", "low_hz", "high_hz")] for event in events
    ]
    assert len(found) == len(known)
    np.testing.assert_array_less(abs(np.array(found) - known) / TOLERANCE, 1)


def write_dated(captures):
    """Store the band as x.sigmf-meta. Each capture is its first sample and its date."""
    listed = [
        {"core:sample_start": start, "core:frequency": TUNING, "core:datetime": date}
        for start, date in captures
    ]
    about = {"core:datatype": "cf32_le", "core:sample_rate": FS, "core:version": "1.0.0"}
    metadata = {"global": about, "captures": listed, "annotations": []}
    Path("x.sigmf-meta").write_text(json.dumps(metadata))
    X.tofile("x.sigmf-data")
    return "survey x.sigmf-meta"
