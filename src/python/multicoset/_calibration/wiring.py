"""Wiring faults: finding each channel's delay from tones, and naming the faults that it shows.

A delay shows as a slope of phase over frequency, which tones give only up to whole turns. So every
delay is tried, and the most probable is taken, under a prior that favours the common faults.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.checks import Array

LONGEST_DELAY = 16  # of a channel's samples, either way
_STEPS_PER_PERIOD = 8
_MOST_CANDIDATES = 4096
_REFERENCES = 4
# The radians by which a channel's response typically departs from a linear phase.
_PHASE_RIPPLE = 0.05
_TYPICAL_SKEW = 0.03
# How unlikely each kind of delay is beforehand, in nepers. Each kind has about ten times the
# candidates of the one before, and is a third as common.
_WHOLE_SAMPLES, _SWAP, _ANY_DELAY = 3.5, 7.0, 14.0
_EACH_SAMPLE = 0.75
# A channel within this many Nyquist periods of its own offset has a skew, and no wiring fault.
LARGEST_SKEW = 0.6


class Delays(NamedTuple):
    skews: Array  # in Nyquist periods
    phases: Array
    residuals: Array  # (q, tones): the radians that those two leave
    margins: Array  # the log-likelihood by which each skew beats the next best


def find_delays(amplitudes: Array, frequencies: Array, noise: float, pattern: Pattern) -> Delays:
    """`frequencies` are in cycles per Nyquist sample, and `noise` is the phases' variance."""
    offsets, period = np.array(pattern.offsets), pattern.period
    aligned = np.exp(1j * (np.angle(amplitudes) - 2 * np.pi * np.outer(offsets, frequencies)))
    reach = (LONGEST_DELAY + 1) * period * _STEPS_PER_PERIOD
    grid = np.arange(-reach, reach + 1) / _STEPS_PER_PERIOD
    waves = np.exp(-2j * np.pi * np.outer(grid, frequencies))
    search = _Search(pattern, frequencies, grid, waves, _PHASE_RIPPLE**2 + 2 * noise)
    # The reference may be miswired itself, which makes all the others look so.
    references = np.unique(np.linspace(0, len(offsets) - 1, _REFERENCES).astype(int))
    trials = [
        [
            search.best(row * aligned[reference].conj(), offset)
            for row, offset in zip(aligned, offsets, strict=True)
        ]
        for reference in references
    ]
    _, skews, phases, residuals, margins = map(
        np.array, zip(*min(trials, key=lambda t: sum(row[0] for row in t)), strict=True)
    )
    shifts = np.r_[-skews, offsets - offsets[0] - skews[0]]
    skews = skews + min(shifts, key=lambda shift: search.prior_cost(skews + shift, offsets).sum())
    return Delays(with_fewest_delayed(pattern, skews), phases, residuals, margins)


def with_fewest_delayed(pattern: Pattern, skews: Array) -> Array:
    """Take out the whole samples of delay that leave the fewest lanes late or early.

    A delay that all lanes share cannot be measured. Among equals, the least delay in all is
    chosen, and then late lanes before early ones, since a pipeline stage can only add delay.
    """
    lateness, period = _slots_and_lateness(pattern, skews)[1], pattern.period

    def blame(shared: float) -> tuple[int, float, float]:
        own = np.abs(lateness - shared)
        return int(np.count_nonzero(own > LARGEST_SKEW)), np.round(own / period).sum(), shared

    return skews + min(period * np.round(lateness / period), key=blame)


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
        residuals = np.angle(turned * np.exp(-1j * phases)[:, None])
        line = np.array([np.ones(len(ratios)), 2 * np.pi * self.frequencies])
        steps = residuals @ np.linalg.pinv(line)
        residuals, skews = residuals - steps @ line, self.grid[peaks] + steps[:, 1]
        costs = (residuals**2).sum(axis=1) / (2 * self.variance) + self.prior_cost(skews, offset)
        first = costs.argmin()
        rival = costs[np.abs(skews - skews[first]) > 0.5].min(initial=np.inf)
        phase = phases[first] + steps[first, 0]
        return costs[first], skews[first], phase, residuals[first], rival - costs[first]

    def prior_cost(self, skews: Array, offsets: Array | float) -> Array:
        """Return the negative logarithm of each skew's prior probability."""
        period = self.pattern.period
        blur = self.variance / (len(self.frequencies) * np.var(2 * np.pi * self.frequencies))

        def near(distances: Array, penalty: float) -> Array:
            small = distances**2 / (2 * (_TYPICAL_SKEW**2 + blur))
            return penalty + np.minimum(small, 3 + 8 * distances**2)

        to_own = (skews + period / 2) % period - period / 2
        to_any = nearest_slots(self.pattern, skews + offsets)[1]
        kinds = [near(skews, 0), near(to_own, _WHOLE_SAMPLES), near(to_any, _SWAP)]
        return np.minimum(np.min(kinds, axis=0), _ANY_DELAY) + _EACH_SAMPLE * np.abs(skews) / period


def nearest_slots(pattern: Pattern, instants: Array) -> tuple[Array, Array]:
    """Return the channel whose offset is nearest to each instant, and the instant's distance."""
    half = pattern.period / 2
    distances = (instants[..., None] - np.array(pattern.offsets) + half) % pattern.period - half
    slots = np.abs(distances).argmin(axis=-1)
    return slots, np.take_along_axis(distances, slots[..., None], -1)[..., 0]


def inverted_channels(phases: Array) -> Array:
    """Return the minority that points the other way, if all the phases lie along one axis."""
    along = np.cos(phases - np.angle(np.exp(2j * phases).sum()) / 2)
    if np.abs(along).min() < np.sqrt(0.5):
        return np.zeros(len(phases), bool)
    flipped = along < 0
    return ~flipped if 2 * flipped.sum() > len(flipped) else flipped


def _slots_and_lateness(pattern: Pattern, skews: Array) -> tuple[Array, Array]:
    """Return the lane whose samples each carries, and by how many Nyquist periods they are late."""
    lanes, instants = np.arange(pattern.channels), pattern.offsets + skews
    slots, distances = nearest_slots(pattern, instants)
    # Among delays of any size, a few fall on another channel's offset by chance.
    half = pattern.period / 2
    is_moved = np.abs((skews + half) % pattern.period - half) > LARGEST_SKEW
    slots = np.where(is_moved & (np.abs(distances) < 0.25), slots, lanes)
    if len(set(slots)) < len(slots):
        slots = np.where(slots[slots] == lanes, slots, lanes)
    return slots, np.array(pattern.offsets)[slots] - instants


def describe_wiring(calibration: Calibration) -> list[str]:
    pattern = calibration.pattern
    slots, lateness = _slots_and_lateness(pattern, np.array(calibration.skews))
    findings = []
    for lane, slot in enumerate(slots.tolist()):
        if slots[slot] != lane:
            findings.append(f"lane {lane} carries the samples of lane {slot}")
        elif lane < slot:
            findings.append(f"lanes {lane} and {slot} are swapped")
    for lane, periods in enumerate(lateness):
        if abs(periods) > LARGEST_SKEW:
            findings.append(f"lane {lane} is {_lateness(periods, pattern.period)}")
    flipped = inverted_channels(np.angle(calibration.gains))
    return findings + [f"lane {lane} is inverted" for lane in np.flatnonzero(flipped)]


def _lateness(periods: float, period: int) -> str:
    side, size = "late" if periods > 0 else "early", abs(periods)
    samples = round(size / period)
    if abs(size - samples * period) <= LARGEST_SKEW:
        return f"one sample {side}" if samples == 1 else f"{samples} samples {side}"
    if size < period:
        return f"{size:.1f} Nyquist periods {side}"
    return f"{size / period:.2f} samples {side}"
