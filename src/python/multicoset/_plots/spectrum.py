"""A spectrum, with its interval and holes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._support.checks import Array
from .canvas import (
    DENSITY_LABEL,
    decibel_range,
    decibels,
    frequency_axis,
    new_axes,
    set_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Trace(NamedTuple):
    """Densities over the band of width `fs`, laid out as `Spectrum.density`."""

    density: Array
    low: Array
    high: Array
    center_frequency: float
    fs: float
    label: str


def plot_spectrum(
    trace: Trace, ax: Axes | None, holes: Iterable[tuple[float, float]], title: str | None
) -> Axes:
    ax = new_axes(ax)
    count, centre, fs = len(trace.density), trace.center_frequency, trace.fs
    # An even count's first subband has a half at each end.
    order = np.arange(count + 1 - count % 2) % count
    edges = (np.arange(len(order) + 1) - count // 2 - 0.5) / count
    edges = centre + fs * np.clip(edges, -0.5, 0.5)
    scale = frequency_axis(ax.xaxis, edges)

    bottom, top = decibel_range(trace.density, trace.high)
    level, low, high = (decibels(values, bottom - 1)[order] for values in trace[:3])
    line = ax.stairs(level, edges / scale, baseline=None, lw=1.3, label=trace.label)
    colour = line.get_edgecolor()
    ax.stairs(
        high, edges / scale, baseline=low, fill=True, fc=colour, alpha=0.25, label="95% interval"
    )
    for i, (start, stop) in enumerate(holes):
        label = None if i else "holes"
        ax.axvspan(start / scale, stop / scale, fc="tab:green", alpha=0.12, zorder=0, label=label)
    ax.set(xlim=edges[[0, -1]] / scale, ylim=(bottom, top), ylabel=DENSITY_LABEL)
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right", ncols=3, fontsize="small")
    set_title(ax, title)
    return ax
