"""A spectrum, with its interval and holes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support.axis import FrequencyAxis
from .._support.checks import Array
from .canvas import DENSITY_LABEL, decibel_range, decibels, frequency_axis, new_axes, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More steps than this cannot be seen, and would take minutes to draw.
_MOST_STEPS = 8192


class Trace(NamedTuple):
    """Densities over the band of width `fs`, laid out as `Spectrum.density`."""

    density: Array
    low: Array
    high: Array
    limit: Array  # the weakest density that the data could tell from nothing
    center_frequency: float
    fs: float
    label: str
    has_prior: bool = False  # which supplied the densities that lie under the limit
    shift: float = 0.0  # as in FrequencyAxis


def plot_spectrum(
    trace: Trace, ax: Axes | None, holes: Iterable[tuple[float, float]], title: str | None
) -> Axes:
    ax = new_axes(ax)
    edges, (density, low, high, limit) = steps(
        trace.center_frequency, trace.fs, *trace[:4], shift=trace.shift
    )
    scale = frequency_axis(ax.xaxis, edges)
    edges = edges / scale
    bottom, top = decibel_range(trace.density, trace.high)
    if (typical := np.median(limit)) > 0:  # The limit belongs in the picture, if it is near.
        bottom = min(bottom, max(10 * np.log10(typical) - 1, bottom - 0.3 * (top - bottom)))
    level, low, high = (decibels(values, bottom - 1) for values in (density, low, high))

    line = ax.stairs(level, edges, baseline=None, lw=1.3, label=trace.label)
    colour = line.get_edgecolor()
    inferred = trace.has_prior & (density < limit)
    for shown, shade, label in (
        (~inferred, colour, "95% interval"),
        (inferred, "tab:orange", "inferred from neighbours"),
    ):
        if shown.any():
            upper = np.where(shown, high, low)
            ax.stairs(upper, edges, baseline=low, fill=True, fc=shade, alpha=0.25, label=label)
    middles = (edges[:-1] + edges[1:]) / 2
    ax.plot(middles, decibels(limit, bottom - 1), ":", c="0.35", lw=1, label="detection limit")
    if spans := [(start / scale, (stop - start) / scale) for start, stop in holes]:
        style: dict[str, Any] = {"fc": "tab:green", "alpha": 0.12, "zorder": 0, "label": "holes"}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
    ax.set(xlim=edges[[0, -1]], ylim=(bottom, top), ylabel=DENSITY_LABEL)
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right", ncols=5, fontsize="small")
    set_title(ax, title)
    return ax


def steps(
    centre: float, fs: float, *curves: Array, shift: float = 0.0
) -> tuple[Array, list[Array]]:
    """Return the steps' edges in hertz, and each curve's heights. Merged steps keep their peak."""
    count = len(curves[0])
    edges, order = FrequencyAxis(count, shift).tiling()
    starts = np.arange(0, len(order), -(-count // _MOST_STEPS))
    heights = [np.maximum.reduceat(curve[order], starts) for curve in curves]
    return centre + fs * np.append(edges[starts], edges[-1]), heights
