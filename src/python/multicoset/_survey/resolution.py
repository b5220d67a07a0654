"""Putting the tiles, which are fine in time, together with a spectrum that is fine in frequency."""

from __future__ import annotations

import numpy as np

from .._solvers.interface import Posterior, Solution
from .._support.checks import Array
from .._tiles.grids import regridded
from .watching import History

# The two count equally where they differ by this many nepers. Further apart, the record's few
# states have failed to describe it, and the tiles are right.
_AGREEMENT = 0.2
# A row shows all of the mean spectrum's detail once it has this share of the mean's power.
_PRESENT = 0.5


def merged(solution: Solution, tiles: Array) -> Solution:
    """Return a solution with the tiles' mean for levels, and its own detail where they agree."""
    power, posterior, front_end = solution.power, solution.posterior, solution.measured.front_end
    if posterior is None or not (power.all() and tiles.all()):
        return solution
    if len(power) <= len(tiles):
        tiles = regridded(tiles, len(power))
    misfit = np.log(_smeared(power, len(tiles)) / tiles)
    share = _interpolated(1 / (1 + (misfit / _AGREEMENT) ** 2), len(power))
    levels = _interpolated(np.log(tiles * len(tiles) / len(power)), len(power))
    ratio = np.exp((1 - share) * (levels - np.log(power)))
    bins = front_end.bin_positions(solution.measured.is_real)
    steps = bins[:, None] + front_end.zoom * solution.model.bands[0] + len(power) // 2
    factors = ratio[steps % len(power)].reshape(solution.unknowns.shape)
    unknowns = solution.unknowns * factors
    alone = posterior.alone + unknowns - solution.unknowns
    errors = Posterior(posterior.spread * factors, alone, posterior.alone_error)
    return solution._replace(unknowns=unknowns, posterior=errors)


def refined(rows: Array, history: History, power: Array) -> Array:
    """Return rows of tiles at the frequencies of the mean spectrum `power`."""
    count, mean = len(power), history.mean
    if count == len(mean):
        return rows
    if count < len(mean):
        mean = regridded(mean, count)
        return regridded(rows, count) * np.divide(power, mean, out=np.ones(count), where=mean > 0)
    nearest = nearest_tiles(len(mean), count)
    scale = len(mean) / count
    relative = np.divide(rows, mean, out=np.zeros_like(rows), where=mean > 0)
    detailed = relative * np.minimum(1, relative / _PRESENT) ** 2
    fine = detailed[..., nearest]
    fine *= power - scale * mean[nearest]
    fine += (scale * rows)[..., nearest]
    return fine


def nearest_tiles(tiles: int, count: int) -> Array:
    """Return the tile that is nearest to each of `count` frequencies."""
    steps = (np.arange(count) - count // 2) * tiles / count
    return (np.floor(steps + 0.5).astype(int) + tiles // 2) % tiles


def _smeared(power: Array, count: int) -> Array:
    """Return the spectrum that a Hann window of `count` samples would see."""
    if count == len(power):
        return power

    def correlation(lag: Array) -> Array:
        turn = 2 * np.pi * lag
        return (1 - lag) * (2 + np.cos(turn)) / 3 + np.sin(turn) / (2 * np.pi)

    lags = np.arange(count)
    by_lag = np.fft.ifft(np.fft.ifftshift(power))[:count] * len(power) / count
    by_lag *= correlation(lags / count) / correlation(lags / len(power))
    smeared = np.fft.fftshift(2 * np.fft.fft(by_lag).real - by_lag[0].real)
    return np.maximum(smeared, power.min())


def _interpolated(values: Array, count: int) -> Array:
    """Return a quantity of each tile at `count` frequencies."""
    places = (np.arange(count) - count // 2) * len(values) / count + len(values) // 2
    return np.interp(places, np.arange(len(values)), values, period=len(values))
