"""Stored number types, and their conversion to floating-point samples."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._support.checks import Array

INT24 = np.dtype("V3")  # little-endian, as WAV files have it

_ALIASES = {"cs8": "ci8", "cs16": "ci16", "cs32": "ci32", "cfile": "cf32"}
_ALIASES |= {"sc8": "ci8", "sc16": "ci16", "fc32": "cf32", "fc64": "cf64"}
# Universal Radio Hacker counts the bits of I and Q together.
_ALIASES |= {"complex16s": "ci8", "complex16u": "cu8", "complex32s": "ci16", "complex32u": "cu16"}
_ALIASES |= {"complex": "cf32"}
_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_SIGMF_NAME = re.compile(r"([rc])(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?")


def from_name(name: str) -> np.dtype[Any] | None:
    """Return the dtype for a SigMF datatype or usual suffix, little-endian unless it says not."""
    match = _SIGMF_NAME.fullmatch(_ALIASES.get(name.lower(), name.lower()))
    if not match:
        return None
    kind, number, order = match.groups()
    prefix, size = ">" if order == "b" else "<", int(number[1:]) // 8
    part = np.dtype(f"{prefix}{number[0]}{size}")
    return part if kind == "r" else complex_of(part)


def complex_of(part: np.dtype[Any]) -> np.dtype[Any]:
    if part.kind == "f":
        return np.dtype(f"{part.str[0]}c{2 * part.itemsize}")
    return np.dtype([("real", part), ("imag", part)])


def part_of(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type of a value's real part. This is the inverse of `complex_of`."""
    return dtype[0] if dtype.names else np.empty(0, dtype).real.dtype


def parse(name: object) -> np.dtype[Any]:
    dtype = from_name(name) if isinstance(name, str) else None
    if dtype is None:
        raise ValueError(
            f"unknown datatype {name!r}; give a SigMF name such as cu8, ci16_le, cf32_le or ri8"
        )
    return dtype


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether it is a number, or a pair of numbers named as MATLAB and h5py name complex ones."""
    if tuple(name.lower() for name in dtype.names or ()) in _PART_NAMES:
        return dtype[0] == dtype[1] and dtype[0].kind in "iuf"
    return dtype.kind in "iufc"


def is_complex(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "c" or dtype.names is not None


def describe(dtype: np.dtype[Any]) -> str:
    part = dtype[0] if dtype.names else dtype
    name = "int24" if part == INT24 else part.name
    order = "big-endian " * (part.byteorder == ">")
    kind = "" if dtype.kind == "c" else "complex " if dtype.names else "real "
    return f"{order}{kind}{name}" + " scaled to ±1" * (full_scale(dtype) is not None)


def full_scale(dtype: np.dtype[Any]) -> int | None:
    """Return the integer that reads as 1. No converter has 64 bits, so those are not scaled."""
    part = part_of(dtype)
    is_scaled = part == INT24 or (part.kind in "iu" and part.itemsize <= 4)
    return 1 << (8 * part.itemsize - 1) if is_scaled else None


def decode(raw: Array) -> Array:
    """Return floating-point samples, with integers scaled as SigMF's reader scales them."""
    if raw.dtype.names:
        part = raw.dtype[0]
        if raw.ndim and raw.dtype == np.dtype([(name, part) for name in raw.dtype.names]):
            return pair_neighbours(decode(np.ascontiguousarray(raw).view(part)))
        real, imag = (decode(raw[name]) for name in raw.dtype.names)
        return pair(real, imag)
    stored, scale = raw.dtype, full_scale(raw.dtype)
    if scale is None:
        return raw.astype(float) if raw.dtype.kind in "iu" else raw
    if raw.dtype == INT24:
        padded = np.zeros((*raw.shape, 4), np.uint8)
        padded[..., 1:] = np.ascontiguousarray(raw)[..., None].view(np.uint8)
        raw = padded.view("<i4")[..., 0] >> 8
    return rescale(raw.astype(np.float32 if scale <= 1 << 23 else np.float64), stored)


def rescale(counts: Array, stored: np.dtype[Any]) -> Array:
    """Scale floating-point counts of a stored type to ±1, in place."""
    if scale := full_scale(stored):
        counts *= 1 / scale
        if part_of(stored).kind == "u":
            counts -= 1
    return counts


def pair(real: Array, imag: Array) -> Array:
    """Join I and Q. Unlike ``real + 1j * imag``, this keeps an infinity from spreading as NaN."""
    values = np.empty_like(real, np.result_type(real.dtype, np.complex64))
    values.real, values.imag = real, imag
    return values


def pair_neighbours(parts: Array) -> Array:
    """Join each two values along the last axis as I and Q. Only a view is copied."""
    dtype = np.result_type(parts.dtype, np.complex64)
    return np.require(parts, np.finfo(dtype).dtype, ["C", "O"]).view(dtype)


def sigmf_name(dtype: np.dtype[Any]) -> str:
    """The inverse of `from_name`."""
    part = part_of(dtype)
    order = {"<": "_le", ">": "_be", "|": ""}[part.str[0]]
    return f"{'c' if is_complex(dtype) else 'r'}{part.kind}{8 * part.itemsize}{order}"
