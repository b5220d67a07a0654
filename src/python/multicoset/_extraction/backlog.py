"""The part of a stream that is still needed."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from .._support.checks import Array


class Backlog:
    """Chunks, end to end along their last axis, with zeros before and after. None is copied."""

    def __init__(self, rows: tuple[int, ...], dtype: DTypeLike) -> None:
        self.length = 0  # of all that was ever added
        self._rows, self._dtype = rows, np.dtype(dtype)
        self._chunks: list[tuple[int, Array]] = []

    def add(self, chunk: Array) -> None:
        self._chunks.append((self.length, chunk))
        self.length += chunk.shape[-1]

    def between(self, start: int, stop: int) -> Array:
        """Return samples, and forget those before. They are a copy if they reach past an end."""
        self._chunks = [(at, chunk) for at, chunk in self._chunks if at + chunk.shape[-1] > start]
        parts = [
            chunk[..., max(0, start - at) : stop - at] for at, chunk in self._chunks if at < stop
        ]
        if len(parts) == 1 and parts[0].shape[-1] == stop - start:
            return parts[0].astype(self._dtype, copy=False)
        before, after = min(stop, 0) - start, stop - max(start, self.length)
        ends = [np.zeros((*self._rows, max(0, count)), self._dtype) for count in (before, after)]
        # Interleaved channels stay interleaved, which spares a slow transposition.
        order: Literal["C", "F"] = "F" if parts and parts[0].flags.f_contiguous else "C"
        out = np.empty((*self._rows, stop - start), self._dtype, order)
        return np.concatenate([ends[0], *parts, ends[1]], axis=-1, out=out, casting="unsafe")
