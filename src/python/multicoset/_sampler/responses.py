"""Channels whose gain changes with frequency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.checks import Array
from .pattern import Pattern

Responses = tuple[tuple[complex, ...], ...]

_SHARED_DB = 1.0  # the most by which the channels' mean response may differ from 1
_MOST_POINTS = 1025
# The likelihood's diagonal loading is this many times the mean square change of a response within
# a subband. Without that, channels at nearly one instant would magnify the change.
_LOADING_FACTOR = 100


def checked_responses(given: ArrayLike | None, channels: int) -> Responses | None:
    if given is None:
        return None
    values = checks.numbers("responses", given).astype(complex)
    if values.ndim != 2 or len(values) != channels or not 2 <= values.shape[1] <= _MOST_POINTS:
        raise ValueError(
            f"responses must have a row of 2 to {_MOST_POINTS} gains for each of {channels} "
            f"channels, got shape {values.shape}"
        )
    checks.finite_reals("responses", np.abs(values))
    shared = np.mean(np.abs(values) ** 2, axis=0)
    if not (abs(10 * np.log10(shared + 1e-30)) <= _SHARED_DB).all():
        raise ValueError(
            "responses must be relative, as a roll-off that all channels share is part of the "
            "signal; divide each column by its mean"
        )
    return None if (values == 1).all() else tuple(map(tuple, values.tolist()))


def response_at(responses: Responses, frequencies: Array) -> Array:
    """Return (q, ...) gains of mean power 1, at frequencies in cycles per Nyquist sample."""
    from scipy.interpolate import CubicSpline

    known = np.linspace(-0.5, 0.5, len(responses[0]))
    values = CubicSpline(known, np.array(responses), axis=1)(np.clip(frequencies, -0.6, 0.6))
    return values / np.sqrt(np.mean(np.abs(values) ** 2, axis=0))


def is_symmetric(responses: Responses) -> bool:
    """Whether they take real signals to real ones."""
    values = np.array(responses)
    return bool(np.abs(values - values[:, ::-1].conj()).max() < 1e-9)


@dataclass(frozen=True, init=False)
class ShapedPattern(Pattern):
    """True sampling instants, with a response for each channel.

    A subband is so narrow that the response at its centre stands for all of it. The columns keep a
    norm of √q, which is all that the solvers assume of them.
    """

    responses: Responses

    def __init__(self, instants: Pattern, responses: Responses) -> None:
        object.__setattr__(self, "responses", responses)
        self._assign(instants.period, instants.offsets)

    @property
    def is_integer(self) -> bool:
        """No shortcut for whole offsets applies."""
        return False

    def shifted_down(self, subbands: float) -> ShapedPattern:
        """Return the pattern for a signal that was moved down by so many subbands."""
        frequencies = np.linspace(-0.5, 0.5, _MOST_POINTS) + subbands / self.period
        return ShapedPattern(self, tuple(map(tuple, response_at(self.responses, frequencies))))

    def _steering(self, bands: Array) -> Array:
        gains = np.moveaxis(response_at(self.responses, bands / self.period), 0, -2)
        return gains * super()._steering(bands)

    def _mismatch(self) -> float:
        steps = np.diff(response_at(self.responses, np.linspace(-0.5, 0.5, self.period + 1)))
        return _LOADING_FACTOR * float(np.mean(np.abs(steps) ** 2)) / 12

    def _gram(self, bands: Array) -> Array:
        columns = self._steering(bands)
        blocks = (np.abs(left.conj().T @ right) ** 2 for left in columns for right in columns)
        return 1 + (sum(blocks, np.zeros(())) / len(bands) ** 2 - self.channels) / 2
