"""The paper's front end: fractional-delay filters, and one covariance for all subbands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .. import _core
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .filter_bank import FilterBank
from .interface import FrontEnd, Owners


class SubbandFrontEnd(FrontEnd):
    noise_bandwidth = 1.0

    def __init__(self, pattern: Pattern, bank: FilterBank, calibration: Calibration | None) -> None:
        super().__init__(pattern, calibration, 1)
        self.bank = bank
        self.span, self.stride = bank.span + self.corrections.spread, bank.oversampling[1]
        self.snapshots_per_group = self.stride
        self.purpose = f"a filter of {bank.taps} taps"
        taps = bank.coefficients(self.true_pattern) / self.corrections.gains[:, None, None]
        self._compiled = _core.FilterBank(taps, self.stride)

    def bin_shape(self, is_real: bool) -> tuple[int, ...]:
        return ()

    def has_real_covariance(self, is_real: bool) -> bool:
        return is_real

    def sums(
        self, block: Block, edges: Sequence[int], workers: int, owners: Owners | None = None
    ) -> Array:
        local = [edge - edges[0] for edge in edges] if edges[0] else edges
        return self._core_sums(self._compiled, block, local, workers, owners)

    def arrange(self, by_subband: Array, is_real: bool) -> Array:
        return by_subband


@lru_cache(maxsize=8)
def identity_bank(channels: int, target: str) -> _core.FilterBank:
    """Return a bank that passes its input on, so that the core only correlates."""
    return _core.FilterBank(np.ones((channels, 1, 1)), 1)
