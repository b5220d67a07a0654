"""From samples to a list of emitters, with no choices to make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from .._support.storage import PathLike
from .._survey import distributed
from .._survey.emitters import Emitter, Transmission
from .._survey.findings import Findings
from .._survey.settings import Settings
from .._survey.surveyor import Surveyor
from . import survey_rows
from .labels import Labels
from .solving import spectrum_of
from .spectrum import Spectrum, trace_of
from .stages import sample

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

    Printing it gives the table of emitters, which a notebook shows too.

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
        Each frame's power per hertz. In a long record, a row is the mean of several frames, raised
        to 10 dB over the floor where that would hide a listed transmission.
    transmissions : sequence of Transmission
        Every burst, hop and sweep, in the order in which they start.
    guessed : (frames, frequencies) ndarray of bool
        Where more frequencies were strong than the channels can null, so that the waterfall is
        inferred and not measured. It is None in a survey that an earlier release stored.
    occupancy : (frequencies,) ndarray
        The share of the time for which each of the spectrum's frequencies is in use: it lies in
        the band of a listed transmission or steady emitter. The threshold is thus the detector's,
        which `false_alarm` sets and `min_snr` raises. It is None in an earlier release's survey.
    tile : (float, float)
        The resolution with which transmissions were sought: a tile's width in hertz, and its
        length in seconds. It is None in an earlier release's survey.

    See Also
    --------
    survey : Makes one from an array.
    Recording.survey : Makes one from a file.

    Examples
    --------
    >>> pattern = mc.design_pattern(64, channels=16)
    >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
    >>> report = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9)
    >>> [emitter.kind for emitter in report.emitters]
    ['steady']
    >>> print(report.occupancy[np.searchsorted(report.spectrum.frequencies, [-300e6, 300e6])])
    [0. 1.]
    """

    spectrum: Spectrum
    max_hold: MaxHold
    emitters: list[Emitter]
    frame_edges: Array
    waterfall: Array
    transmissions: Sequence[Transmission] = ()
    guessed: Array | None = None
    occupancy: Array | None = None
    tile: tuple[float, float] | None = None

    def __repr__(self) -> str:
        return f"<Survey: {len(self.emitters)} emitters in {len(self.waterfall)} frames>"

    def __str__(self) -> str:
        rows = survey_rows.as_cells(self.emitters, self.spectrum.resolution)
        return "\n".join(survey_rows.as_lines(rows)) if rows else repr(self)

    def _repr_html_(self) -> str | None:
        rows = survey_rows.as_cells(self.emitters, self.spectrum.resolution)
        return survey_rows.as_html(rows) if rows else None

    def table(self) -> Array:
        """Return the emitters as a structured array, which ``pandas.DataFrame`` takes.

        Returns
        -------
        (emitters,) ndarray
            Its fields are the columns that ``multicoset survey -o`` writes: ``emitter``, which
            counts from 1, ``center_hz``, ``low_hz``, ``high_hz``, ``bandwidth_hz``, ``power``,
            ``stderr``, ``power_db``, ``snr_db``, ``duty_cycle``, ``kind``, ``suspect`` and
            ``label``. The last two are empty where the `Emitter` has None.

        Examples
        --------
        >>> pattern = mc.design_pattern(64, channels=16)
        >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
        >>> y = scene.sample(pattern, 8192, seed=0)
        >>> table = mc.survey(y, pattern, 2e9, labels=[(250e6, 350e6, "link")]).table()
        >>> table[["emitter", "kind", "label"]].tolist()
        [(1, 'steady', 'link')]
        """
        return survey_rows.as_array(self.emitters)

    def plot(self, *, title: str | None = None, level_offset: float | None = None) -> Figure:
        """Return a figure of the spectrum with numbered emitters, above the waterfall.

        Parameters
        ----------
        title : str, optional
            Shown as plain text.
        level_offset : float, optional
            In decibels. It is added to every level, to make it dBm.

        Returns
        -------
        matplotlib.figure.Figure
            Its ``savefig`` writes it to a file.

        Raises
        ------
        ImportError
            If matplotlib is not installed.

        See Also
        --------
        save_html : The same picture, as a page in which you can zoom.

        Examples
        --------
        >>> pattern = mc.design_pattern(64, channels=16)
        >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
        >>> report = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9)
        >>> report.plot(title="roof antenna").savefig("survey.png")
        """
        return _plots.plot_surveys([picture_of(self)], title, _checked_offset(level_offset))

    def save_html(
        self, path: PathLike, *, title: str | None = None, level_offset: float | None = None
    ) -> None:
        """Write a web page with the spectrum, the waterfall and the table, in which you can zoom.

        The page is one file, and needs no network.

        Parameters
        ----------
        path : path
            It is replaced only once the page is complete.
        title : str, optional
            Shown as plain text.
        level_offset : float, optional
            In decibels. It is added to every level, to make it dBm.

        Raises
        ------
        ImportError
            If Bokeh is not installed.

        See Also
        --------
        plot : The same picture, as a figure.

        Examples
        --------
        >>> pattern = mc.design_pattern(64, channels=16)
        >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
        >>> report = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9)
        >>> report.save_html("survey.html", title="roof antenna")
        """
        offset = _checked_offset(level_offset)
        heading = _plots.Heading(title, survey_rows.HEADINGS, offset)
        _plots.save_page(path, heading, _plots.PageContents([sheet_of(self, 1, offset)]))


def _checked_offset(level_offset: float | None) -> float | None:
    return None if level_offset is None else checks.finite("level_offset", level_offset)


def sheet_of(found: Survey, first: int, offset: float | None, tunings: int = 1) -> _plots.Sheet:
    """Return one of a page's `tunings`. `first` is the number of its first emitter."""
    rows = survey_rows.as_cells(found.emitters, found.spectrum.resolution, first, offset)
    owners = [one.emitter for one in found.transmissions]
    return _plots.Sheet.of(picture_of(found), rows, owners, tunings)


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
    resolution: float | None = None,
    labels: Sequence[tuple[float, float, str]] | None = None,
) -> Survey:
    """Find what is on the air, how strong it is, and when it is on.

    Parameters
    ----------
    y : (channels, N) array_like
        One record, real or complex, with a row for each of the pattern's offsets. A Dask
        array is surveyed on its workers, a part on each.
    pattern : Pattern
        The pattern with which `y` was sampled.
    fs : float, default 1.0
        The Nyquist rate in hertz, which is the period times each channel's rate.
    center_frequency : float, default 0.0
        The tuning in hertz, which is added to every frequency.
    zoom : int, optional
        The frequencies per subband of the spectrum, the waterfall and the tiles. By default the
        data choose.
    false_alarm : float, default 1e-3
        The probability that noise alone lists any emitter or transmission.
    calibration : Calibration, optional
        The sampler's measured faults, which are corrected.
    full_rate : bool, default False
        Whether `y` is one signal at the Nyquist rate, which the pattern is to sample.
    workers : int, optional
        The number of threads. By default there is one for each core.
    ignore : sequence of (low, high), optional
        Known bands, in hertz. Emitters and transmissions that are centred in one are not listed.
    min_snr : float, optional
        In decibels. Weaker emitters are not listed, and nor are their transmissions.
    resolution : float, optional
        The widest tile wanted, in hertz. It is for when no `zoom` is given.
    labels : sequence of (low, high, name), optional
        Names for known bands, in hertz. An emitter takes that of the narrowest that holds its
        centre.

    Returns
    -------
    Survey
        The mean and max-hold spectra, the emitters, their transmissions and a waterfall.

    Raises
    ------
    ValueError
        If `y` does not suit the pattern, is a batch, is too short, or holds NaN or infinity.

    See Also
    --------
    Recording.survey : The same for a file, which is read piece by piece.
    extract : Recovers an emitter's waveform.
    estimate : Gives the spectrum alone, with a choice of solvers.

    Examples
    --------
    A band 50 MHz wide, with as much power as all the noise:

    >>> pattern = mc.design_pattern(64, channels=16)
    >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
    >>> (emitter,) = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9).emitters
    >>> round(emitter.center / 1e6), round(emitter.power, 1), round(emitter.snr), emitter.duty_cycle
    (300, 1.0, 16, 1.0)
    """
    settings = Settings.checked(zoom, false_alarm, ignore, min_snr, resolution)
    names, threads = Labels(labels), thread_count(workers)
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
    if blocks.is_dask_array(array) and distributed.is_possible(chunked, options, settings):
        lanes = sample(array, pattern) if full_rate else array
        # Dask's own scheduler fills the cores, so each task takes one unless told otherwise.
        found = distributed.survey_on_workers(
            lanes, chunked, options, settings, threads if workers else 1
        )
        return labelled(_report(found, options), names)
    surveyor = Surveyor(
        options, [length], block.is_real if array is None else chunked.is_real, settings
    )
    for piece in pieces:
        surveyor.add(piece, threads)
    return labelled(report_of(surveyor, threads), names)


def report_of(surveyor: Surveyor, workers: int) -> Survey:
    """End a survey."""
    return _report(surveyor.findings(workers), surveyor.options)


def report_so_far(surveyor: Surveyor, workers: int) -> Survey | None:
    found = surveyor.so_far(workers)
    return None if found is None else _report(found, surveyor.options)


def labelled(found: Survey, labels: Labels) -> Survey:
    return replace(found, emitters=labels.given_to(found.emitters))


def _report(found: Findings, options: Options) -> Survey:
    zoom = found.solution.measured.front_end.zoom
    spectrum = spectrum_of(found.solution, replace(options, zoom=zoom))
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
        found.occupancy,
        found.tile,
    )
