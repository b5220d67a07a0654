"""Limits, and checks on arguments. Every message names the argument and its value."""

from __future__ import annotations

import math
import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .phrases import Phrase, option, phrase

Array: TypeAlias = NDArray[Any]

MAX_PERIOD = 1 << 18
MAX_DENSE_PERIOD = 4096  # where an L × L matrix is needed
MAX_CHANNELS = 1024
MAX_TAPS = 1024
MAX_PHASES = 16
MAX_ZOOM = 1 << 16
MAX_FREQUENCIES = 1 << 24  # period × zoom
MAX_COVARIANCE_ENTRIES = 1 << 26  # zoom × channels²
MAX_METADATA_BYTES = 64 << 20
LONGEST_RECORD = 1 << 62  # samples per channel

_FLOATS = (float, np.floating)
_NOT_REAL = (bool, np.complexfloating)


def _about(name: str, complaint: str) -> Phrase:
    return phrase("{name} {complaint}", name=option(name), complaint=complaint)


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` as an int between `low` and `high` inclusive."""
    if isinstance(value, _FLOATS) and float(value).is_integer():
        value = int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(_about(name, f"must be an integer, got {value!r}"))
    number = operator.index(value)
    if number < low:
        raise ValueError(_about(name, f"must be at least {low}, got {number}"))
    if high is not None and number > high:
        raise ValueError(_about(name, f"must be at most {high}, got {number}"))
    return number


def finite(name: str, value: Any) -> float:
    try:
        if isinstance(value, _NOT_REAL):
            raise TypeError
        is_finite = math.isfinite(value)
    except (TypeError, OverflowError):
        raise TypeError(_about(name, f"must be a real number, got {value!r}")) from None
    if not is_finite:
        raise ValueError(_about(name, f"must be finite, got {value}"))
    return float(value)


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(_about(name, f"must be positive, got {value}"))
    return number


def non_negative(name: str, value: Any) -> float:
    number = finite(name, value)
    if number < 0:
        raise ValueError(_about(name, f"must not be negative, got {value}"))
    return number


def probability(name: str, value: Any) -> float:
    number = finite(name, value)
    if not 0 < number < 1:
        raise ValueError(_about(name, f"must lie strictly between 0 and 1, got {value}"))
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(_about(name, f"must be True or False, got {value!r}"))
    return bool(value)


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a multicoset.{kind.__name__}, got {type(value).__name__}")


def numbers(name: str, value: ArrayLike) -> Array:
    """Return `value` as a numeric array, without copying one."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them, or pass the samples between them")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular, with rows of one length") from error
    if array.dtype.kind not in "biufc":
        got = f"dtype {array.dtype}"
        if hasattr(value, "load") and hasattr(value, "chunks"):
            got = f"a {type(value).__name__}; pass the result of its load()"
        raise TypeError(f"{name} must hold real or complex numbers, got {got}")
    return array


def finite_reals(name: str, value: ArrayLike) -> Array:
    """Return `value` as a finite float64 array."""
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {array.dtype}")
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} must be finite, but holds {array[index]} at index {index}")
    return array.astype(np.float64, copy=False)
