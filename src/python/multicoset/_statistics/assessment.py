"""What can be said of a solution's errors, and what stands out from its noise."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._solvers.interface import Posterior, Solution
from .._support.checks import Array
from . import detection, trust
from .uncertainty import standard_errors


def assess(solution: Solution, power: Array, workers: int = 1) -> Assessment:
    if solution.posterior is None:
        return ScatterAssessment(solution, power, workers)
    return PosteriorAssessment(solution, power, solution.posterior)


def normal_quantile(probability: float) -> float:
    from scipy import special

    return float(special.ndtri(probability))


class Assessment(ABC):
    """Arrays are laid out as `Spectrum.power`, and are worked out when first asked for."""

    def __init__(self, solution: Solution, power: Array, workers: int = 1) -> None:
        self._solution, self._measured, self._power = solution, solution.measured, power
        self._workers = workers

    @property
    @abstractmethod
    def stderr(self) -> Array: ...

    @property
    @abstractmethod
    def noise(self) -> Array:
        """The standard error of each frequency's power, with no prior."""

    @property
    @abstractmethod
    def floor(self) -> tuple[Array, Array]:
        """The noise floor and its standard error, each of shape (..., 1)."""

    @abstractmethod
    def interval(self, confidence: float) -> tuple[Array, Array]: ...

    @abstractmethod
    def exceeds(self, level: Array, level_error: Array | float, false_alarm: float) -> Array:
        """Return where the power is significantly above a level."""

    def occupied(self, level: Array, level_error: Array | float, false_alarm: float) -> Array:
        """Return where the power exceeds a level, and what its neighbours leak on top of that."""
        measured = self._measured
        if (leakage := measured.front_end.leakage(measured.samples)) is None:
            return self.exceeds(level, level_error, false_alarm)
        leaked, spread = detection.leaked(
            self._power - level, self.noise, leakage, measured.snapshots, false_alarm
        )
        return self.exceeds(level + leaked, np.hypot(level_error, spread), false_alarm)

    def least(self, false_alarm: float) -> Array:
        """Return a power that each frequency exceeds, but for this probability."""
        return self._power + normal_quantile(false_alarm) * self.stderr

    def _arranged(self, unknowns: Array) -> Array:
        return self._measured.arrange(self._solution.model.power(unknowns))

    def _safe(self, high: Array) -> Array:
        """Where the pattern cannot determine every spectrum, an answer's errors prove nothing."""
        if trust.determines_any(self._measured):
            return high
        return np.maximum(high, self._arranged(trust.ceiling(self._solution)))


class ScatterAssessment(Assessment):
    """From the scatter between stretches of the record, passed through a linearised solver."""

    @cached_property
    def stderr(self) -> Array:
        return self._scatter * (self._student(0.975) / normal_quantile(0.975))

    @cached_property
    def noise(self) -> Array:
        if math.isinf(self._measured.degrees_of_freedom):
            return self._scatter
        gaussian = standard_errors(self._solution, gaussian=True, workers=self._workers)
        return detection.noise_errors(self._scatter, gaussian)

    @cached_property
    def floor(self) -> tuple[Array, Array]:
        measured = self._measured
        return detection.noise_floor(self._free, self.noise, measured.snapshots, measured.is_real)

    def interval(self, confidence: float) -> tuple[Array, Array]:
        margin = self._student((1 + confidence) / 2) * self._scatter
        # A solver that shrinks or zeroes a power has not shown that it is absent.
        high = np.maximum(np.maximum(self._power, self._free), 0) + margin
        return np.maximum(self._power - margin, 0), self._safe(high)

    def exceeds(self, level: Array, level_error: Array | float, false_alarm: float) -> Array:
        measured = self._measured
        factor = detection.threshold(false_alarm, measured.degrees_of_freedom, measured.snapshots)
        return self._power - level > factor * np.hypot(self.noise, level_error)

    @cached_property
    def _scatter(self) -> Array:
        return standard_errors(self._solution, workers=self._workers)

    @cached_property
    def _free(self) -> Array:
        """The powers without clipping at zero, which would form a false cluster there."""
        solver, measured, unknowns = self._solution[:3]
        if not trust.determines_any(measured):
            return self._power
        return self._arranged(solver.unclipped(self._solution.model, unknowns, measured.mean()))

    def _student(self, probability: float) -> float:
        from scipy import special

        return float(special.stdtrit(min(self._measured.degrees_of_freedom, 1e9), probability))


class PosteriorAssessment(Assessment):
    """From a solver with a prior.

    The prior shrinks a narrow emitter most, so the upper bound and the test for one use each
    frequency's unshrunk estimate.
    """

    def __init__(self, solution: Solution, power: Array, posterior: Posterior) -> None:
        super().__init__(solution, power)
        self._posterior = posterior
        # An error grows with its own power at this rate.
        self._growth = 1 / math.sqrt(self._measured.snapshots)

    @cached_property
    def stderr(self) -> Array:
        return self._arranged(self._posterior.spread)

    @cached_property
    def noise(self) -> Array:
        return self._arranged(self._posterior.alone_error)

    @cached_property
    def floor(self) -> tuple[Array, Array]:
        measured = self._measured
        return detection.noise_floor(self._power, self.stderr, measured.snapshots, measured.is_real)

    def interval(self, confidence: float) -> tuple[Array, Array]:
        normal = normal_quantile((1 + confidence) / 2)
        # The error that matters is the one at the bound itself, which is larger.
        growth = normal * self._growth
        room = np.maximum(self._alone - self._power, 0) + normal * self.noise
        high = self._power + room * (1 + growth + growth**2)
        return self._lowered(normal), self._safe(high)

    def least(self, false_alarm: float) -> Array:
        """Take the larger of a normal and a log-normal lower bound.

        A short burst's error is proportional to its power, so only the second is positive. That is
        also positive for noise, and so is lowered by the typical error.
        """
        in_decibels = self._lowered(-normal_quantile(false_alarm))
        typical = np.median(self.noise, axis=-1, keepdims=True)
        return np.maximum(super().least(false_alarm), in_decibels - typical)

    def _lowered(self, errors: float) -> Array:
        power = self._power
        relative = np.divide(self.stderr, power, out=np.zeros_like(power), where=power > 0)
        return power * np.exp(-errors * relative)

    def exceeds(self, level: Array, level_error: Array | float, false_alarm: float) -> Array:
        normal = -normal_quantile(false_alarm)
        at_level = np.maximum(self.noise + (level - self._power) * self._growth, self.noise / 2)
        skewed = normal + self._growth * (normal**2 - 1) / 3  # as a gamma variable is
        alone = self._alone - level > skewed * np.hypot(at_level, level_error)
        # A wide, weak emitter shows only once its frequencies are pooled.
        return alone | (self.least(false_alarm) - level > normal * level_error)

    @cached_property
    def _alone(self) -> Array:
        return self._arranged(self._posterior.alone)
