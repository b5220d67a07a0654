"""The spectrum that remains without the transmissions, and the steady emitters in it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._solvers.interface import Solution
from .._statistics import band_power
from .._statistics.assessment import Assessment, normal_quantile
from .._support.checks import Array
from .floor import noise_floor
from .resolution import nearest_tiles
from .steady import LINE_WIDTH, steady_bands
from .transmitters import MINOR
from .watching import History

# Peaks further than this, 90 dB, under the strongest may be the front end's own spurs.
_SPUR = 1e-9
# Input with no noise is given a floor this far down, which keeps every figure finite.
_LOWEST_FLOOR = 1e-15
# The mean spectrum serves wherever transmissions add less than this share to the background.
_UNTOUCHED = 0.05
_DEEPER, _WELL_ABOVE = 3, 10


class Steady(NamedTuple):
    """Frequencies are in cycles a sample."""

    low: float
    high: float
    power: float
    error: float
    noise: float
    is_line: bool


def steady_emitters(
    solution: Solution,
    errors: Assessment,
    history: History,
    rows: Array,
    false_alarm: float,
) -> list[Steady]:
    """`rows` are the transmissions."""
    power = solution.power
    count, is_real = len(power), solution.measured.is_real
    if not power.any():
        return []
    nearest, scale = nearest_tiles(len(history.background), count), len(history.background) / count
    quiet, quiet_error = (
        scale * history.background[nearest],
        scale * history.background_error[nearest],
    )
    # On a busy band the tiles also see deeper than the record's few states do.
    is_touched = _is_touched(history, rows, is_real)[nearest]
    is_touched |= (math.sqrt(scale) * errors.noise > _DEEPER * quiet_error) & bool(len(rows))
    level = np.where(is_touched, np.maximum(quiet, quiet_error), power)
    level = np.maximum(level, _LOWEST_FLOOR * power.max())
    stderr = np.where(is_touched, quiet_error, errors.stderr)

    origin = 0 if is_real else _seam(level) - count // 2
    order = (origin + count // 2 + np.arange(count // 2 + 1 if is_real else count)) % count
    mirrors = (count // 2 * 2 - order) % count if is_real else order

    def spread(values: Array, run: slice = slice(None)) -> Array:
        full = np.zeros(count)
        full[order[run]] = full[mirrors[run]] = values
        return full

    floor, each = spread(noise_floor(level[order])), false_alarm / len(order)
    # The floor comes from the same noisy levels, and adds about half their variance.
    score = (quiet - floor) / np.maximum(math.sqrt(1.5) * quiet_error, _LOWEST_FLOOR * floor)
    in_mean = errors.exceeds(floor, errors.floor[1], each) & ((score > 1) | (not len(rows)))
    # Among busy neighbours few tiles are clean enough to measure by, but all show what never stops.
    lowest = np.quantile(history.rows[:: len(history.rows) // 128 + 1], 0.1, axis=0)
    is_always_on = (scale * lowest[nearest] > _WELL_ABOVE * floor) & (score > 2)
    is_sure = np.where(is_touched, (score > -normal_quantile(each)) | is_always_on, in_mean)
    is_sure &= level > _SPUR * power.max()
    bands = steady_bands(level[order], stderr[order], floor[order], is_sure[order])
    if not bands:
        return []
    shapes = np.array([spread(band.excess, band.run) for band in bands])
    own = (shapes > 0) & (np.cumsum(shapes > 0, axis=0) == 1)  # and not under a line
    stderrs = band_power.errors_of_sums(solution, stderr, own | (shapes > 0) & ~own.any(1)[:, None])
    found = []
    for band, shape, error in zip(bands, shapes, stderrs, strict=True):
        first, last = band.edges()
        ends = (origin + np.array([first, last])) / count
        ends = np.clip(ends - (not is_real) * np.round(ends.mean()), 0 if is_real else -0.5, 0.5)
        noise = np.mean(band.under) * (last - first) * shape.sum() / band.excess.sum()
        steps = math.ceil(1 / scale) if is_touched[order[band.run]].any() else 1
        is_line = last - first <= (LINE_WIDTH + 1) * steps
        found.append(
            Steady(
                ends[0].item(),
                ends[1].item(),
                float(shape.sum()),
                float(error),
                float(noise),
                is_line,
            )
        )
    return found


def _is_touched(history: History, rows: Array, is_real: bool) -> Array:
    """Return the tiles' frequencies at which transmissions, or their skirts, raise the mean."""
    from scipy import ndimage

    count = len(history.background)
    added = np.zeros(count + 1)
    first, stop = (np.round(rows[end] * count).astype(int) + count // 2 for end in ("low", "high"))
    first, stop = np.clip(first, 0, count - 1), np.clip(stop + 1, 1, count)
    density = rows["energy"] / (stop - first) / history.edges[-1]
    np.add.at(added, first, density)
    np.add.at(added, stop, -density)
    is_seed = np.cumsum(added[:-1]) > _UNTOUCHED * np.abs(history.background)
    if is_real:
        is_seed |= np.roll(is_seed[::-1], 1 - count % 2)
    is_raised = history.mean > 1.25 * history.background + 3 * history.background_error
    return ndimage.binary_dilation(is_seed | is_raised & bool(len(rows)), iterations=2)


def _seam(power: Array) -> int:
    """Return where to cut the circle of frequencies open: at its ends, unless a line lies there."""
    if len(power) < 8 * LINE_WIDTH:
        return 0
    is_line = MINOR * min(power[0], power[-1]) > max(power[LINE_WIDTH], power[-LINE_WIDTH - 1])
    near = np.arange(-len(power) // 8, len(power) // 8)
    return int(near[power[near].argmin()]) if is_line else 0
