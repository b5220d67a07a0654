"""Where each part of a calibration is applied.

Whole samples of delay shift a channel as it is read, and its phase and image are undone there too.
The rest of its delay and its gain go into the filters or windows. Its response goes into the model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._sampler.responses import ShapedPattern
from .._support.checks import Array


class Wiring(NamedTuple):
    """The fields of the core's Wiring (see src/cpp/spectral/samples.hpp)."""

    shifts: list[int]
    direct: list[complex]
    mirrored: list[complex]


class Corrections(NamedTuple):
    true_pattern: Pattern  # the instants within a period, and the responses
    wired_pattern: Pattern  # the same without small skews, which complete a rank only in theory
    gains: Array
    dc_offsets: tuple[complex, ...] | None = None
    wiring: Wiring | None = None
    lead: int = 0  # the samples by which the shifted channels start later than the record
    spread: int = 0  # the samples that shifting takes from the record's length

    @classmethod
    def of(cls, pattern: Pattern, calibration: Calibration | None) -> Corrections:
        if calibration is None:
            return cls(pattern, pattern, np.ones(pattern.channels))
        skews, gains, period = (
            np.array(calibration.skews),
            np.array(calibration.gains),
            pattern.period,
        )
        is_large = np.abs(skews) > 1
        ahead = (is_large * ((pattern.offsets + skews + 0.5) // period)).astype(int)
        skews = skews - ahead * period
        true_pattern = pattern._displaced(skews.tolist())
        if calibration.responses:
            true_pattern = ShapedPattern(true_pattern, calibration.responses)
        moves = np.round(skews) * is_large.any()
        lead = int(max(0, ahead.max()))
        mixing: tuple[list[complex], list[complex]] = [], []
        if calibration.images or np.iscomplexobj(gains):
            images = np.array(calibration.images or 0 * gains, complex)
            direct = np.exp(-1j * np.angle(gains)) / (1 - np.abs(images) ** 2)
            mixing, gains = (direct.tolist(), (-images * direct).tolist()), np.abs(gains)
        shifts = lead - ahead
        return cls(
            true_pattern,
            pattern._displaced(moves.tolist()) if moves.any() else pattern,
            gains,
            calibration.dc_offsets if any(calibration.dc_offsets) else None,
            Wiring(shifts.tolist(), *mixing) if shifts.any() or mixing[0] else None,
            lead,
            int(shifts.max()),
        )
