"""The rate that a column of times implies, although they were rounded when printed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn

CLOCK_JITTER_SECONDS = 1e-3  # of the times that recorders stamp
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9, "p": 1e-12, "pico": 1e-12}
_PREFIXES |= dict.fromkeys(["u", "µ", "μ", "micro"], 1e-6)
SECONDS = {
    prefix + unit: factor
    for prefix, factor in _PREFIXES.items()
    for unit in ("s", "sec", "secs", "second", "seconds")
}

# Drifts are in steps. A lost row shifts the later times by one, and a line fit absorbs half.
_MOST_DRIFT = 0.45
_EXACT_DRIFT = 1e-6
_FIT_SLACK = 0.2
# A few long steps mean lost rows, whereas rounding causes them throughout the record.
_FEWEST_ROUNDED_STEPS = 8
_RECORDS_AGREE = 1e-2
_DIGITS = 9


class Timing(NamedTuple):
    """A text file's time or index column."""

    times: Array
    seconds: float | None  # its unit, if known
    origin: str
    breaks: Sequence[int] = ()  # the rows at which a new record starts

    def rate(self, period_rows: int, stated: float | None) -> float | None:
        """Return the rows per second, if the spacing repeats after `period_rows` rows."""
        records = sorted(np.split(self.times, list(self.breaks)), key=len, reverse=True)
        hint = 1 / (stated * self.seconds) if stated and self.seconds else None
        steps = [_step(t, period_rows, hint) for t in records if len(t) >= 2 * period_rows]
        if not steps:
            return None
        if not np.ptp(steps) <= _RECORDS_AGREE * steps[0]:
            warn(
                "the rows' times are not evenly spaced: rows may be missing, or times rounded",
                RecordingWarning,
            )
            return None
        return self.seconds and _rounded(period_rows / (steps[0] * self.seconds), _DIGITS)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _step(times: Array, period_rows: int, hint: float | None) -> float:
    """Return the time that `period_rows` rows take, or NaN if that varies."""
    periods = len(times) // period_rows
    elapsed = times[: periods * period_rows].reshape(periods, period_rows) - times[0]
    ramp = np.arange(periods)
    step = np.polyfit(ramp, elapsed.mean(axis=1), 1)[0]
    if not step > 0:
        return np.nan
    drift = np.ptp(elapsed - step * ramp[:, None], axis=0).max() * period_rows / step
    if period_rows == 1 and drift > _EXACT_DRIFT:
        gaps = np.diff(times)
        odd = np.count_nonzero(np.abs(gaps - np.median(gaps)) > _FIT_SLACK * step)
        if drift < _MOST_DRIFT or odd >= _FEWEST_ROUNDED_STEPS:
            return _step_before_rounding(times, hint) or (step if drift < _MOST_DRIFT else np.nan)
    return step if drift < _MOST_DRIFT else np.nan


def _step_before_rounding(times: Array, hint: float | None) -> float | None:
    """Return the simplest step whose multiples round to these times, if any do."""
    ramp, error = np.arange(len(times)), _last_digit(times) / 2
    fitted = np.polyfit(ramp, times - times[0], 1, w=error.min() / error)[0]
    if not fitted > 0:
        return None

    def fits(step: float, slack: float) -> bool:
        origins = times - step * ramp
        return bool((origins - error).max() - (origins + error).min() <= slack * step)

    simple = [
        step
        for digits in range(1, _DIGITS)
        for step in (_rounded(fitted, digits), 1 / _rounded(1 / fitted, digits))
    ]
    exact = (step for step in [hint, *simple] if step and fits(step, _EXACT_DRIFT))
    return next(exact, fitted if fits(fitted, _FIT_SLACK) else None)


def _last_digit(times: Array) -> Array:
    """Return the place value of each time's last digit, with fixed digits or fixed decimals."""
    sizes = np.abs(times)
    leading = 10 ** np.floor(np.log10(np.maximum(sizes, sizes[sizes > 0].min())) + 1e-12)

    def coarsest(place: Array) -> Array:
        for _ in range(12):
            if np.abs(times / place - np.rint(times / place)).max() < 1e-3:
                break
            place = place / 10
        return place

    return np.maximum(coarsest(leading), coarsest(leading.max()))
