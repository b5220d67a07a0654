"""Telling which transmissions share a channel, as they arrive."""

from __future__ import annotations

import numpy as np

from .._support import units

# A band is a channel's if their intersection is over this share of their union. That allows a shift
# of half its width, or three times its width.
_LEAST_OVERLAP = 1 / 3
_MOST_CHANNELS = 4096  # Beyond them, the one that has been silent longest is forgotten.
_AVERAGED = 8  # A channel's band is the mean of about this many of its latest transmissions.


class ChannelNames:
    """A channel is named for the centre and the width of its first transmission."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._bands = np.zeros((_MOST_CHANNELS, 2))
        self._counts, self._last_use = np.zeros((2, _MOST_CHANNELS), int)
        self._uses = 0

    def name_for(self, low: float, high: float) -> str:
        lows, highs = self._bands[: len(self._names)].T
        shared = np.minimum(highs, high) - np.maximum(lows, low)
        overlaps = shared / np.maximum(highs - lows + high - low - shared, np.finfo(float).tiny)
        if overlaps.max(initial=0) > _LEAST_OVERLAP:
            name = self._names[overlaps.argmax()]
        else:
            centre = units.frequency((low + high) / 2, high - low or 1)
            name = f"{centre}/{units.engineering(high - low, digits=3)}"
        self.remember(name, low, high)
        return name

    def remember(self, name: str, low: float, high: float) -> None:
        if name not in self._names:
            place = int(self._last_use.argmin())
            self._names[place : place + 1], self._counts[place] = [name], 0
        place, self._uses = self._names.index(name), self._uses + 1
        self._counts[place] = count = min(self._counts[place] + 1, _AVERAGED)
        self._bands[place] += ((low, high) - self._bands[place]) / count
        self._last_use[place] = self._uses
