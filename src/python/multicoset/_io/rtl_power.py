"""Spectra over time in rtl_power's CSV, as heatmap.py and QSpectrumAnalyzer read it.

A line is ``date, time, lowest Hz, highest Hz, step Hz, samples, dB, dB, ...``. Both readers take
the band's edges as integers, and join the lines that share a timestamp's text into one sweep.
heatmap.py parses only whole seconds, and replaces an infinite level by the one before it. So each
line here is the mean of the frames in one second of the clock, and silence gets a finite level.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from .._support import storage
from .._support.checks import Array
from .results import opened

_SILENCE_DB = -300


class Sweeps(NamedTuple):
    start: datetime
    times: Array  # of the frames' middles, in seconds from `start`
    samples: Array  # in each frame
    frequencies: Array
    power: Array  # (frames, frequencies)


def write_rtl_power(path: storage.PathLike, tunings: Sequence[Sweeps]) -> None:
    count = max(len(sweeps.frequencies) for sweeps in tunings)
    lines = sorted(line for sweeps in tunings for line in _lines(_refined(sweeps, count)))
    with opened(path) as stream:
        stream.writelines(text.encode() for *_, text in lines)


def _refined(sweeps: Sweeps, count: int) -> Sweeps:
    """heatmap.py draws every line with the last one's step, so all tunings get the finest."""
    coarse = len(sweeps.frequencies)
    if coarse == count or coarse == 1:
        return sweeps
    steps = (np.arange(count) - count // 2) * coarse / count  # from the tuning
    frequencies = sweeps.frequencies[coarse // 2] + steps * np.diff(sweeps.frequencies[:2])
    nearest = (np.floor(steps + 0.5).astype(int) + coarse // 2) % coarse
    return sweeps._replace(frequencies=frequencies, power=sweeps.power[:, nearest] * coarse / count)


def _lines(sweeps: Sweeps) -> Iterator[tuple[datetime, int, str]]:
    count, width = len(sweeps.frequencies), np.ptp(sweeps.frequencies)
    low = round(sweeps.frequencies[0])
    high = low + max(1, round(width * count / max(count - 1, 1)))
    # Rounded up, so that stepping from low to high gives no frequency too many.
    step = math.ceil((high - low) / count * 1e6) / 1e6
    whole_second = sweeps.start.replace(microsecond=0, tzinfo=None)
    seconds = np.floor(sweeps.times + sweeps.start.microsecond / 1e6)
    for second in np.unique(seconds):
        samples = sweeps.samples[seconds == second]
        power = np.average(sweeps.power[seconds == second], axis=0, weights=samples)
        levels = 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)))
        time = whole_second + timedelta(seconds=second)
        head = f"{time:%Y-%m-%d, %H:%M:%S}, {low}, {high}, {step:.6f}"
        listed = ", ".join(f"{level:.2f}" for level in levels)
        yield time, low, f"{head}, {round(samples.sum())}, {listed}\n"
