"""The flags that say how a waveform is stored."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Callable

from .._io.quantising import AUTOMATIC
from .terminal import hertz

USUAL_TYPE = "cf32_le"


def add_arguments(add: Callable[..., object]) -> None:
    add(
        "--output-rate",
        type=hertz,
        metavar="HZ",
        help="any that holds the band (default: to suit it)",
    )
    add(
        "--output-type",
        default=USUAL_TYPE,
        metavar="TYPE",
        help=f"cu8, ci16_le, ... (default: {USUAL_TYPE})",
    )
    add(
        "--gain",
        type=_gain,
        metavar="DB",
        help=f"or {AUTOMATIC}, which is the default for integers",
    )


def _gain(text: str) -> float | str:
    with contextlib.suppress(ValueError):
        if text == AUTOMATIC:
            return text
        if abs(decibels := float(text.lower().removesuffix("db"))) <= 1000:
            return decibels
    raise argparse.ArgumentTypeError(
        f"expected decibels within ±1000, or {AUTOMATIC}; got {text!r}"
    )
