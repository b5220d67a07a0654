"""What every kind of calibration starts from: centred samples, and the channels' converters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.pattern import Pattern
from .._support import checks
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


class Converters:
    """With `cores`, offsets equal modulo that share a converter. Without, each has its own."""

    def __init__(self, pattern: Pattern, cores: int | None) -> None:
        labels = np.arange(pattern.channels)
        if cores is not None:
            cores = checks.integer("cores", cores, 1)
            if pattern.period % cores:
                text = (
                    "{cores=}{n} does not divide the period {L}, so each channel moves from core "
                    "to core; use a period that is a multiple of {n}"
                )
                raise ValueError(phrase(text, n=cores, L=pattern.period))
            if not pattern.is_integer:
                raise ValueError(phrase("{cores} needs offsets that are integers; leave it out"))
            labels = np.array(pattern.offsets) % cores
        self.members = (labels[:, None] == np.unique(labels)).astype(float)  # (q, converters)
        self.count = self.members.shape[1]
        # Multiplying by this gives each channel the mean over its converter's channels.
        self.pooling = self.members / self.members.sum(axis=0) @ self.members.T

    def differences(self) -> Array:
        """Return (q, converters − 1): a basis for faults that average 0 over the channels.

        If the converters' faults are independent and of one variance, so are the coefficients.
        """
        contrasts = np.linalg.svd(np.ones((1, self.count)))[2][1:].T
        basis = self.members @ contrasts
        return basis - basis.mean(axis=0)

    def pooled_errors(self, errors: Array, *, centred: bool = True) -> Array:
        """Return the standard errors of pooled values, less their mean if `centred`."""
        weights = self.pooling - centred * self.pooling.mean(axis=0)
        return np.sqrt(weights**2 @ errors**2)

    def pooled(self, values: Array, errors: Array, *, centred: bool = True) -> tuple[Array, Array]:
        """Return each converter's mean value, and its standard error, for every channel.

        If channels of one converter disagree by more than their errors, the errors grow to match.
        """
        means = self.pooling @ values
        if repeats := len(values) - self.count:
            scatter = np.sum(np.abs(values - means) ** 2) / repeats
            errors = np.sqrt(errors**2 + max(0, scatter - np.mean(errors**2)))
        return means, self.pooled_errors(errors, centred=centred)
