"""Figures, axes and decibel scales, which all pictures share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import storage, units
from .._support.checks import Array
from .._support.runtime import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEEPEST_DB = 120  # below the peak
DENSITY_LABEL = "Power density (dB/Hz)"


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot", "plotting")


def new_axes(ax: Axes | None = None) -> Axes:
    return ax or pyplot().subplots(figsize=(9, 4.5), layout="constrained")[1]


def check_picture_path(path: storage.PathLike) -> None:
    formats = require("matplotlib.backend_bases", "plot", "plotting").FigureCanvasBase.filetypes
    if Path(path).suffix[1:].lower() not in formats:
        raise ValueError(
            f"cannot tell what format {path} should have; end it in .png, .svg or .pdf"
        )


def save_figure(figure: Any, path: storage.PathLike) -> None:
    with storage.atomic_write(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=120)
    pyplot().close(figure)


def frequency_axis(axis: Any, frequencies: Array) -> float:
    scale, prefix = units.scale_for(
        np.clip(100 * np.ptp(frequencies), 1, max(np.abs(frequencies).max(), 1))
    )
    axis.set_label_text(f"Frequency ({prefix}Hz)")
    axis.get_major_formatter().set_useOffset(False)
    return scale


def decibels(values: Array, lowest: float) -> Array:
    return np.maximum(10 * np.log10(np.maximum(values, np.finfo(float).tiny)), lowest)


def decibel_range(values: Array, upper: Array, headroom: float = 0.18) -> tuple[float, float]:
    """Return limits that show the floor, without letting a few near-zero values set them."""
    positive = values[values > 0]
    if not positive.size:
        return -10.0, 10.0
    top = 10 * np.log10(upper.max())
    bottom = max(10 * np.log10(np.quantile(positive, 0.02)), top - _DEEPEST_DB)
    span = max(top - bottom, 3)
    return float(bottom - 0.12 * span), float(bottom + (1 + headroom) * span)


def set_title(ax: Axes, title: str | None) -> None:
    if title is not None:
        # A file name is text: a dollar sign in it must not start a formula.
        printable = "".join(c if c.isprintable() else "?" for c in title)
        ax.set_title(printable, parse_math=False, usetex=False)
