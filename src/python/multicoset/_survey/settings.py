"""The choices of a survey, and the zooms that follow from them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .. import _solvers
from .._frontend.options import Options
from .._sampler.pattern import Pattern
from .._solvers.adaptive import largest_zoom
from .._solvers.interface import Solver
from .._support import checks
from .._support.phrases import phrase
from .._support.units import engineering
from .table import Selection


class Settings(NamedTuple):
    zoom: int | None = None
    false_alarm: float = 1e-3
    selection: Selection = Selection()
    resolution: float | None = None
    shows_brief: bool = True  # whether the waterfall is raised where its rows' means hide a burst

    @classmethod
    def checked(
        cls,
        zoom: int | None,
        false_alarm: float,
        ignore: Any,
        min_snr: float | None,
        resolution: float | None = None,
        shows_brief: bool = True,
    ) -> Settings:
        return cls(
            zoom,
            checks.probability("false_alarm", false_alarm),
            Selection.checked(ignore, min_snr),
            None if resolution is None else checks.positive("resolution", resolution),
            shows_brief,
        )

    @property
    def each_false_alarm(self) -> float:
        """The transmissions and the faint steady signals share the false alarms."""
        return self.false_alarm / 2

    def given_zoom(self, options: Options, longest: int) -> int | None:
        """Return the zoom that was asked for, if any. `longest` is the longest capture's length."""
        if self.zoom is not None or self.resolution is None:
            return self.zoom
        period, channels = options.pattern.period, options.pattern.channels
        most = min(largest_zoom(period), checks.MAX_ZOOM, checks.MAX_FREQUENCIES // period)
        most = min(most, checks.MAX_COVARIANCE_ENTRIES // channels**2, max(longest, 4))
        most, subband = 1 << max(most, 1).bit_length() - 1, options.fs / period
        if self.resolution < subband / most:
            text = "{resolution} must be at least {least} for this pattern and record, got {given}"
            least, given = (
                engineering(hertz) for hertz in (1.01 * subband / most, self.resolution)
            )
            raise ValueError(phrase(text, least=least, given=given))
        return min(most, 1 << max(2, math.ceil(math.log2(subband / self.resolution) - 1e-9)))


def best_solver(pattern: Pattern) -> Solver:
    is_short = pattern.period <= checks.MAX_DENSE_PERIOD
    return _solvers.choose("adaptive" if is_short else "nnls", pattern)
