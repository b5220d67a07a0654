"""Multi-coset samples, checked against their pattern and never copied."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeGuard, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._support import checks
from .._support.checks import Array
from .pattern import Pattern

_SCAN_VALUES = 1 << 20


class Levels(NamedTuple):
    """The extremes of some integers, and how many lie at or beyond each of two limits."""

    least: int
    greatest: int
    at_low: int
    at_high: int


class Block(NamedTuple):
    """A piece of a record, with shape (..., channels, samples).

    The array may hold a file's numbers as they are stored. Two fields of one type are a real and an
    imaginary part, and each part's value is ``(stored - zero) * scale``. A calibration's DC offsets
    apply to those values.
    """

    array: Array
    rows: Sequence[int] | None = None  # the channels among the array's rows, if not all
    origin: int = 0  # where the block starts in its record, for messages
    zero: float = 0.0
    scale: float = 1.0

    @property
    def length(self) -> int:
        return self.array.shape[-1]

    @property
    def is_real(self) -> bool:
        return self.array.dtype.kind != "c" and not self.array.dtype.names

    @property
    def is_encoded(self) -> bool:
        """Whether NumPy would misread the array as the samples' values."""
        return bool(self.array.dtype.names or self.zero or self.scale != 1)

    @property
    def _part_dtype(self) -> np.dtype[Any]:
        dtype = self.array.dtype
        return dtype[0] if dtype.names else dtype

    @staticmethod
    def joined(blocks: Sequence[Block]) -> Block:
        """Return blocks of one source end to end."""
        if len(blocks) == 1:
            return blocks[0]
        arrays = [block.values() for block in blocks]
        if (dtype := arrays[0].dtype).names:  # NumPy copies whole words much faster than fields
            array = np.concatenate([a.view(f"u{dtype.itemsize}") for a in arrays], -1).view(dtype)
        else:
            array = np.concatenate(arrays, -1)
        return blocks[0]._replace(array=array, rows=None)

    def between(self, start: int, stop: int | None = None) -> Block:
        array = self.array[..., start:stop]
        return Block(array, self.rows, self.origin + start, self.zero, self.scale)

    def values(self) -> Array:
        """Return the channels as they are stored."""
        return self.array if self.rows is None else self.array[..., self.rows, :]

    def decoded(self) -> Array:
        """Return a copy of the channels' values, as float64 or complex128."""
        stored = self.values()
        values = np.empty(stored.shape, float if self.is_real else complex)
        if names := stored.dtype.names:
            values.real, values.imag = stored[names[0]], stored[names[1]]
        else:
            values[...] = stored
        if self.is_encoded:
            parts = values.view(float)
            parts -= self.zero
            parts *= self.scale
        return values

    def plain(self) -> Array:
        """Return the channels' values, in a type that is filtered as the array is."""
        if not self.is_encoded:
            return self.values()
        values = self.decoded()
        is_narrow = self._part_dtype.itemsize <= 2
        return values.astype(np.float32 if self.is_real else np.complex64) if is_narrow else values

    def levels(self, low: int, high: int) -> Levels:
        """Scan the stored parts, which must be integers of at most 32 bits, without the GIL."""
        return Levels(*_core.integer_levels(self.array, self.rows, low, high))

    def require_finite(self, name: str = "the samples") -> None:
        """Raise an error that locates the earliest NaN or infinity, if there is one."""
        if self._part_dtype.kind not in "fc" or not self.array.size:
            return
        step = max(1, _SCAN_VALUES * self.length // self.array.size)
        for start in range(0, self.length, step):
            part = self.between(start, start + step)
            values = part.decoded() if self.is_encoded else part.values()
            if np.isfinite(values).all():
                continue
            index, *record, channel = np.argwhere(np.moveaxis(~np.isfinite(values), -1, 0))[0]
            kind = "NaN" if np.isnan(values[(*record, channel, index)]) else "infinity"
            where = f" of record {list(map(int, record))}" if record else ""
            raise ValueError(
                f"{name} hold {kind} in channel {channel} at index {self.origin + start + index}"
                f"{where}; replace it, or estimate the samples on either side of it"
            )

    def require_in_range(self, sums: Array) -> None:
        """Explain sums of products that are not finite, or that underflowed."""
        self.require_finite()
        if not np.isfinite(sums).all():
            raise ValueError("the samples are too large: their power overflows; scale them down")


def as_block(y: ArrayLike, pattern: Pattern, full_rate: bool = False) -> Block:
    checks.instance("pattern", pattern, Pattern)
    if full_rate:
        return Block(fold(checks.numbers("x", y), pattern), whole_offsets(pattern))
    array = checks.numbers("y", y)
    check_shape(array.shape, pattern)
    return Block(array)


def check_shape(shape: tuple[int, ...], pattern: Pattern) -> None:
    channels = pattern.channels
    if len(shape) >= 2 and shape[-2] == channels:
        return
    if len(shape) < 2:
        cure = "for a full-rate signal, take its samples with multicoset.sample(x, pattern)"
    elif shape[-1] == channels:
        transpose = "y.T" if len(shape) == 2 else "y.swapaxes(-1, -2)"
        cure = f"its transpose would fit, so pass {transpose}"
    else:
        cure = "give one row per offset"
    raise ValueError(
        f"y has shape {shape}, but a pattern of {channels} channels needs "
        f"(..., {channels}, N); {cure}"
    )


def require_length(length: int, needed: int, purpose: str) -> None:
    if length < needed:
        raise ValueError(
            f"too few samples: got {length} per channel, but {purpose} needs at least {needed}"
        )


def whole_offsets(pattern: Pattern) -> Sequence[int]:
    if not pattern.is_integer:
        raise ValueError(
            "a full-rate signal has no samples at offsets that are not integers; "
            "multicoset.signals can simulate them"
        )
    return cast("Sequence[int]", pattern.offsets)


def fold(x: Array, pattern: Pattern) -> Array:
    """View the whole periods of a full-rate signal as (..., period, N)."""
    if x.ndim == 0:
        raise ValueError("x must have a time axis, got a scalar")
    periods = x.shape[-1] // pattern.period
    whole = x[..., : periods * pattern.period]
    return whole.reshape((*x.shape[:-1], periods, pattern.period)).swapaxes(-1, -2)


def is_dask_array(y: object) -> TypeGuard[Any]:
    return type(y) is not np.ndarray and hasattr(y, "to_delayed") and hasattr(y, "chunks")
