"""Spectra over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, units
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


def plot_waterfall(
    f: ArrayLike, t: ArrayLike, Sxx: ArrayLike, ax: Axes | None = None, *, title: str | None = None
) -> Axes:
    """Draw the result of `spectrogram`, with time running down.

    Parameters
    ----------
    f : array_like
        The frequencies, in hertz, in any order.
    t : array_like
        The frames' times, in seconds.
    Sxx : (len(f), len(t)) array_like
        The power per hertz.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    title : str, optional
        Shown above the axes, as plain text.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on. Drawing needs matplotlib.

    Examples
    --------
    >>> pattern = mc.design_pattern(16)
    >>> y = (mc.signals.white() + mc.signals.tone(0.25)).sample(pattern, 8192, seed=0)
    >>> mc.plot_waterfall(*mc.spectrogram(y, pattern)).figure.savefig("waterfall.png")
    """
    frequencies, times = checks.finite_reals("f", f), checks.finite_reals("t", t)
    density = checks.finite_reals("Sxx", Sxx)
    if density.shape != (frequencies.size, times.size) or not density.size:
        raise ValueError(
            f"Sxx must have shape (len(f), len(t)) = ({frequencies.size}, {times.size}), "
            f"got {density.shape}"
        )
    ax = new_axes(ax)
    order = np.argsort(frequencies)
    scale = frequency_axis(ax.xaxis, frequencies)
    time_scale, prefix = units.scale_for(times.max())
    bottom, top = decibel_range(density, density, headroom=0)
    half_step = (times[1] - times[0]) / 2 if len(times) > 1 else times[0]
    half_bin = np.ptp(frequencies) / max(len(frequencies) - 1, 1) / 2 or 0.5
    image = ax.imshow(
        decibels(density[order].T, bottom),
        extent=(
            (frequencies.min() - half_bin) / scale,
            (frequencies.max() + half_bin) / scale,
            (times[-1] + half_step) / time_scale,
            (times[0] - half_step) / time_scale,
        ),
        aspect="auto",
        vmin=bottom,
        vmax=top,
    )
    ax.set_ylabel(f"Time ({prefix}s)")
    ax.figure.colorbar(image, ax=ax, label=DENSITY_LABEL)
    set_title(ax, title)
    return ax
