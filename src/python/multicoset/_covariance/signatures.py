"""The covariance of each frame's raw channels, by which bursts are told apart."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._frontend.interface import FrontEnd
from .._sampler.blocks import Block
from .._support.checks import Array

# Signatures outside this range are worked out again in double precision.
_SINGLE_RANGE = (1e-20, 1e30)


def signatures(block: Block, front_end: FrontEnd, frame: int, step: int = 1) -> Array:
    """Return (records, frames, q, q), for every `step`-th frame of so many groups.

    Each covers every sample that its groups use.
    """
    channels = front_end.pattern.channels
    length = front_end.extent(0, frame)[1]
    windows = sliding_window_view(block.array, length, axis=-1)
    windows = windows[..., :: step * frame * front_end.stride, :].swapaxes(-2, -3)
    values = block._replace(array=windows).plain()
    values = np.ascontiguousarray(values, np.result_type(values.dtype, np.float32))
    with np.errstate(all="ignore"):
        sums = values @ values.conj().swapaxes(-1, -2)
        powers = np.einsum("...faa->...", sums).real
        if not ((_SINGLE_RANGE[0] < powers) & (powers < _SINGLE_RANGE[1])).all():
            values = block._replace(array=windows).decoded()
            sums = values @ values.conj().swapaxes(-1, -2)
            block.require_in_range(sums)
    sums = np.multiply(sums, 1 / length, dtype=float if block.is_real else complex)
    return sums.reshape(-1, windows.shape[-3], channels, channels)
