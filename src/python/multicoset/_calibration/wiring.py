"""Reading wiring faults out of delays and gains, in an engineer's words."""

from __future__ import annotations

import numpy as np

from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.checks import Array

# A channel within this many Nyquist periods of its own offset has a skew, and no wiring fault.
LARGEST_SKEW = 0.6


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


def describe_wiring(calibration: Calibration) -> list[str]:
    pattern, skews = calibration.pattern, np.array(calibration.skews)
    lanes, instants = np.arange(pattern.channels), pattern.offsets + skews
    slots, distances = nearest_slots(pattern, instants)
    # Among delays of any size, a few fall on another channel's offset by chance.
    is_moved = (
        np.abs((skews + pattern.period / 2) % pattern.period - pattern.period / 2) > LARGEST_SKEW
    )
    slots = np.where(is_moved & (np.abs(distances) < 0.25), slots, lanes)
    if len(set(slots)) < len(slots):
        slots = np.where(slots[slots] == lanes, slots, lanes)
    findings = []
    for lane, slot in enumerate(slots.tolist()):
        if slots[slot] != lane:
            findings.append(f"lane {lane} carries the samples of lane {slot}")
        elif lane < slot:
            findings.append(f"lanes {lane} and {slot} are swapped")
    for lane, periods in enumerate(np.array(pattern.offsets)[slots] - instants):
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
