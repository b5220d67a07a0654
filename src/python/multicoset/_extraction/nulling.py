"""The weights that pass one band, and null whatever aliases onto it.

With the spectrum P known, a bin's covariance is ``R = A diag(P) Aᴴ``, and the Wiener filter for the
frequency whose column is `a` is ``P aᴴ R⁻¹``. Its gain, ``P aᴴ R⁻¹ a``, falls to q/L where there is
only noise, so a burst too weak or brief to show in P would come out too small. The filter is
therefore scaled to a gain of 1, which leaves each frequency's SNR as it was.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._frontend.interface import FrontEnd
from .._sampler import lags
from .._support.checks import Array
from .band import SMOOTHED_STEPS, Grid

# The noise floor is this quantile of the spectrum. It is low so that a crowded band still has one.
_FLOOR_QUANTILE = 0.05
# White power added to the spectrum, as a share of its mean. It keeps R invertible.
_LOADING = 1e-11
# The Wiener filter is scaled up by at most this many times L/q. Beyond that, a frequency is swamped
# by others, and a gain of 1 would only fill the output with them.
_MOST_SCALING = 2
# A band is crowded if others add this many times the noise that L/q accounts for, and leave less
# than this SNR.
_CROWDED_LOSS, _CLEAN_SNR = 4, 16


class Nulls(NamedTuple):
    """The answer to one spectrum."""

    weights: Array  # (q, steps), for channels that have been delayed onto one time grid
    inverses: Array  # R⁻¹ in each bin that is in use
    power: float  # in the band
    error: float  # the power of the noise and interference in the output
    is_crowded: bool


class Designer:
    """Turns spectra into `Nulls` for one band."""

    def __init__(self, front_end: FrontEnd, is_real: bool, grid: Grid) -> None:
        pattern, zoom = front_end.true_pattern, grid.zoom
        self._folding, self._shares = pattern.period / pattern.channels, grid.shares
        self._count, self._wraps = pattern.period * zoom, pattern.is_integer
        self._steps = steps = grid.steps

        # A real signal has only half the bins. The other steps take their mirror images' weights.
        positions = front_end.bin_positions(is_real)
        self._mirrored = steps % zoom >= len(positions)
        solved = np.where(self._mirrored, -steps, steps)
        self.bins, self._bin_of = np.unique(solved % zoom, return_inverse=True)
        subbands = (solved - positions[solved % zoom]) // zoom
        self._wanted = lags.steering(pattern.period, pattern.offsets, subbands)

        # Off the Nyquist grid, what leaks beyond ±fs/2 has columns of its own.
        reach = pattern.period // 2 + 1
        columns = lags.signed_bands(pattern.period if self._wraps else 2 * reach + 1)
        self._steering = lags.steering(pattern.period, pattern.offsets, columns)
        self._aliases = positions[self.bins, None] + zoom * columns

    def nulls(self, spectrum: Array) -> Nulls:
        """`spectrum` is laid out as `Spectrum.power`."""
        unit = max(float(spectrum.mean()), 1e-280)
        spectrum = spectrum / unit + _LOADING
        floor = float(np.quantile(spectrum, _FLOOR_QUANTILE))
        spectrum = np.maximum(spectrum, floor)
        weighted = self._steering * self._at(self._aliases, spectrum)[:, None, :]
        inverses = np.linalg.inv(weighted @ self._steering.conj().T)

        beams = np.einsum("sab,bs->as", inverses[self._bin_of], self._wanted) * self._wanted.conj()
        response, power = beams.sum(axis=0).real, self._at(self._steps, spectrum)
        gains = np.minimum(1, _MOST_SCALING * self._folding * power * response)
        weights = np.where(self._mirrored, beams, beams.conj()) * (gains / response)

        errors = np.maximum(1 / response - power, 0) + floor
        in_band, error, least = (
            float(self._shares @ values) for values in (power, errors, floor * (power > 0))
        )
        is_crowded = error > max(_CROWDED_LOSS * self._folding * least, in_band / _CLEAN_SNR)
        passed = float(self._shares @ (gains**2 * errors))
        return Nulls(weights, inverses / unit, in_band * unit, passed * unit, is_crowded)

    def _at(self, steps: Array, spectrum: Array) -> Array:
        power = spectrum[(steps + self._count // 2) % self._count]
        return power * (self._wraps or np.abs(steps) <= self._count / 2 + SMOOTHED_STEPS)
