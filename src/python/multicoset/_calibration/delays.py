"""Each channel's delay and phase, from the phases of a few tones.

A delay shows as a slope of phase over frequency, which tones give only up to whole turns. So every
delay is tried. Of those that fit about as well, the one that is the commoner fault is taken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._sampler.pattern import Pattern
from .._support.checks import Array
from .wiring import nearest_slots

LONGEST_DELAY = 16  # of a channel's samples, either way
_STEPS_PER_PERIOD = 8
_MOST_CANDIDATES = 4096
_REFERENCES = 4
# The radians by which a channel's response typically bends its phase away from a straight line.
_BEND = 0.05
_TYPICAL_SKEW = 0.03
# How unlikely each kind of delay is beforehand, in nepers. Each kind has about ten times the
# candidates of the one before, and is a third as common.
_WHOLE_SAMPLES, _SWAP, _ANY_DELAY = 3.5, 7.0, 14.0
_EACH_SAMPLE = 0.75


class Delays(NamedTuple):
    skews: Array  # in Nyquist periods
    phases: Array
    bends: Array  # (q, tones): the radians that those two leave
    margins: Array  # the log-likelihood by which each skew beats the next best


def find_delays(amplitudes: Array, frequencies: Array, noise: float, pattern: Pattern) -> Delays:
    """`frequencies` are in cycles per Nyquist sample, and `noise` is the phases' variance."""
    offsets, period = np.array(pattern.offsets), pattern.period
    aligned = np.exp(1j * (np.angle(amplitudes) - 2 * np.pi * np.outer(offsets, frequencies)))
    reach = (LONGEST_DELAY + 1) * period * _STEPS_PER_PERIOD
    grid = np.arange(-reach, reach + 1) / _STEPS_PER_PERIOD
    waves = np.exp(-2j * np.pi * np.outer(grid, frequencies))
    search = _Search(pattern, frequencies, grid, waves, _BEND**2 + 2 * noise)
    # The reference may be miswired itself, which makes all the others look so.
    references = np.unique(np.linspace(0, len(offsets) - 1, _REFERENCES).astype(int))
    trials = [
        [
            search.best(row * aligned[reference].conj(), offset)
            for row, offset in zip(aligned, offsets, strict=True)
        ]
        for reference in references
    ]
    _, skews, phases, bends, margins = map(
        np.array, zip(*min(trials, key=lambda t: sum(row[0] for row in t)), strict=True)
    )
    shifts = np.r_[-skews, offsets - offsets[0] - skews[0]]
    skews = skews + min(shifts, key=lambda shift: search.surprise(skews + shift, offsets).sum())
    skews -= period * _usual(np.round(skews / period))
    return Delays(skews, phases, bends, margins)


def _usual(samples: Array) -> float:
    """Return the delay to count the others from: that of most channels, or else the middle one."""
    values, counts = np.unique(samples, return_counts=True)
    return (
        values[counts.argmax()]
        if 2 * counts.max() >= len(samples)
        else round(np.ptp(values) / 2 + values[0])
    )


class _Search(NamedTuple):
    pattern: Pattern
    frequencies: Array
    grid: Array
    waves: Array
    variance: float  # of a phase about its straight line

    def best(self, ratios: Array, offset: float) -> tuple[float, float, float, Array, float]:
        """Return one channel's cost, and its entries in `Delays`."""
        agreement = np.abs(self.waves @ ratios)
        is_peak = (agreement[1:-1] >= agreement[:-2]) & (agreement[1:-1] > agreement[2:])
        peaks = np.r_[1 + np.flatnonzero(is_peak), len(self.grid) // 2]
        peaks = peaks[np.argsort(-agreement[peaks])[:_MOST_CANDIDATES]]
        turned = self.waves[peaks] * ratios
        phases = np.angle(turned.sum(axis=1))
        bends = np.angle(turned * np.exp(-1j * phases)[:, None])
        line = np.array([np.ones(len(ratios)), 2 * np.pi * self.frequencies])
        steps = bends @ np.linalg.pinv(line)
        bends, skews = bends - steps @ line, self.grid[peaks] + steps[:, 1]
        costs = (bends**2).sum(axis=1) / (2 * self.variance) + self.surprise(skews, offset)
        first = costs.argmin()
        rival = costs[np.abs(skews - skews[first]) > 0.5].min(initial=np.inf)
        phase = phases[first] + steps[first, 0]
        return costs[first], skews[first], phase, bends[first], rival - costs[first]

    def surprise(self, skews: Array, offsets: Array | float) -> Array:
        """Return the negative logarithm of each skew's prior probability."""
        period = self.pattern.period
        blur = self.variance / (len(self.frequencies) * np.var(2 * np.pi * self.frequencies))

        def near(distances: Array, price: float) -> Array:
            small = distances**2 / (2 * (_TYPICAL_SKEW**2 + blur))
            return price + np.minimum(small, 3 + 8 * distances**2)

        to_own = (skews + period / 2) % period - period / 2
        to_any = nearest_slots(self.pattern, skews + offsets)[1]
        kinds = [near(skews, 0), near(to_own, _WHOLE_SAMPLES), near(to_any, _SWAP)]
        return np.minimum(np.min(kinds, axis=0), _ANY_DELAY) + _EACH_SAMPLE * np.abs(skews) / period
