"""A spectrum with numbered emitters, above a waterfall on the same axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support import units
from .._support.checks import Array
from .canvas import DENSITY_LABEL, decibel_range, decibels, frequency_axis, pyplot, set_title
from .spectrum import Trace, plot_spectrum, steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More rows than the picture has pixels would be dropped, and short bursts with them.
_MOST_ROWS = 400
_LABEL_ROWS = 4
_DIGIT_WIDTH, _BOX_MARGIN = 0.008, 0.002  # as shares of the axis
_CLEAR_BOXES = 200
_GREY = (0.45, 0.45, 0.45, 0.85)
_LEGEND = {"ncols": 5, "fontsize": "small", "frameon": False}


class SurveyPicture(NamedTuple):
    trace: Trace
    max_hold: Array
    edges: Array  # of the frames, in seconds
    density: Array  # (frames, frequencies)
    bands: Sequence[tuple[float, float]]
    upper_side_only: bool
    boxes: Array  # (transmissions, 4): low, high, start and stop
    guessed: Array | None  # as `density`


def plot_surveys(
    pictures: Sequence[SurveyPicture], title: str | None, level_offset: float | None
) -> Figure:
    """Draw each tuning under the one before, with the emitters numbered through all of them."""
    figure, axes = pyplot().subplots(
        2 * len(pictures),
        2,
        figsize=(11, 8 * len(pictures)),
        layout="constrained",
        width_ratios=(50, 1),
        height_ratios=(4, 5) * len(pictures),
    )
    first = 1
    for picture, panel in zip(pictures, axes.reshape(-1, 4), strict=True):
        _draw(picture, panel, first, level_offset)
        first += len(picture.bands)
    set_title(axes[0, 0], title)
    axes[0, 0].title.set(x=0, ha="left")
    return figure


def _number(axes: Any, centres: list[float], first: int) -> None:
    """Put each number in the top row that has room, inside the frame, or else leave it out."""
    (left, right), ends = axes.get_xlim(), [-1.0] * _LABEL_ROWS
    style = {"ha": "center", "va": "top", "color": "tab:purple", "fontsize": 8}
    for number, centre in enumerate(centres, first):
        half = _DIGIT_WIDTH * (len(str(number)) + 0.5) / 2
        x = min(max((centre - left) / (right - left), half), 1 - half)
        if (row := next((i for i, end in enumerate(ends) if end <= x - half), None)) is not None:
            axes.text(x, 0.99 - 0.04 * row, str(number), transform=axes.transAxes, **style)
            ends[row] = x + half


def _veil(axes: Any, frequencies: Array, times: Array, shares: Any) -> None:
    """Grey out what is a guess."""
    from matplotlib.colors import ListedColormap

    hidden = np.ma.masked_less(shares, 0.5)
    axes.pcolormesh(frequencies, times, hidden, cmap=ListedColormap([_GREY]), rasterized=True)
    axes.fill([], [], color=_GREY, label="too crowded to measure")


def _outline(axes: Any, boxes: Array) -> None:
    """Draw each box a little outside its transmission. The more there are, the fainter."""
    if not len(boxes):
        return
    margin = _BOX_MARGIN * np.abs(np.diff([axes.get_xlim(), axes.get_ylim()]))
    low, high, start, stop = (boxes + (margin * [-1, 1]).ravel()).T
    gap = np.full(len(boxes), np.nan)
    x = np.ravel([low, high, high, low, low, gap], "F")
    y = np.ravel([start, start, stop, stop, start, gap], "F")
    alpha = float(np.clip(_CLEAR_BOXES / len(boxes), 0.2, 1))
    axes.plot(
        x,
        y,
        color="tab:red",
        lw=0.6,
        alpha=alpha,
        label="transmissions",
        scalex=False,
        scaley=False,
    )


def _draw(picture: SurveyPicture, axes: Array, first: int, level_offset: float | None) -> None:
    (above, corner, below, side), trace = axes, picture.trace
    corner.axis("off")
    below.sharex(above)
    gain = 10 ** ((level_offset or 0) / 10)
    label = DENSITY_LABEL if level_offset is None else DENSITY_LABEL.replace("dB", "dBm")
    scaled: dict[str, Any] = {name: gain * getattr(trace, name) for name in trace._fields[:4]}
    trace = trace._replace(**scaled)
    plot_spectrum(trace._replace(label="mean"), above, [], None)
    starts = np.arange(0, len(picture.density), -(-len(picture.density) // _MOST_ROWS))
    durations = np.diff(picture.edges)
    rows = np.add.reduceat(picture.density * durations[:, None], starts)
    rows *= gain / np.add.reduceat(durations, starts)[:, None]
    curves = (trace.density, gain * picture.max_hold, *rows)
    edges, (mean, highest, *image) = steps(trace.center_frequency, trace.fs, *curves)
    scale = frequency_axis(below.xaxis, edges)

    bottom, top = above.get_ylim()[0], decibel_range(trace.density, highest, headroom=0.2)[1]
    held = decibels(highest, bottom)
    above.stairs(held, edges / scale, baseline=None, ec="tab:red", lw=0.6, label="max hold")
    for low, high in picture.bands:
        above.axvspan(low / scale, high / scale, fc="tab:purple", alpha=0.1, zorder=0)
    above.set(ylim=(bottom, top), ylabel=label, xlabel="")
    above.tick_params(labelbottom=False)
    above.legend(loc="lower right", bbox_to_anchor=(1, 1), **_LEGEND)
    if picture.upper_side_only:
        above.set_xlim(left=trace.center_frequency / scale)
    _number(above, [(low + high) / 2 / scale for low, high in picture.bands], first)

    time_scale, prefix = units.scale_for(picture.edges[-1])
    times = np.append(picture.edges[starts], picture.edges[-1]) / time_scale
    darkest, brightest = decibel_range(mean, np.array(image), headroom=0)
    mesh = below.pcolormesh(
        edges / scale,
        times,
        decibels(np.array(image), darkest),
        vmin=darkest,
        vmax=brightest,
        rasterized=True,
    )
    below.set(ylim=(times[-1], times[0]), ylabel=f"Time ({prefix}s)")
    if picture.guessed is not None and picture.guessed.any():
        shares = np.add.reduceat(picture.guessed * durations[:, None], starts)
        shares /= np.add.reduceat(durations, starts)[:, None]
        _veil(below, edges / scale, times, steps(trace.center_frequency, trace.fs, *shares)[1])
    _outline(below, picture.boxes / [scale, scale, time_scale, time_scale])
    if below.get_legend_handles_labels()[0]:
        below.legend(loc="lower right", bbox_to_anchor=(1, 1), **_LEGEND)
    below.figure.colorbar(mesh, cax=side, label=label)
