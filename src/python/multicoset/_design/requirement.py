"""The channels that a scene needs, from the Cramér–Rao bound."""

from __future__ import annotations

import math
import random

import numpy as np

from .._frontend.filter_bank import FilterBank
from .._sampler.pattern import Pattern
from .._statistics.bounds import expected_stderr
from .._support import checks
from .._support.checks import Array
from .._support.phrases import option, phrase
from .design import design_pattern

_DEFAULT_ERROR = 0.1
_EMITTERS = 4
# The default filters pass a signal this many subbands beyond a subband's edge.
_SPILL = 0.1
# Beyond this, the default filters' own spurs limit what can be seen.
_WIDEST_RANGE_DB = 70
# Placings tried, times the period: one placing of a long period varies little from the next.
_PLACED_SUBBANDS = 2048
_MOST_PLACINGS = 16
# The search for a well-conditioned pattern gains little after this, and is repeated at each count.
_BUDGET = 0.1


class Requirement:
    """A scene of strong emitters on a floor, and the error allowed in any of its subbands."""

    def __init__(
        self,
        fs: float,
        occupancy: float | None,
        dynamic_range_db: float | None,
        duration: float | None,
        relative_error: float | None,
        real: bool,
    ) -> None:
        if occupancy is None or dynamic_range_db is None or duration is None:
            raise ValueError(phrase("a scene needs {occupancy}, {dynamic_range_db} and {duration}"))
        self.fs, self.real = fs, bool(real)
        self.occupancy = _up_to("occupancy", occupancy, 1, "it is a share, and not a percentage")
        why = "beyond that, the filters' spurs hide the floor"
        decibels = _up_to("dynamic_range_db", dynamic_range_db, _WIDEST_RANGE_DB, why)
        self.contrast = 10 ** (decibels / 10)
        self.duration = checks.positive("duration", duration)
        allowed = _DEFAULT_ERROR if relative_error is None else relative_error
        self.relative_error = checks.positive("relative_error", allowed)

    def fewest_channels(self, period: int) -> tuple[Pattern, float]:
        """Return a pattern that meets the error where one channel fewer does not, and its error."""
        if period > checks.MAX_DENSE_PERIOD:
            text = (
                "a scene needs a period of at most {most}, not {L}; "
                "plan a coarser {resolution}, and refine it with zoom"
            )
            raise ValueError(phrase(text, most=checks.MAX_DENSE_PERIOD, L=period))
        self._require_time(period)
        pattern = design_pattern(period)
        if (error := self.error(pattern)) <= self.relative_error:
            return pattern, error
        # Double the channels until they are enough, and then bisect.
        low, most = pattern.channels, min(period, checks.MAX_CHANNELS)
        best: tuple[Pattern, float] | None = None
        while (high := best[0].channels if best else most + 1) > low + 1:
            channels = (low + high) // 2 if best else min(2 * low, most)
            pattern = design_pattern(period, channels=channels, budget=_BUDGET)
            if (error := self.error(pattern)) <= self.relative_error:
                best = pattern, error
            else:
                low = channels
        if best is None:
            text = "{q} channels give an error of {error:.2g}; allow that, or a longer {duration}"
            raise ValueError(phrase(text, q=most, error=error))
        return best

    def error(self, pattern: Pattern) -> float:
        """Return the worst relative error, or a lower bound on it that is already too large."""
        snapshots = self._snapshots(pattern.period)
        if snapshots < 1 or not pattern.is_full_rank or pattern.period > checks.MAX_DENSE_PERIOD:
            return math.inf
        worst = 0.0
        for power in self.placings(pattern.period):
            errors = expected_stderr(pattern, power, snapshots, real=self.real)
            worst = max(worst, float((errors / power).max()))
            if worst > self.relative_error:
                break
        return worst

    def placings(self, period: int) -> list[Array]:
        """Return the subbands' powers, with the emitters in several places, the same each time.

        A subband that an emitter touches or spills into counts as full.
        """
        draw = random.Random(0).random
        span = period / 2 if self.real else period
        filled = self.occupancy * span
        emitters = min(_EMITTERS, math.ceil(filled))
        found = []
        for _ in range(min(_MOST_PLACINGS, max(2, _PLACED_SUBBANDS // period))):
            strong = np.zeros(period, bool)
            for index, gap in enumerate(sorted(draw() * (span - filled) for _ in range(emitters))):
                low, high = (gap + filled * edge / emitters for edge in (index, index + 1))
                bands = np.arange(round(low - _SPILL), round(high + _SPILL) + 1)
                for side in (1, -1) if self.real else (1,):
                    strong[(side * bands + period // 2) % period] = True
            found.append(np.where(strong, self.contrast, 1.0))
        return found

    def _snapshots(self, period: int) -> float:
        samples = min(self.duration * self.fs / period, checks.LONGEST_RECORD)
        return samples - FilterBank.for_length(int(samples)).taps

    def _require_time(self, period: int) -> None:
        """With every sample kept, a subband errs by 1/√N, or by √(2/N) at a real signal's DC."""
        snapshots = max(1, (2 if self.real else 1) / max(self.relative_error, 1e-100) ** 2)
        if self._snapshots(period) < snapshots:
            needed = 1.01 * (snapshots + FilterBank().taps) * period / self.fs  # 1% for rounding
            text = (
                "even with every sample kept, {relative_error=}{error:g} needs "
                "{duration=}{needed:.3g} at this resolution"
            )
            raise ValueError(phrase(text, error=self.relative_error, needed=needed))


def _up_to(name: str, value: float, most: float, why: str) -> float:
    number = checks.non_negative(name, value)
    if number > most:
        text = "{name} must be at most {most}, got {value:g}; {why}"
        raise ValueError(phrase(text, name=option(name), most=most, value=number, why=why))
    return number
