"""Windows as functions of continuous time, since a delayed sinc is sampled between the taps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._support import checks
from .._support.checks import Array

Window: TypeAlias = str | tuple[Any, ...] | Callable[[Array], Array]

_TABLE_POINTS = 16385


def continuous_window(window: Window) -> Callable[[Array], Array]:
    """Return the window as a function on -1 to 1."""
    if callable(window):
        return window
    if isinstance(window, tuple) and len(window) == 2 and window[0] in ("kaiser", "zeroed_kaiser"):
        # The step at the ends of Kaiser's window causes far sidelobes, and with them the largest
        # spurs. Lowering it to end at zero gains about 12 dB.
        pedestal = int(window[0] == "zeroed_kaiser")
        check = checks.positive if pedestal else checks.non_negative
        beta = check("the Kaiser window's beta", window[1])
        return lambda u: (np.i0(beta * np.sqrt(1 - u * u)) - pedestal) / (np.i0(beta) - pedestal)

    from scipy.interpolate import CubicSpline
    from scipy.signal import get_window

    try:
        table = get_window(window, _TABLE_POINTS, fftbins=False)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"window must be a function or suit scipy.signal.get_window, got {window!r}: {error}"
        ) from None
    return CubicSpline(np.linspace(-1, 1, _TABLE_POINTS), table)
