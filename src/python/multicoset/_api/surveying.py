"""From samples to a list of emitters, with no choices to make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _plots, _solvers
from .._covariance import lazy
from .._covariance.accumulator import Accumulator
from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._solvers.interface import Solver
from .._support import checks
from .._support.checks import Array
from .._support.runtime import thread_count
from .._survey.emitters import Emitter, find_emitters
from .._survey.timeline import Timeline
from .solving import solve
from .spectrum import Spectrum, trace_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The zoom leaves each frequency at least this many samples per channel, which is 800 windows and an
# error of about 15% in a floor seen through a quarter of the samples.
_SAMPLES_PER_FREQUENCY = 400
# No more frequencies than this can be seen in a picture, and the solve's time grows with them.
_MOST_FREQUENCIES, _MOST_ZOOM = 4096, 64
# With this many samples per channel the zoom has stopped growing, so a pipe need not wait for more.
ENOUGH_TO_CHOOSE = _SAMPLES_PER_FREQUENCY * _MOST_ZOOM
# At most this many frames are kept, in at most this many entries (64 MiB).
_MOST_FRAMES, _FRAME_ENTRIES = 2048, 1 << 22


@dataclass(frozen=True, eq=False)
class MaxHold:
    """The highest `power` of any frame at each of the `frequencies`. As an array, it is `power`."""

    frequencies: Array
    power: Array
    density: Array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.power, dtype)


@dataclass(frozen=True, eq=False)
class Survey:
    """The result of `survey`.

    Attributes
    ----------
    spectrum : Spectrum
        The mean over the whole record.
    max_hold : MaxHold
        With `frequencies`, `power` and `density`, laid out as the spectrum's.
    emitters : list of Emitter
        From the lowest frequency up.
    frame_edges : (frames + 1,) ndarray
        When each frame starts, and the last one ends, in seconds.
    waterfall : (frames, frequencies) ndarray
        Each frame's power per hertz.
    """

    spectrum: Spectrum
    max_hold: MaxHold
    emitters: list[Emitter]
    frame_edges: Array
    waterfall: Array

    def __repr__(self) -> str:
        return f"<Survey: {len(self.emitters)} emitters in {len(self.waterfall)} frames>"

    def plot(self, *, title: str | None = None, level_offset: float | None = None) -> Figure:
        """Return a figure of the spectrum with numbered emitters, above the waterfall.

        `level_offset`, in decibels, is added to every level to make it dBm. Needs matplotlib.
        """
        if level_offset is not None:
            level_offset = checks.finite("level_offset", level_offset)
        return _plots.plot_surveys([picture_of(self)], title, level_offset)


def picture_of(found: Survey) -> _plots.SurveyPicture:
    spectrum, bands = found.spectrum, [(emitter.low, emitter.high) for emitter in found.emitters]
    history = (found.max_hold.density, found.frame_edges, found.waterfall)
    return _plots.SurveyPicture(trace_of(spectrum), *history, bands, spectrum.is_real)


def survey(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    center_frequency: float = 0.0,
    zoom: int | None = None,
    *,
    false_alarm: float = 1e-3,
    calibration: Calibration | None = None,
    full_rate: bool = False,
    workers: int | None = None,
) -> Survey:
    """Find what is on the air, how strong it is, and when it is on.

    Parameters
    ----------
    y, pattern, fs, center_frequency, calibration, full_rate, workers
        As for `estimate`, but `y` is one record.
    zoom : int, optional
        By default, the finest that the record's length supports, up to 64.
    false_alarm : float
        The probability that noise alone lists any emitter.

    Returns
    -------
    Survey
        The mean and max-hold spectra, the emitters and a waterfall.

    Examples
    --------
    A band 50 MHz wide, with as much power as all the noise:

    >>> pattern = mc.design_pattern(64, channels=16)
    >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
    >>> (emitter,) = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9).emitters
    >>> round(emitter.center / 1e6), round(emitter.power, 1), round(emitter.snr), emitter.duty_cycle
    (300, 1.0, 16, 1.0)
    """
    false_alarm, threads = checks.probability("false_alarm", false_alarm), thread_count(workers)
    options = Options(pattern, fs, center_frequency, None, calibration)
    if (array := lazy.unwrapped(y)) is None:
        block = blocks.as_block(y, pattern, full_rate)
        batch_shape, length, pieces = block.array.shape[:-2], block.length, iter([block])
    else:
        chunked = lazy.Chunked(array, pattern, full_rate)
        batch_shape, length = chunked.batch_shape, chunked.length
        pieces = map(blocks.Block, chunked.pieces(()))
    if batch_shape:
        raise ValueError(f"survey takes one record, but y is a batch of shape {batch_shape}")
    surveyor = Surveyor(options, [length], zoom, false_alarm)
    for piece in pieces:
        surveyor.accumulator.add(piece, threads)
    return surveyor.report(threads)


def best_solver(pattern: Pattern) -> Solver:
    is_short = pattern.period <= checks.MAX_DENSE_PERIOD
    return _solvers.choose("adaptive" if is_short else "nnls", pattern)


def best_zoom(pattern: Pattern, lengths: Sequence[int]) -> int:
    """`lengths` are those of the record's captures, and a window must fit in one."""
    supported = min(sum(lengths) // _SAMPLES_PER_FREQUENCY, max(lengths) // 4)
    most = min(supported, _MOST_FREQUENCIES // pattern.period, _MOST_ZOOM)
    return 1 << max(1, most).bit_length() - 1


class Surveyor:
    """A survey under way. Its accumulator's stretches are the frames, which lengthen as it goes."""

    def __init__(
        self, options: Options, lengths: Sequence[int], zoom: int | None, false_alarm: float
    ) -> None:
        self._solver, self._false_alarm = best_solver(options.pattern), false_alarm
        zoom = best_zoom(options.pattern, lengths) if zoom is None else zoom
        options = replace(options, zoom=zoom, bursts=self._solver.separates_bursts)
        options = options.for_records(lengths)
        front_end = options.front_end()
        self._solver.require_suitable(front_end, False)
        entries = max(front_end.entries(False), options.pattern.period * options.zoom)
        frames = max(1, min(_MOST_FRAMES, _FRAME_ENTRIES // entries))
        self.accumulator = Accumulator(options, stretches=frames)

    def report(self, workers: int) -> Survey:
        options, frames = self.accumulator.options, self.accumulator.covariance(workers)
        spectrum = solve(frames.coarsened(), self._solver, options, workers)
        timeline = Timeline(spectrum._solution, frames, workers)
        spectra, edges = timeline.spectra(), frames.edges_in_samples()
        edges = edges * options.pattern.period / options.fs
        emitters = find_emitters(
            spectrum._solution,
            options,
            spectrum.power,
            spectrum._errors,
            timeline,
            spectra,
            edges,
            self._false_alarm,
        )
        # A short last frame is noisier than the others, and would set most of the maxima.
        whole = 2 * np.diff(edges) >= np.median(np.diff(edges))
        highest = np.maximum(spectra[whole].max(axis=0), spectrum.power)
        max_hold = MaxHold(spectrum.frequencies, highest, highest / spectrum.resolution)
        return Survey(spectrum, max_hold, emitters, edges, spectra / spectrum.resolution)
