"""From what was observed to a survey's spectra, waterfall and table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _solvers
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.interface import FrontEnd
from .._solvers.adaptive import grid_for
from .._solvers.interface import Posterior, Solution, model_of
from .._support.checks import Array
from .._support.warnings import RecordingWarning, warn
from .._tiles.grids import regridded
from . import occupancy, records
from .emitters import Emitter, Transmission
from .observer import Observation
from .settings import Settings
from .table import Tabulator

# What a long row's mean would hide is shown up to this factor, 10 dB, over the floor.
_VISIBLE = 10


class Findings(NamedTuple):
    solution: Solution
    emitters: list[Emitter]
    transmissions: list[Transmission]
    edges: Array  # of the rows, in seconds
    rows: Array
    guessed: Array
    highest: Array
    occupancy: Array
    tile: tuple[float, float]  # in hertz and seconds


def covariance_of(
    front_end: FrontEnd, seen: Observation, sums: Array, windows: int
) -> SampleCovariance:
    """Return the tiles' own covariance. Bursts make it worth fewer snapshots than it has."""
    powers, shares = seen.rows.sum(axis=1), seen.times[:, 2] / seen.seen
    powers /= powers.max() or 1
    evenness = (shares @ powers) ** 2 / (shares @ powers**2) if powers.any() else 1
    snapshots = max(windows * front_end.snapshots_per_group * evenness, 1)
    samples = round(seen.seen)
    return SampleCovariance(
        front_end, seen.grid.is_real, samples, sums[:, None], [windows], snapshots
    )


def solution_of(seen: Observation, measured: SampleCovariance) -> Solution:
    """Return the tiles' mean as the adaptive solver would give it."""
    front_end, is_real = measured.front_end, measured.is_real
    count = front_end.axis.size
    steps = front_end.bin_positions(is_real)[:, None] + front_end.zoom * model_of(measured).bands[0]
    places = ((steps + count // 2) % count).reshape(*front_end.bin_shape(is_real), -1)
    shares = grid_for(front_end, is_real).share.reshape(places.shape)
    power, alone, error = (
        regridded(seen.grid.spectra(values), count)[places] * shares
        for values in (seen.mean, seen.measured, seen.error)
    )
    error /= np.sqrt(max(seen.grid.count / count / 2, 1))  # two tiles are worth one
    solver = _solvers.choose("adaptive", front_end.pattern)
    return Solution(
        solver, measured, power, True, Posterior(np.minimum(error, power), alone, error)
    )


def findings_of(
    seen: Observation, solution: Solution, tabulator: Tabulator, settings: Settings
) -> Findings:
    if (many := seen.transmissions["count"] > 1).any():
        text = f"only the last {np.sum(~many)} transmissions are listed"
        warn(f"{text}; the earlier ones count in the emitters' totals", RecordingWarning)
    table = tabulator.table(seen, settings.each_false_alarm, _imbalance(solution.measured))
    grid, power = seen.grid, solution.power
    count, edges = len(power), np.append(seen.times[:, 0], seen.times[-1, 1])
    rows, highest = (regridded(grid.spectra(one), count) for one in (seen.rows, seen.highest))
    guessed = grid.spectra(seen.guessed)
    if count != grid.count:
        guessed = regridded(guessed.astype(float), count) > grid.count / count / 2
    if settings.shows_brief and np.median(seen.times[:, 2]) > 1.5 * seen.frame:
        _keep_visible(rows, edges, table.listed, grid.is_real)
    return Findings(
        solution,
        table.emitters,
        table.transmissions,
        tabulator.seconds(edges),
        rows,
        guessed,
        np.maximum(highest, power),
        occupancy.shares(table.listed, count, seen.seen, grid.is_real),
        (tabulator.hertz(1 / grid.count) - tabulator.hertz(0), tabulator.duration(seen.frame)),
    )


def _imbalance(measured: SampleCovariance) -> float:
    """Return the variance of the channels' relative gains, beyond what chance gives."""
    powers = np.einsum("...aa->...a", measured.sums).real
    gains = np.sqrt(powers.reshape(-1, powers.shape[-1]).sum(axis=0))
    if not gains.any():
        return 0.0
    return max(float(np.var(gains / gains.mean())) - 1 / measured.samples, 0.0)


def _keep_visible(rows: Array, edges: Array, found: Array, is_real: bool) -> None:
    """Raise the waterfall where a transmission is too brief for its row."""
    count, places = (
        rows.shape[1],
        np.searchsorted(edges[1:-1], (found["start"] + found["stop"]) / 2),
    )
    floors = found["noise"] / np.maximum(records.widths(found) * count, 1) / (1 + is_real)
    ratios, shares = (
        records.powers(found) / found["noise"],
        found["duration"] / np.diff(edges)[places],
    )
    is_hidden = (found["count"] == 1) & (shares < 0.5) & (ratios * shares < _VISIBLE - 1)
    levels = floors * np.minimum(1 + ratios, _VISIBLE)
    firsts, lasts = (
        np.rint(found[name][is_hidden] * count).astype(int) for name in ("low", "high")
    )
    widths = lasts - firsts + 1
    steps = np.arange(widths.sum()) + np.repeat(firsts + widths - np.cumsum(widths), widths)
    sides = [steps, -steps] if is_real else [steps]
    at = np.repeat(places[is_hidden], widths) * count + (np.array(sides) + count // 2) % count
    np.maximum.at(
        rows,
        np.divmod(at.ravel(), count),
        np.tile(np.repeat(levels[is_hidden], widths), len(sides)),
    )
