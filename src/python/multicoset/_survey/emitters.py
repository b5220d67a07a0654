"""The table of emitters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._frontend.options import Options
from .._solvers.interface import Solution
from .._statistics import band_power
from .._statistics.assessment import Assessment
from .._support.checks import Array
from . import activity
from .bands import Band, find_bands
from .timeline import Timeline

# Peaks further than this, 90 dB, under the strongest may be the front end's own spurs.
_SPUR = 1e-9
# Input with no noise is given a floor this far down, which keeps every figure finite.
_LOWEST_FLOOR = 1e-15
# A line's window reaches this many frequencies, and near ±fs/2 some lie at the band's other end.
_REACH = 4
# This share of an emitter's power is what its bandwidth leaves out, and may be its own artefact.
_MINOR = 0.01
# A switch can spoil the frame that it is in, and the windows carry that into the next.
_CLICK_FRAMES = 3


@dataclass(frozen=True)
class Emitter:
    """One row of a `Survey`. A real signal's emitters are listed on the upper side only.

    Attributes
    ----------
    low, high, center : float
        The edges of the band that holds 99% of its power, and their middle, in hertz.
    power, stderr : float
        Its mean power over the whole record, without the noise under it, and the standard error of
        that. For a real signal it includes the mirror image.
    snr : float
        Its power while it is on, over the noise within its band, in decibels.
    duty_cycle : float
        The share of the time for which it is on.
    bursts : tuple of (float, float)
        When each burst starts and stops, in seconds. A steady emitter has one, the whole record.
    """

    low: float
    high: float
    center: float
    power: float
    stderr: float
    snr: float
    duty_cycle: float
    bursts: tuple[tuple[float, float], ...]

    @property
    def bandwidth(self) -> float:
        """``high - low``."""
        return self.high - self.low


def find_emitters(
    solution: Solution,
    options: Options,
    power: Array,
    errors: Assessment,
    timeline: Timeline,
    spectra: Array,
    edges: Array,
    false_alarm: float,
) -> list[Emitter]:
    """`spectra` are the timeline's, and `edges` those of its frames in seconds."""
    count, is_real = len(power), solution.measured.is_real
    origin = 0 if is_real else _seam(power) - count // 2
    order = (origin + count // 2 + np.arange(count // 2 + 1 if is_real else count)) % count
    mirrors = (count // 2 * 2 - order) % count if is_real else order
    floor, each = (
        max(float(errors.floor[0][0]), _LOWEST_FLOOR * power.max()),
        false_alarm / len(order),
    )
    occupied = errors.exceeds(*errors.floor, each) & (power > _SPUR * power.max())
    stderr, least = errors.stderr[order], errors.least(each)[order]
    bands = find_bands(power[order], stderr, least, floor, occupied[order])
    if not bands:
        return []

    def spread(band: Band, values: Array) -> Array:
        full = np.zeros(count)
        full[order[band.run]] = full[mirrors[band.run]] = values
        return full

    shapes = [spread(band, band.excess) for band in bands]
    covered = np.array(shapes) > 0
    own = covered & (np.cumsum(covered, axis=0) == 1)  # and not under a stronger emitter
    stderrs = band_power.errors_of_sums(
        solution, errors.stderr, own | covered & ~own.any(1)[:, None]
    )
    emitters = []
    for band, shape, error in zip(bands, shapes, stderrs, strict=True):
        under = spread(band, band.under)
        bursts = activity.bursts(timeline.trend(shape, under, spectra), edges)
        duty = activity.duty_cycle(bursts, edges, *timeline.by_state(shape > 0, under))
        first, last = band.edges()
        noise = float(np.mean(band.under)) * (last - first)
        snr = 10 * math.log10(band.excess.sum() / duty / noise) if noise else math.inf
        ends = (origin + np.array([first, last])) / count
        ends = np.clip(
            ends - (0 if is_real else np.round(ends.mean())), 0 if is_real else -0.5, 0.5
        )
        low, high = (options.center_frequency + options.fs * ends).tolist()
        middle, total = (low + high) / 2, float(shape.sum())
        emitters.append(Emitter(low, high, middle, total, float(error), snr, duty, tuple(bursts)))
    listed = (
        emitter
        for emitter, band in zip(emitters, bands, strict=True)
        if (band.skirt_of is None or not _is_on_with(emitter, emitters[band.skirt_of]))
        and not _is_click(emitter, emitters, float(edges[-1]) / (len(edges) - 1))
    )
    return sorted(listed, key=lambda emitter: emitter.center)


def _seam(power: Array) -> int:
    """Return where to cut the circle of frequencies open: at its ends, unless a line lies there."""
    if len(power) < 8 * _REACH:
        return 0
    is_line = _MINOR * min(power[0], power[-1]) > max(power[_REACH], power[-_REACH - 1])
    near = np.arange(-len(power) // 8, len(power) // 8)
    return int(near[power[near].argmin()]) if is_line else 0


def _is_click(emitter: Emitter, emitters: list[Emitter], frame: float) -> bool:
    """Whether it is on only as a much stronger emitter switches, which no stationary model fits."""
    stronger = [other for other in emitters if _MINOR * other.power > emitter.power]
    switches = np.array([time for other in stronger for burst in other.bursts for time in burst])
    return emitter.duty_cycle < 1 and all(
        stop - start < _CLICK_FRAMES * frame
        and ((start - frame < switches) & (switches < stop + frame)).any()
        for start, stop in emitter.bursts
    )


def _is_on_with(emitter: Emitter, other: Emitter) -> bool:
    """Whether most of one emitter's time on the air is also the other's, as a skirt's would be."""
    mine, theirs = np.array(emitter.bursts)[:, None], np.array(other.bursts)
    shared = np.minimum(mine[..., 1], theirs[:, 1]) - np.maximum(mine[..., 0], theirs[:, 0])
    return bool(np.maximum(shared, 0).sum() > np.diff(mine).sum() / 2)
