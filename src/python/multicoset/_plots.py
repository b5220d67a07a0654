"""Pictures of spectra, spectrograms and patterns."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _storage, _units
from ._checks import Array
from ._runtime import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._estimation.spectrum import Spectrum
    from ._patterns.pattern import Pattern

_DEEPEST_DB = 120  # below the peak
_DENSITY_LABEL = "Power density (dB/Hz)"


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot", "plotting")


def new_axes(ax: Axes | None = None) -> Axes:
    return ax or pyplot().subplots(figsize=(9, 4.5), layout="constrained")[1]


def check_picture_path(path: _storage.PathLike) -> None:
    formats = require("matplotlib.backend_bases", "plot", "plotting").FigureCanvasBase.filetypes
    if Path(path).suffix[1:].lower() not in formats:
        raise ValueError(
            f"cannot tell what format {path} should have; end it in .png, .svg or .pdf"
        )


def save_figure(figure: Any, path: _storage.PathLike) -> None:
    with _storage.atomic_write(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=120)
    pyplot().close(figure)


def plot_spectrum(
    spectrum: Spectrum, ax: Axes | None, holes: Iterable[tuple[float, float]], title: str | None
) -> Axes:
    ax = new_axes(ax)
    density, margin = spectrum.density, 1.96 * spectrum.stderr / spectrum.resolution
    count, centre, fs = len(density), spectrum.center_frequency, spectrum.fs
    # An even count's first subband has a half at each end.
    order = np.arange(count + 1 - count % 2) % count
    edges = (np.arange(len(order) + 1) - count // 2 - 0.5) / count
    edges = centre + fs * np.clip(edges, -0.5, 0.5)
    scale = _frequency_axis(ax.xaxis, edges)

    bottom, top = _decibel_range(density, density + margin)
    level, low, high = (_decibels(density + k * margin, bottom - 1)[order] for k in (0, -1, 1))
    line = ax.stairs(
        level, edges / scale, baseline=None, lw=1.3, label=f"{spectrum.solver} estimate"
    )
    colour = line.get_edgecolor()
    ax.stairs(
        high, edges / scale, baseline=low, fill=True, fc=colour, alpha=0.25, label="95% interval"
    )
    for i, (start, stop) in enumerate(holes):
        label = None if i else "holes"
        ax.axvspan(start / scale, stop / scale, fc="tab:green", alpha=0.12, zorder=0, label=label)
    ax.set(xlim=edges[[0, -1]] / scale, ylim=(bottom, top), ylabel=_DENSITY_LABEL)
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right", ncols=3, fontsize="small")
    _title(ax, title)
    return ax


def plot_waterfall(
    f: ArrayLike, t: ArrayLike, Sxx: ArrayLike, ax: Axes | None = None, *, title: str | None = None
) -> Axes:
    """Draw the result of `spectrogram`, with time running down. Needs matplotlib."""
    frequencies, times = _checks.finite_reals("f", f), _checks.finite_reals("t", t)
    density = _checks.finite_reals("Sxx", Sxx)
    if density.shape != (frequencies.size, times.size) or not density.size:
        raise ValueError(
            f"Sxx must have shape (len(f), len(t)) = ({frequencies.size}, {times.size}), "
            f"got {density.shape}"
        )
    ax = new_axes(ax)
    order = np.argsort(frequencies)
    scale = _frequency_axis(ax.xaxis, frequencies)
    time_scale, prefix = _units.scale_for(times.max())
    bottom, top = _decibel_range(density, density, headroom=0)
    half_step = (times[1] - times[0]) / 2 if len(times) > 1 else times[0]
    half_bin = np.ptp(frequencies) / max(len(frequencies) - 1, 1) / 2 or 0.5
    image = ax.imshow(
        _decibels(density[order].T, bottom),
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
    ax.figure.colorbar(image, ax=ax, label=_DENSITY_LABEL)
    _title(ax, title)
    return ax


def plot_pattern(pattern: Pattern) -> Figure:
    figure, (above, below) = pyplot().subplots(
        2, figsize=(9, 4.5), layout="constrained", height_ratios=(1, 2)
    )
    period = pattern.period
    above.vlines(pattern.offsets, 0, 1)
    above.plot(pattern.offsets, np.ones(pattern.channels), "o", ms=5)
    above.set(xlim=(-0.01 * period, period), ylim=(0, 1.25), yticks=[])
    above.set_xlabel("Offset (Nyquist periods)")
    above.set_title(
        f"{pattern.channels} channels, period {period}: rank {pattern.rank}, "
        f"condition number {pattern.condition_number:.3g}"
    )
    lags, counts = np.unique(pattern._lags, return_counts=True)
    shown = (lags > 0) & (lags <= period / 2)
    below.vlines(lags[shown], 0, counts[shown], lw=min(4, max(0.5, 300 / period)), label="covered")
    if missing := pattern.missing_lags:
        below.plot(
            missing, np.zeros(len(missing)), "x", c="tab:red", clip_on=False, label="missing"
        )
    below.set(xlim=(0, period / 2 + 1), ylim=(0, 1.3 * counts[shown].max(initial=1)))
    below.set(xlabel="Lag (Nyquist periods)", ylabel="Ordered pairs")
    below.locator_params(axis="y", integer=True)
    below.legend(loc="upper right", ncols=2, fontsize="small")
    return figure


def _frequency_axis(axis: Any, frequencies: Array) -> float:
    scale, prefix = _units.scale_for(
        np.clip(100 * np.ptp(frequencies), 1, max(np.abs(frequencies).max(), 1))
    )
    axis.set_label_text(f"Frequency ({prefix}Hz)")
    axis.get_major_formatter().set_useOffset(False)
    return scale


def _decibels(values: Array, lowest: float) -> Array:
    return np.maximum(10 * np.log10(np.maximum(values, np.finfo(float).tiny)), lowest)


def _decibel_range(values: Array, upper: Array, headroom: float = 0.18) -> tuple[float, float]:
    """Return limits that show the floor, without letting a few near-zero values set them."""
    positive = values[values > 0]
    if not positive.size:
        return -10.0, 10.0
    top = 10 * np.log10(upper.max())
    bottom = max(10 * np.log10(np.quantile(positive, 0.02)), top - _DEEPEST_DB)
    span = max(top - bottom, 3)
    return float(bottom - 0.12 * span), float(bottom + (1 + headroom) * span)


def _title(ax: Axes, title: str | None) -> None:
    if title is not None:
        # A file name is text: a dollar sign in it must not start a formula.
        printable = "".join(c if c.isprintable() else "?" for c in title)
        ax.set_title(printable, parse_math=False, usetex=False)
