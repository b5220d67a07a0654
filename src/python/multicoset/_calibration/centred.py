"""Preparing a capture for any kind of calibration."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._support.phrases import phrase

FEWEST_SAMPLES = 64


class CentredSamples(NamedTuple):
    """Samples as ``means + scale * values``, where `values` are at most 1 in size."""

    values: Array  # (..., q, N)
    means: Array
    scale: float

    @classmethod
    def of(cls, samples: Array) -> CentredSamples:
        values = samples.astype(complex if samples.dtype.kind == "c" else float)
        means = values.mean(axis=-1).reshape(-1, values.shape[-2]).mean(axis=0)
        values -= means[:, None]
        scale = np.abs(values).max() or 1.0
        values /= scale
        return cls(values, means, scale)

    @property
    def is_real(self) -> bool:
        return self.values.dtype.kind != "c"

    def levels(self) -> Array:
        """Return each channel's rms value."""
        return self.values.std(axis=(*range(self.values.ndim - 2), -1))


def as_one_capture(y: ArrayLike, pattern: Pattern) -> blocks.Block:
    block = blocks.as_block(y, pattern)
    if block.array.ndim != 2:
        raise ValueError(f"calibrate takes one capture, of shape (q, N), got {block.array.shape}")
    return block


def dead_channel(levels: Array) -> int | None:
    return int(levels.argmin()) if levels.min() <= 0.1 * np.median(levels) else None


def require_live(levels: Array) -> None:
    if (dead := dead_channel(levels)) is not None:
        text = (
            "lane {dead} is dead: channel {dead} carries almost no signal; "
            "repair it, or leave it out with {drop_channel}"
        )
        raise ValueError(phrase(text, dead=dead))
