"""Calibrating blindly as part of a run: from its first samples, and again as a live one goes on."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from .._calibration import blind
from .._covariance.accumulator import Accumulator
from .._io.reader import Reader
from .._sampler.blocks import Block
from .._sampler.calibration import Calibration
from .._support.checks import Array
from .._survey.surveyor import Surveyor

# A live run calibrates from this many samples per channel, which finds skews to 10⁻⁴ of a period,
# and again as often as this share of its time allows.
_LIVE_SAMPLES = 8192
_CALIBRATING_SHARE = 0.1


def first_calibration(reader: Reader, workers: int | None) -> tuple[Reader, Calibration]:
    """Return a reader that gives the samples used once more, and what they show."""
    samples = _LIVE_SAMPLES if reader.samples is None else blind.MOST_SAMPLES // reader.channels
    reader = reader.read_ahead(samples)
    y = reader.head(samples)
    return reader, blind.calibrate_blindly(y, reader.known_pattern(), workers=workers)


class Recalibrator:
    """Keeps a live run's calibration fresh, and reports each new one."""

    def __init__(self, report: Callable[[Calibration], object]) -> None:
        self._report, self._due = report, time.monotonic()
        self._recent: list[Array] = []

    def add(self, block: Block, sink: Accumulator | Surveyor, workers: int) -> None:
        if (started := time.monotonic()) < self._due:
            return
        self._recent.append(block.between(-_LIVE_SAMPLES).decoded())
        if sum(part.shape[-1] for part in self._recent) < _LIVE_SAMPLES:
            return
        y, self._recent, old = np.hstack(self._recent), [], sink.options.calibration
        if (new := blind.calibrate_blindly(y, sink.options.pattern, old, workers=workers)) != old:
            sink.recalibrate(new, workers)
            self._report(new)
        self._due = started + (time.monotonic() - started) / _CALIBRATING_SHARE
