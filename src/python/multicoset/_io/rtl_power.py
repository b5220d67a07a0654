"""Spectra over time in rtl_power's CSV, as heatmap.py and QSpectrumAnalyzer read it.

A line is ``date, time, lowest Hz, highest Hz, step Hz, samples, dB, dB, ...``. Both readers take
the band's edges as integers, and join the lines that share a timestamp's text into one sweep.
heatmap.py parses only whole seconds, fails on a sweep that lacks a tuning, and replaces an infinite
level by the one before it. So a sweep here lasts until every tuning has been visited and a new
second has begun. Each line is one tuning's mean over a sweep, and silence gets a finite level.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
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

    def by_second(self, captures: Array) -> Sweeps:
        """Join the frames that share a capture and a second of the clock, as no sweep parts them.

        `captures` numbers each frame's capture. A joined frame has the time of its first.
        """
        seconds = np.floor(self.times + self.start.microsecond / 1e6)
        firsts = np.flatnonzero(np.r_[True, (np.diff(seconds) != 0) | (np.diff(captures) != 0)])
        samples = np.add.reduceat(self.samples, firsts)
        power = np.add.reduceat(self.power * self.samples[:, None], firsts) / samples[:, None]
        return self._replace(times=self.times[firsts], samples=samples, power=power)


def write_rtl_power(path: storage.PathLike, tunings: Sequence[Sweeps]) -> None:
    origin = min(one.start.replace(microsecond=0, tzinfo=None) for one in tunings)
    times = [
        one.times + (one.start.replace(tzinfo=None) - origin).total_seconds() for one in tunings
    ]
    starts = _sweep_starts(times)
    stamps = [origin + timedelta(seconds=math.floor(start)) for start in starts]
    lines = sorted(
        line
        for sweeps, own in zip(_on_one_grid(tunings), times, strict=True)
        for line in _lines(sweeps, np.searchsorted(starts, own, "right") - 1, stamps)
    )
    with opened(path) as stream:
        stream.writelines(text.encode() for *_, text in lines)


def _sweep_starts(times: Sequence[Array]) -> list[float]:
    """Return the time of each sweep's first frame, given the frames' times at each tuning."""
    frames = sorted((time, tuning) for tuning, own in enumerate(times) for time in own.tolist())
    starts, visited = [frames[0][0]], {frames[0][1]}
    for (_, previous), (time, tuning) in pairwise(frames):
        is_complete = len(visited) == len(times) and (tuning != previous or len(times) == 1)
        if is_complete and math.floor(time) > starts[-1]:
            starts.append(time)
            visited.clear()
        visited.add(tuning)
    # An incomplete last sweep is merged into the one before.
    return starts if len(visited) == len(times) else starts[:-1]


def _on_one_grid(tunings: Sequence[Sweeps]) -> Sequence[Sweeps]:
    """Put all tunings on one grid, on which floating-point sums are exact.

    heatmap.py has a column for each distinct frequency, and draws a line in consecutive ones.
    """
    if len(tunings) == 1:
        return tunings
    steps = [float(np.diff(sweeps.frequencies[:2]).sum()) or 1.0 for sweeps in tunings]
    step = math.floor(min(steps)) or 2.0 ** math.floor(math.log2(min(steps)))
    unit, found = max(step, 1), []  # Each line starts and ends on a whole number of hertz.
    for sweeps, own in zip(tunings, steps, strict=True):
        low, high = (unit * round(end / unit) for end in sweeps.frequencies[[0, -1]] + [0, own])
        frequencies = low + step * np.arange(max(high - low, unit) / step)
        nearest = np.rint((frequencies - sweeps.frequencies[0]) / own).astype(int)
        power = sweeps.power.take(nearest, axis=1, mode="clip") * step / own
        found.append(sweeps._replace(frequencies=frequencies, power=power))
    return found


def _lines(
    sweeps: Sweeps, numbers: Array, stamps: Sequence[datetime]
) -> Iterator[tuple[datetime, int, str]]:
    """`numbers` gives each frame's sweep, and `stamps` each sweep's time."""
    count, width = len(sweeps.frequencies), np.ptp(sweeps.frequencies)
    low = round(sweeps.frequencies[0])
    high = low + max(1, round(width * count / max(count - 1, 1)))
    # Rounded up, so that stepping from low to high gives no frequency too many.
    step = math.ceil((high - low) / count * 1e6) / 1e6
    for number in np.unique(numbers):
        samples, time = sweeps.samples[numbers == number], stamps[number]
        power = np.average(sweeps.power[numbers == number], axis=0, weights=samples)
        levels = 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)))
        head = f"{time:%Y-%m-%d, %H:%M:%S}, {low}, {high}, {_exact(step, (high - low) / count)}"
        listed = ", ".join(f"{level:.2f}" for level in levels)
        yield time, low, f"{head}, {round(samples.sum())}, {listed}\n"


def _exact(rounded: float, step: float) -> str:
    """A power of two under a hertz may need more than six decimals."""
    return (
        f"{step:.{-math.frexp(step)[1] + 1}f}"
        if step < 2**-6 and math.frexp(step)[0] == 0.5
        else f"{rounded:.6f}"
    )
