"""What every front end offers.

A front end sees a record as overlapping *groups*: group g is the `span` samples from
``g * stride`` on, and yields one covariance for each of the front end's *bins*. Everything
downstream only adds those up.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._sampler.blocks import Block, require_length
from .._sampler.calibration import Calibration
from .._sampler.lags import signed_bands
from .._sampler.pattern import Pattern
from .._support.axis import FrequencyAxis
from .._support.checks import Array
from .corrections import Corrections
from .filter_bank import FilterBank, Leakage

# Separate sums are kept for this many stretches of the record, if they fit in this many entries.
_STRETCHES = 64
_STRETCH_ENTRIES = 1 << 22
# Enough to tell a converter's counts from scaled samples.
_DECODED_SNAPSHOTS = 256

# Which sum each record's segments are part of, (records, segments), and the number of sums.
Owners = tuple[Array, int]


class FrontEnd(ABC):
    bank: FilterBank | None = None
    zoom = 1  # frequencies to a subband
    span: int
    stride: int
    snapshots_per_group: float  # how many independent snapshots a group is worth
    # A factor that makes that right at a low or odd zoom too. Only "adaptive" applies it, since the
    # other solvers' released results depend on the plain figure.
    snapshot_correction = 1.0
    noise_bandwidth: float  # in steps of frequency, over which a tone's power is spread
    purpose: str  # for messages about a record that is too short
    subband_shift = 0.0  # of the model's subbands from multiples of fs/L, in subbands
    needs_whole_record = False

    def __init__(
        self, pattern: Pattern, calibration: Calibration | None, bins: int, shift: float
    ) -> None:
        self.pattern, self.calibration = pattern, calibration
        self.axis = FrequencyAxis(pattern.period * bins, shift)
        self.corrections = Corrections.of(pattern, calibration)
        self.true_pattern = self.corrections.true_pattern
        fits = _STRETCHES * bins * pattern.channels**2 <= _STRETCH_ENTRIES
        self.stretches = _STRETCHES if fits else 1

    def groups(self, samples: int) -> int:
        return max(0, (samples - self.span) // self.stride + 1)

    def stretches_in(self, groups: int) -> int:
        """Return how many stretches of a whole record should have separate sums."""
        return self.stretches

    def leakage(self, samples: int) -> Leakage | None:
        """Return what a full subband puts into the others, in a record of this length."""
        return None

    def require_groups(self, samples: int) -> int:
        require_length(samples, self.span, self.purpose)
        return self.groups(samples)

    def extent(self, first: int, stop: int) -> tuple[int, int]:
        """Return the range of samples under a range of groups."""
        return first * self.stride, (stop - 1) * self.stride + self.span

    def require_suitable(self, block: Block) -> None:
        if self.calibration is None:
            return
        samples = block.array
        if block.is_encoded:
            some = samples[..., :: block.length // _DECODED_SNAPSHOTS + 1]
            samples = block._replace(array=some).decoded()
        self.calibration._require_suitable(samples)

    def _core_sums(
        self,
        bank: _core.FilterBank | _core.ZoomBank,
        block: Block,
        edges: Sequence[int],
        workers: int,
        owners: Owners | None,
    ) -> Array:
        sums, in_range = bank.covariances(
            block.array,
            edges,
            block.rows,
            self.corrections.dc_offsets,
            workers,
            block.zero,
            block.scale,
            owners,
            self.corrections.wiring,
        )
        if not in_range:
            block.require_in_range(sums)
        return sums

    def entries(self, is_real: bool) -> int:
        """Return how many numbers one group's covariances hold."""
        return math.prod(self.bin_shape(is_real)) * self.pattern.channels**2

    @abstractmethod
    def bin_shape(self, is_real: bool) -> tuple[int, ...]:
        """Return the axis of bins that lies between a record's axes and its covariance, if any."""

    @abstractmethod
    def has_real_covariance(self, is_real: bool) -> bool:
        """Whether samples that are real, or not, give real covariances."""

    @abstractmethod
    def sums(
        self, block: Block, edges: Sequence[int], workers: int, owners: Owners | None = None
    ) -> Array:
        """Add up the covariances between each pair of edges; `block` starts at group edges[0].

        The result has shape (..., *bin_shape, segments, q, q). With `owners`, it has their sums
        in place of the segments.
        """

    @abstractmethod
    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        """Put values of shape (..., *bin_shape, L) in the order of `Spectrum.frequencies`."""

    def bin_positions(self, is_real: bool) -> Array:
        """Return each bin's distance from the centres of the subbands, in steps, less the shift."""
        return np.zeros(1, int)

    def frequency_indices(self, is_real: bool) -> Array:
        """Return where each bin's subbands lie in `Spectrum.frequencies`, with shape (bins, L)."""
        period, count = self.pattern.period, self.pattern.period * self.zoom
        steps = self.bin_positions(is_real)[:, None] + self.zoom * signed_bands(period)
        return (steps + count // 2) % count

    def error_factors(self, is_real: bool) -> Array | float:
        """Return each frequency's standard error over that which its covariance's kind implies."""
        # At 0 and ±fs/2, a real signal's transform is real, with half the degrees of freedom.
        if not is_real or self.has_real_covariance(is_real):
            return 1.0
        return np.where(self.axis.mirrors == np.arange(self.axis.size), math.sqrt(2), 1.0)
