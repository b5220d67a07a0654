"""Numbers with SI prefixes, for people to read and type."""

from __future__ import annotations

import math

_PREFIXES = {"n": -9, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_NEAR_ZERO = 0.01  # of a resolution


def scale_for(value: float) -> tuple[float, str]:
    """Return the power of 1000 that suits a value, and its prefix."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    prefix = min(_PREFIXES, key=lambda name: abs(_PREFIXES[name] - exponent))
    return 10.0 ** _PREFIXES[prefix], prefix


def engineering(value: float, unit: str = "Hz", digits: int = 6) -> str:
    scale, prefix = scale_for(float(f"{value:.{digits}g}"))
    if unit == "s" and scale > 1:
        scale, prefix, digits = 1, "", max(digits, len(f"{abs(value):.0f}"))
    return f"{value / scale:.{digits}g} {prefix}{unit}"


def frequency(value: float, resolution: float) -> str:
    """Use enough digits to tell apart frequencies at this resolution."""
    if abs(value) < _NEAR_ZERO * resolution:  # or a line at DC would be at "14 mHz"
        value = 0.0
    return engineering(value, digits=3 + round(math.log10(1 + abs(value) / resolution)))


def level(power: float, offset: float | None = None) -> str:
    """With an offset, the level is in the user's dBm."""
    if not power > 0:
        return "none"
    return f"{10 * math.log10(power) + (offset or 0):.1f} {'dB' if offset is None else 'dBm'}"


def percent(share: float) -> str:
    """Round neither a small share to 0%, nor one with a gap to 100%."""
    if 0.99 < share < 1:
        return f"{min(share, 0.999):.1%}"
    if 0 < share < 1e-4:
        return "<0.01%"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def parse(text: str) -> float:
    """Read "2e9", "2G" or "2.4 MHz". A small m is refused: people type it for mega too."""
    number = text.strip().removesuffix("Hz").strip()
    if number[-1:] in ("k", "M", "G", "T"):
        return float(f"{number[:-1].strip()}e{_PREFIXES[number[-1]]}")
    return float(number)
