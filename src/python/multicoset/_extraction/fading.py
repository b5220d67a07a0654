"""Fading a record's ends in and out.

Where a record is cut off, a strong emitter splatters into the band. A fade confines the splatter,
but spoils the band's own signal while it lasts, so its length is chosen for the least error.
"""

from __future__ import annotations

import numpy as np

from .._sampler import lags
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .band import Grid
from .tracking import Scene

_LONGEST_WINDOWS = 4
_SPOILT = 3 / 8  # the mean square of what a raised cosine takes away


def fade(samples: Array, scene: Scene, pattern: Pattern, grid: Grid, is_end: bool) -> None:
    """Fade a part of the record in or out, in place. `pattern` has the true sampling instants."""
    length = _best_length(scene, pattern, grid, samples.shape[-1] // 2)
    if not length:
        return
    times = np.arange(length) + np.array(pattern.offsets)[:, None] / pattern.period
    rising = np.sin(np.pi / 2 * times / length) ** 2
    if is_end:
        samples[:, -length:] *= 1 - rising
    else:
        samples[:, :length] *= rising


def _best_length(scene: Scene, pattern: Pattern, grid: Grid, longest: int) -> int:
    from scipy import fft

    count, subbands = len(scene.spectrum), lags.signed_bands(pattern.period)
    others = fft.ifftshift(scene.spectrum)
    others[grid.steps % count] = 0
    steering = lags.steering(pattern.period, pattern.offsets, subbands)
    gains = np.abs(scene.nulls.weights.T @ steering) ** 2 * grid.shares[:, None]
    aliases = (grid.steps[:, None] + grid.zoom * subbands) % count
    passed = np.bincount(aliases.ravel(), gains.ravel(), count)
    # The power that would reach the output if it moved by each distance.
    reaching = np.abs(fft.irfft(fft.rfft(passed) * fft.rfft(others).conj(), count))[1:]
    distances = np.abs(fft.fftfreq(count, 1 / pattern.period))[1:]

    def error(length: int) -> float:
        cycles = distances * length
        ramp = np.pi / 4 * (np.sinc(cycles - 0.5) + np.sinc(cycles + 0.5))
        splatter = reaching @ (ramp / (2 * np.pi * distances)) ** 2 / grid.zoom
        return splatter + _SPOILT * length * scene.nulls.power

    most = min(longest, _LONGEST_WINDOWS * grid.zoom)
    return min([0, *(1 << power for power in range(most.bit_length()))], key=error)
