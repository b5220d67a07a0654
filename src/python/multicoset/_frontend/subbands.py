"""The paper's front end: fractional-delay filters, and one covariance for all subbands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from .. import _core
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._sampler.responses import ShapedPattern
from .._support.checks import Array
from .filter_bank import FilterBank, Leakage
from .interface import FrontEnd, Owners


class SubbandFrontEnd(FrontEnd):
    """The channels are brought onto one time grid, and then correlated."""

    bank: FilterBank
    noise_bandwidth = 1.0

    def __init__(
        self, pattern: Pattern, bank: FilterBank, calibration: Calibration | None, shift: float
    ) -> None:
        super().__init__(pattern, calibration, 1, shift)
        self.bank, self.subband_shift = bank, shift
        self.span, self.stride = bank.span + self.corrections.spread, bank.oversampling[1]
        self.snapshots_per_group = self.stride
        if shift and isinstance(self.true_pattern, ShapedPattern):
            self.true_pattern = self.true_pattern.shifted_down(shift)

    @cached_property
    def _phasors(self) -> Array:
        """The phases by which moving a signal down half a subband multiplies its covariance."""
        instants = np.array(self.true_pattern.offsets)
        return np.exp(-1j * np.pi * (instants[:, None] - instants) / self.pattern.period)

    def bin_shape(self, is_real: bool) -> tuple[int, ...]:
        return ()

    def has_real_covariance(self, is_real: bool) -> bool:
        return is_real and not self.subband_shift

    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        if is_real and self.subband_shift:
            return (by_subband + by_subband[..., self.axis.mirrors]) / 2
        return by_subband

    def leakage(self, samples: int) -> Leakage:
        return self.bank._leakage(samples)


class FilterFrontEnd(SubbandFrontEnd):
    def __init__(
        self, pattern: Pattern, bank: FilterBank, calibration: Calibration | None, shift: float
    ) -> None:
        super().__init__(pattern, bank, calibration, shift)
        self.purpose = f"a filter of {bank.taps} taps"
        taps = bank.coefficients(self.true_pattern) / self.corrections.gains[:, None, None]
        if shift:  # Half a subband is a factor of (−1)ⁿ on the samples, and `_phasors` on R.
            taps = taps * (-1.0) ** np.arange(bank.span)
        self._compiled = _core.FilterBank(taps, self.stride)

    def sums(
        self, block: Block, edges: Sequence[int], workers: int, owners: Owners | None = None
    ) -> Array:
        local = [edge - edges[0] for edge in edges] if edges[0] else edges
        sums = self._core_sums(self._compiled, block, local, workers, owners)
        if self.subband_shift:
            return np.multiply(sums, self._phasors, out=None if block.is_real else sums)
        return sums


@lru_cache(maxsize=8)
def identity_bank(channels: int, target: str) -> _core.FilterBank:
    """Return a bank that passes its input on, so that the core only correlates."""
    return _core.FilterBank(np.ones((channels, 1, 1)), 1)
