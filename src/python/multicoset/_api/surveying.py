"""From samples to a list of emitters, with no choices to make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _plots
from .._covariance import lazy
from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.runtime import thread_count
from .._survey.emitters import Emitter, Transmission
from .._survey.surveyor import Settings, Surveyor
from .solving import spectrum_of
from .spectrum import Spectrum, trace_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        Each frame's power per hertz. In a long record, a row is the mean of several frames.
    transmissions : sequence of Transmission
        Every burst, hop and sweep, in the order in which they start.
    guessed : (frames, frequencies) ndarray of bool
        Where more frequencies were strong than the channels can null, so that the waterfall is
        inferred and not measured. It is None in a survey that an earlier release stored.
    """

    spectrum: Spectrum
    max_hold: MaxHold
    emitters: list[Emitter]
    frame_edges: Array
    waterfall: Array
    transmissions: Sequence[Transmission] = ()
    guessed: Array | None = None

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
    boxes = np.reshape([(t.low, t.high, t.start, t.stop) for t in found.transmissions], (-1, 4))
    trace = trace_of(spectrum)
    return _plots.SurveyPicture(trace, *history, bands, spectrum.is_real, boxes, found.guessed)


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
    ignore: Sequence[tuple[float, float]] | None = None,
    min_snr: float | None = None,
) -> Survey:
    """Find what is on the air, how strong it is, and when it is on.

    Parameters
    ----------
    y, pattern, fs, center_frequency, calibration, full_rate, workers
        As for `estimate`, but `y` is one record.
    zoom : int, optional
        By default, the finest that the record's length supports, up to 64.
    false_alarm : float
        The probability that noise alone lists any emitter or transmission.
    ignore : sequence of (low, high), optional
        Known bands, in hertz. Emitters and transmissions that are centred in one are not listed.
    min_snr : float, optional
        In decibels. Weaker emitters are not listed, and nor are their transmissions.

    Returns
    -------
    Survey
        The mean and max-hold spectra, the emitters, their transmissions and a waterfall.

    Examples
    --------
    A band 50 MHz wide, with as much power as all the noise:

    >>> pattern = mc.design_pattern(64, channels=16)
    >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
    >>> (emitter,) = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9).emitters
    >>> round(emitter.center / 1e6), round(emitter.power, 1), round(emitter.snr), emitter.duty_cycle
    (300, 1.0, 16, 1.0)
    """
    settings, threads = Settings.checked(zoom, false_alarm, ignore, min_snr), thread_count(workers)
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
    is_real = block.is_real if array is None else chunked.is_real
    surveyor = Surveyor(options, [length], is_real, settings)
    for piece in pieces:
        surveyor.add(piece, threads)
    return report_of(surveyor, threads)


def report_of(surveyor: Surveyor, workers: int) -> Survey:
    found = surveyor.findings(workers)
    spectrum = spectrum_of(found.solution, surveyor.options)
    max_hold = MaxHold(spectrum.frequencies, found.highest, found.highest / spectrum.resolution)
    waterfall = np.divide(found.rows, spectrum.resolution, out=found.rows)
    return Survey(
        spectrum,
        max_hold,
        found.emitters,
        found.edges,
        waterfall,
        found.transmissions,
        found.guessed,
    )
