"""The noise floor under a spectrum. A receiver's floor is smooth, and an emitter has an edge.

Levels here are in decibels, and widths are shares of the band.
"""

from __future__ import annotations

import numpy as np

from .._support.checks import Array

# The floor follows what is wider than the first. Humps are measured from what passes the second.
_RIPPLE_WIDTH, _BROAD_WIDTH = 1 / 16, 1 / 4
# An edge rises by this much, within this width.
_EDGE_HEIGHT, _EDGE_WIDTH = 4, 1 / 80
# Edges this near to an end of the band are those of the receiver's filter.
_FILTER_WIDTH = 0.08
# No receiver's floor is flatter than this.
LEAST_CONTRAST = 1.0


def noise_floor(power: Array) -> Array:
    """`power` must be positive, and runs from one end of the band to the other."""
    from scipy import ndimage

    level = 10 * np.log10(power)
    smooth = ndimage.median_filter(level, int(_EDGE_WIDTH * len(level)) | 1, mode="nearest")
    fine, broad = (_without_peaks(smooth, width) for width in (_RIPPLE_WIDTH, _BROAD_WIDTH))
    is_floor = ~_between_edges(fine)
    # The valleys between close stations are their skirts. On a floor, most of a stretch lies low.
    size = int(_RIPPLE_WIDTH * len(level)) | 1
    lies_low = is_floor & (ndimage.median_filter(smooth - fine, size) < _EDGE_HEIGHT)
    is_floor = lies_low if lies_low.any() else is_floor
    # A hump with no edge is an emitter if it is much higher than the rest of the floor varies.
    lowest, usual = np.quantile(broad[is_floor], [0.05, 0.5])
    humps = ndimage.label(fine > usual + LEAST_CONTRAST / 8)[0]
    is_high = (fine - broad > max(3 * (usual - lowest), 2 * LEAST_CONTRAST)) & (humps > 0)
    is_floor &= ~np.isin(humps, humps[is_high]) | (fine == fine[is_floor].min())
    floor = np.interp(np.arange(len(level)), np.flatnonzero(is_floor), fine[is_floor])
    # Taking the peaks off has taken the noise's upper half too.
    residual = (level - floor)[is_floor]
    near = residual[np.abs(residual) < LEAST_CONTRAST]
    return 10 ** ((floor + (np.median(near) if near.size else 0)) / 10)


def _without_peaks(level: Array, width: float) -> Array:
    """Cut down whatever is narrower than `width`. Slopes and steps stay as they are."""
    from scipy import ndimage

    size = min(max(int(width * len(level)), 8) | 1, len(level))
    lowest = ndimage.minimum_filter1d(level, size, mode="constant", cval=-np.inf)
    return ndimage.maximum_filter1d(lowest[::-1], size, mode="constant", cval=-np.inf)[::-1]


def _between_edges(level: Array) -> Array:
    """Return where a level lies on an edge, or between edges of which any leads down."""
    from scipy import ndimage

    reach, ends = max(1, round(_EDGE_WIDTH * len(level) / 2)), int(_FILTER_WIDTH * len(level))
    padded = np.pad(level, reach, "edge")
    rise = padded[2 * reach :] - padded[: -2 * reach]
    for (edge,) in ndimage.find_objects(ndimage.label(np.abs(rise) > _EDGE_HEIGHT)[0]):
        if not ends < (edge.start + edge.stop) / 2 < len(level) - ends:
            rise[edge] = 0
    is_edge = np.abs(rise) > _EDGE_HEIGHT
    stretches = ndimage.label(~is_edge)[0]
    tops = np.append(
        stretches[1:][rise[:-1] > _EDGE_HEIGHT], stretches[:-1][rise[1:] < -_EDGE_HEIGHT]
    )
    # With one edge alone, the rest of the band would be raised. That takes a much higher one.
    if np.abs(rise).max() < 3 * _EDGE_HEIGHT:
        tops = np.setdiff1d(tops, stretches[[0, -1]])
    is_raised = is_edge | np.isin(stretches, tops)
    return is_raised & (level > level.min())
