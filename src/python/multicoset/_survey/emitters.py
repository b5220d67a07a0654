"""The table of emitters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._frontend.options import Options
from .._solvers.interface import Solution
from .._statistics import band_power
from .._statistics.assessment import Assessment, normal_quantile
from .._support.checks import Array
from . import activity
from .bands import Band, find_bands
from .timeline import Timeline

# A floor is taken to lie no further than this, 70 dB, under the peak if the input has no noise.
# Below that are the front end's own spurs.
_SPUR = 1e-7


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
    # The frequencies searched, in order, and how many of the spectrum's each stands for.
    order = (count // 2 + np.arange(count // 2 + 1)) % count if is_real else np.arange(count)
    origin = 0 if is_real else -(count // 2)
    mirrors = (count // 2 * 2 - order) % count if is_real else order
    level, level_error = errors.floor
    floor = max(float(level[0]), _SPUR * power.max())
    occupied = errors.exceeds(np.array(floor), level_error, false_alarm / len(order))
    significance = -normal_quantile(false_alarm / len(order))
    bands = find_bands(power[order], errors.stderr[order], floor, occupied[order], significance)
    if not bands:
        return []

    def spread(band: Band, values: Array) -> Array:
        full = np.zeros(count)
        full[order[band.run]] = full[mirrors[band.run]] = values
        return full

    shapes = [spread(band, band.excess) for band in bands]
    stderrs = band_power.errors_of_sums(solution, errors.stderr, np.array(shapes) > 0)
    emitters = []
    for band, shape, stderr in zip(bands, shapes, stderrs, strict=True):
        under = spread(band, band.under)
        bursts = activity.bursts(timeline.trend(shape, under, spectra), edges)
        duty = activity.duty_cycle(bursts, float(edges[-1]), *timeline.by_state(shape > 0, under))
        first, last = band.edges()
        noise = float(np.mean(band.under)) * (last - first)
        snr = 10 * math.log10(band.excess.sum() / duty / noise) if noise else math.inf
        low, high = (
            options.center_frequency + options.fs * min(max((origin + edge) / count, lowest), 0.5)
            for edge, lowest in ((first, 0 if is_real else -0.5), (last, -0.5))
        )
        middle, total = (low + high) / 2, float(shape.sum())
        emitters.append(Emitter(low, high, middle, total, float(stderr), snr, duty, tuple(bursts)))
    listed = (
        emitter
        for emitter, band in zip(emitters, bands, strict=True)
        if band.skirt_of is None or not _is_on_with(emitter, emitters[band.skirt_of])
    )
    return sorted(listed, key=lambda emitter: emitter.center)


def _is_on_with(emitter: Emitter, other: Emitter) -> bool:
    """Whether most of one emitter's time on the air is also the other's, as a skirt's would be."""
    mine, theirs = np.array(emitter.bursts)[:, None], np.array(other.bursts)
    shared = np.minimum(mine[..., 1], theirs[:, 1]) - np.maximum(mine[..., 0], theirs[:, 0])
    return bool(np.maximum(shared, 0).sum() > np.diff(mine).sum() / 2)
