"""Finding each emitter's band in a spectrum, by peeling emitters off from the strongest down."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.checks import Array

# An emitter's main lobe holds this share of its peak's height above the floor: 6 dB, so that the
# ripple of subcarriers or of multipath does not split it.
_LOBE = 0.25
# Beyond the main lobe, a rise by this factor and this many standard errors is another emitter.
_RISE, _RISE_ERRORS = 2.0, 3.0
# A skirt has reached a shelf once it stays within this factor, 1.5 dB, for as long as its last 6 dB
# took to fall, and for at least this many frequencies, which is longer than a window's own skirt.
_SHELF_RIPPLE, _SHELF_LENGTH = 1.4, 6
# The far half of a shelf keeps this share of the near half's excess. A skirt that goes on falling
# at the same rate would keep a half, and one that falls as the fourth power about 0.7.
_SHELF_SLOPE = 0.85
# The main lobe of a Hann window reaches this many frequencies from a line.
_LINE_REACH = 2
# A peak must stand this far, 1 dB, above its surroundings: no receiver's floor is flatter.
_LEAST_CONTRAST = 1.26
# Anything wider than this share of the band is taken for the receiver's own passband.
_WIDEST = 0.75
# The share of an emitter's power that its bandwidth holds, as ITU-R SM.328 defines it.
_OCCUPIED_SHARE = 0.99


class Band(NamedTuple):
    first: int  # the index of the first frequency that it covers
    excess: Array  # its own power at each frequency from there on
    under: Array  # the power there that is not its own
    skirt_of: int | None = None  # the stronger band, if this may be no more than its skirt

    @property
    def run(self) -> slice:
        return slice(self.first, self.first + len(self.excess))

    def edges(self) -> tuple[float, float]:
        """Return the edges of the 99% bandwidth, where frequency i's step is i ± 1/2."""
        totals = np.append(0, np.cumsum(self.excess)) / self.excess.sum()
        outside = (1 - _OCCUPIED_SHARE) / 2
        low, high = np.interp([outside, 1 - outside], totals, np.arange(len(totals)))
        return float(self.first + low - 0.5), float(self.first + high - 0.5)


class _Side(NamedTuple):
    last: int  # the emitter's outermost frequency
    level: float  # of the floor, valley or shelf where it ends
    is_shelf: bool = False


def find_bands(
    power: Array, errors: Array, least: Array, floor: float, occupied: Array
) -> list[Band]:
    """Return the bands from the strongest down. Each power is sure to be over `least`."""
    left = power.copy()  # with the emitters found so far taken away
    owners = np.full(len(power), -1)
    bands: list[Band] = []
    is_open = occupied.copy()
    while is_open.any():
        peak = int(np.where(is_open, left, -np.inf).argmax())
        is_open[peak] = False
        if left[peak] <= _LEAST_CONTRAST * floor:
            break
        below, above = _around_line(left, errors, floor, peak) or (
            _walk(left, errors, floor, peak, step) for step in (-1, 1)
        )
        run = slice(below.last, above.last + 1)
        on_shelf = below.is_shelf or above.is_shelf
        base = min(below.level, above.level) if on_shelf else floor
        under = np.minimum(left[run], base)
        band = Band(run.start, left[run] - under, under)
        left[run] = under
        is_open[run] = False  # What it stands on must show elsewhere to be listed.
        height, surroundings = band.excess[peak - run.start], under[peak - run.start]
        stands_out = not on_shelf or least[peak] > surroundings
        if not stands_out or height + surroundings <= _LEAST_CONTRAST * surroundings:
            continue
        touched = np.unique(owners[max(run.start - 1, 0) : run.stop + 1])
        parents = (int(i) for i in touched if i >= 0 and _is_skirt(band, bands[i], power))
        parent = next(parents, None)
        if np.ptp(band.edges()) <= _WIDEST * len(power):
            owners[run][owners[run] < 0] = len(bands) if parent is None else parent
            bands.append(band._replace(skirt_of=parent))
    return bands


def _around_line(power: Array, errors: Array, floor: float, peak: int) -> list[_Side]:
    """Return the sides of a line that stands low on a shelf, which its main lobe would cut up."""
    sides = []
    for step in (-1, 1):
        ahead = power[peak::step][_LINE_REACH + 1 :][:_SHELF_LENGTH]
        if len(ahead) < _SHELF_LENGTH or ahead.max() >= _SHELF_RIPPLE * ahead.min():
            return []
        shelf, height = float(np.median(ahead)), power[peak] - floor
        least = max(_RISE_ERRORS * errors[peak + step * (_LINE_REACH + 1)], _LOBE / _RISE * height)
        if not least < shelf - floor < height / _RISE:
            return []
        sides.append(_Side(peak + step * _LINE_REACH, shelf, True))
    return sides


def _walk(power: Array, errors: Array, floor: float, peak: int, step: int) -> _Side:
    """Go outward from a peak to the floor, to the valley before a neighbour, or to a shelf."""
    levels, spreads = power[peak::step], errors[peak::step]
    excess = levels - floor
    outside = np.flatnonzero(excess < _LOBE * excess[0])
    lowest = int(outside[0]) if outside.size else len(levels) - 1
    for i in range(lowest, len(levels)):
        if excess[i] < excess[lowest]:
            lowest = i
        if excess[i] <= min(spreads[i], _LOBE * excess[0]):
            return _Side(peak + step * max(i - 1, 0), floor)
        rise = levels[i] - levels[lowest]
        if excess[i] > _RISE * excess[lowest] and rise > _RISE_ERRORS * spreads[i]:
            return _Side(peak + step * lowest, float(levels[lowest]))
        here = max(excess[i], excess[i : i + _SHELF_LENGTH].mean())  # so not a dip of the noise
        if (above := np.flatnonzero(_LOBE * excess[:i] > here)).size:
            length = max(_SHELF_LENGTH, i - above[-1])
            if len(ahead := levels[i : i + length]) == length and _is_level(ahead, floor):
                shelf = float(np.median(ahead))
                if shelf - floor < _LOBE * excess[above[-1]]:
                    return _Side(peak + step * (i - 1), shelf, True)
    return _Side(peak + step * (len(levels) - 1), floor)


def _is_level(levels: Array, floor: float) -> bool:
    """Whether a stretch is a shelf. A tail near the floor is flat too, but its excess is not."""
    ranked, tenth = np.sort(levels), len(levels) // 10
    if ranked[-1 - tenth] >= _SHELF_RIPPLE * ranked[tenth]:
        return False
    near, far = (half.mean() - floor for half in np.array_split(levels, 2))
    return bool(far > _SHELF_SLOPE * near)


def _is_skirt(band: Band, neighbour: Band, power: Array) -> bool:
    """Whether a band is what its neighbour's 99% bandwidth leaves out, with no valley between."""
    if band.excess.sum() > (1 - _OCCUPIED_SHARE) * neighbour.excess.sum():
        return False
    if band.first <= neighbour.first and neighbour.run.stop <= band.run.stop:
        return True
    nearest = band.first if band.first > neighbour.first else band.run.stop - 1
    return bool(_RISE * power[nearest] > band.excess.max() + band.under.max())
