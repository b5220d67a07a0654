"""The covariance of each frame's raw channels, by which bursts are told apart."""

from __future__ import annotations

from .. import _core
from .._frontend.interface import FrontEnd
from .._sampler.blocks import Block
from .._support.checks import Array


def signatures(block: Block, front_end: FrontEnd, frame: int, step: int = 1) -> Array:
    """Return (records, frames, q, q), for every `step`-th frame of so many groups.

    Each covers every sample that its groups use.
    """
    length, hop = front_end.extent(0, frame)[1], step * frame * front_end.stride
    means, in_range = _core.frame_covariances(
        block.array, block.rows, block.zero, block.scale, length, hop
    )
    if not in_range:
        block.require_in_range(means)
    return means.reshape(-1, *means.shape[-3:])
