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

    def by_second(self) -> Sweeps:
        """Return the mean of the frames in each second of the clock."""
        seconds = np.floor(self.times + self.start.microsecond / 1e6)
        frames = [seconds == second for second in np.unique(seconds)]
        samples = np.array([self.samples[own].sum() for own in frames])
        power = np.array([np.average(self.power[own], 0, self.samples[own]) for own in frames])
        start = self.start.replace(microsecond=0)
        return Sweeps(start, np.unique(seconds), samples, self.frequencies, power)


def write_rtl_power(path: storage.PathLike, tunings: Sequence[Sweeps]) -> None:
    lines = sorted(line for sweeps in _on_one_grid(tunings) for line in _lines(sweeps))
    with opened(path) as stream:
        stream.writelines(text.encode() for *_, text in lines)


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


def _lines(sweeps: Sweeps) -> Iterator[tuple[datetime, int, str]]:
    count, width = len(sweeps.frequencies), np.ptp(sweeps.frequencies)
    low = round(sweeps.frequencies[0])
    high = low + max(1, round(width * count / max(count - 1, 1)))
    # Rounded up, so that stepping from low to high gives no frequency too many.
    step = math.ceil((high - low) / count * 1e6) / 1e6
    sweeps = sweeps.by_second()
    for second, samples, power in zip(sweeps.times, sweeps.samples, sweeps.power, strict=True):
        levels = 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)))
        time = sweeps.start.replace(tzinfo=None) + timedelta(seconds=second)
        head = f"{time:%Y-%m-%d, %H:%M:%S}, {low}, {high}, {_exact(step, (high - low) / count)}"
        listed = ", ".join(f"{level:.2f}" for level in levels)
        yield time, low, f"{head}, {round(samples)}, {listed}\n"


def _exact(rounded: float, step: float) -> str:
    """A power of two under a hertz may need more than six decimals."""
    return (
        f"{step:.{-math.frexp(step)[1] + 1}f}"
        if step < 2**-6 and math.frexp(step)[0] == 0.5
        else f"{rounded:.6f}"
    )
