"""Numbers with SI prefixes, for people to read and type."""

from __future__ import annotations

import math

_PREFIXES = {"n": -9, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}


def scale_for(value: float) -> tuple[float, str]:
    """Return the power of 1000 that suits a value, and its prefix."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    prefix = min(_PREFIXES, key=lambda name: abs(_PREFIXES[name] - exponent))
    return 10.0 ** _PREFIXES[prefix], prefix


def engineering(value: float, unit: str = "Hz", digits: int = 6) -> str:
    scale, prefix = scale_for(float(f"{value:.{digits}g}"))
    return f"{value / scale:.{digits}g} {prefix}{unit}"


def parse(text: str) -> float:
    """Read "2e9", "2G" or "2.4 MHz". A small m is refused: people type it for mega too."""
    number = text.strip().removesuffix("Hz").strip()
    if number[-1:] in ("k", "M", "G", "T"):
        return float(f"{number[:-1].strip()}e{_PREFIXES[number[-1]]}")
    return float(number)
