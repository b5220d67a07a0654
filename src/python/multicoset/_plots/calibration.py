"""Each channel's gain, phase and image over frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._support.checks import Array
from .canvas import decibels, frequency_axis, pyplot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_IMAGE_DB = -80
_MOST_LABELS = 20


def plot_calibration(frequencies: Array, gains: Array, images: Array) -> Figure:
    """`gains` is complex, with a row for each channel. An image is the same at every frequency."""
    figure, axes = pyplot().subplots(3, sharex=True, figsize=(9, 7.5), layout="constrained")
    scale = frequency_axis(axes[-1].xaxis, frequencies)
    phases = np.unwrap(np.angle(gains))
    phases -= 2 * np.pi * np.round(phases.mean(axis=1, keepdims=True) / (2 * np.pi))
    curves = {
        "Gain (dB)": 20 * np.log10(np.abs(gains)),
        "Phase (degrees)": np.degrees(phases),
        "Image (dB)": np.outer(
            decibels(np.abs(images) ** 2, _NO_IMAGE_DB), np.ones(len(frequencies))
        ),
    }
    colours = pyplot().get_cmap("tab20")
    for ax, (label, rows) in zip(axes, curves.items(), strict=True):
        for lane, row in enumerate(rows):
            ax.plot(frequencies / scale, row, c=colours(lane % 20), label=f"lane {lane}")
        ax.set(ylabel=label, xlim=frequencies[[0, -1]] / scale)
        ax.grid(alpha=0.3)
    if not images.any():
        axes[-1].set_title("No image was measured", fontsize="medium")
    if len(gains) <= _MOST_LABELS:
        figure.legend(handles=axes[0].lines, loc="outside right upper", fontsize="small")
    return figure
