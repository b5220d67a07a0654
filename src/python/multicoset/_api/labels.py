"""The names that a user gives to known bands."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._support import checks
from .._support.phrases import phrase
from .._survey.emitters import Emitter


class Labels:
    """A frequency has the name of the narrowest band that holds it."""

    def __init__(self, given: Any = None) -> None:
        text = "each of {labels} must be (low, high, name), with low under high; got {row!r}"
        bands: list[tuple[float, float, str]] = []
        for row in () if given is None else given if isinstance(given, Iterable) else [given]:
            try:
                low, high, name = row
                low, high = checks.finite("low", low), checks.finite("high", high)
                checks.instance("name", name, str)
            except (TypeError, ValueError):
                raise TypeError(phrase(text, row=row)) from None
            if not (low < high and name):
                raise ValueError(phrase(text, row=row))
            bands.append((low, high, str(name)))
        self._bands = sorted(bands, key=lambda band: band[1] - band[0])

    def at(self, frequency: float) -> str | None:
        return next((name for low, high, name in self._bands if low <= frequency <= high), None)

    def given_to(self, emitters: list[Emitter]) -> list[Emitter]:
        return [replace(emitter, label=self.at(emitter.center)) for emitter in emitters]
