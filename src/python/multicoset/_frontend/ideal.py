"""The front end for short records: delays by one FFT of all the samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._sampler.blocks import Block
from .._support.checks import Array
from .interface import Owners
from .subbands import SubbandFrontEnd, identity_bank

# In a shorter record, the stretches would be too few or too short for their scatter to be a guide.
_SHORTEST_SCATTERED = 128


class IdealFrontEnd(SubbandFrontEnd):
    purpose = "the ideal filter bank"
    needs_whole_record = True

    def stretches_in(self, groups: int) -> int:
        return self.stretches if groups >= _SHORTEST_SCATTERED else 1

    def aligned(self, block: Block, workers: int) -> Array:
        """Return the channels at the same instants, as complex numbers of shape (..., q, N)."""
        fixes, from_zero = self.corrections, bool(self.subband_shift)
        delays = np.array(self.true_pattern.offsets) / self.pattern.period
        z = _core.ideal_delay(
            block, fixes.dc_offsets, fixes.wiring, delays, 1 / fixes.gains, from_zero, workers
        )
        return z.swapaxes(-1, -2)

    def sums(
        self, block: Block, edges: Sequence[int], workers: int, owners: Owners | None = None
    ) -> Array:
        identity = identity_bank(self.pattern.channels, _core.active_target())
        sums, in_range = identity.covariances(
            self.aligned(block, workers), edges, None, None, workers
        )
        if not in_range:
            block.require_in_range(sums)
        if not block.is_real:
            return sums
        # A real signal's bins on the subbands' edges belong half to each side.
        phasors = self._phasors
        return (sums * phasors.conj()).real * phasors if self.subband_shift else sums.real.copy()
