"""A pattern's offsets and lags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._support.checks import Array
from .canvas import (
    pyplot,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_pattern(
    period: int, offsets: Sequence[float], pair_lags: Array, missing: Sequence[int], title: str
) -> Figure:
    figure, (above, below) = pyplot().subplots(
        2, figsize=(9, 4.5), layout="constrained", height_ratios=(1, 2)
    )
    above.vlines(offsets, 0, 1)
    above.plot(offsets, np.ones(len(offsets)), "o", ms=5)
    above.set(xlim=(-0.01 * period, period), ylim=(0, 1.25), yticks=[])
    above.set_xlabel("Offset (Nyquist periods)")
    above.set_title(title)
    lags, counts = np.unique(pair_lags, return_counts=True)
    shown = (lags > 0) & (lags <= period / 2)
    below.vlines(lags[shown], 0, counts[shown], lw=min(4, max(0.5, 300 / period)), label="covered")
    if missing:
        below.plot(
            missing, np.zeros(len(missing)), "x", c="tab:red", clip_on=False, label="missing"
        )
    below.set(xlim=(0, period / 2 + 1), ylim=(0, 1.3 * counts[shown].max(initial=1)))
    below.set(xlabel="Lag (Nyquist periods)", ylabel="Ordered pairs")
    below.locator_params(axis="y", integer=True)
    below.legend(loc="upper right", ncols=2, fontsize="small")
    return figure
