"""`read`, and the `Recording` that it returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _solvers
from .._design.for_survey import survey_pattern
from .._extraction.extractor import precision_for
from .._io import datatypes
from .._io.reader import Reader
from .._io.reading import open_recording
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.runtime import thread_count
from .._support.storage import PathLike
from .._survey.emitters import Emitter
from .._survey.settings import Settings
from . import feeding, recorded_extraction
from .extraction import Waveform
from .labels import Labels
from .recorded_survey import survey_tunings
from .solving import solve
from .spectrum import Spectrum
from .surveying import Survey, labelled


class Recording:
    """An opened recording, as `read` returns it.

    It has one or more *captures*, which are stretches recorded without a break: the frames of a
    3-D array, an instrument's segments, or what lies between gaps and changes of frequency.

    Attributes
    ----------
    name : str
        The file's name, or the names of several.
    description : str
        How the file is being read.
    pattern : Pattern or None
        The one that was given to `read`.
    fs : float or None
        The Nyquist rate or, without a pattern, each stream's rate. None if unknown.

    Examples
    --------
    >>> np.save("lanes.npy", np.zeros((4, 1000)))
    >>> recording = mc.read("lanes.npy", mc.Pattern(13, [0, 1, 3, 9]), fs=1.3e9)
    >>> recording.channels, recording.samples, recording.center_frequency
    (4, 1000, 0.0)
    """

    def __init__(self, reader: Reader, whole: Reader | None = None) -> None:
        self._opened, self._whole = reader, whole or reader
        self.name, self.description = reader.name, reader.description
        self.pattern, self.fs = reader.pattern, reader.fs

    def __repr__(self) -> str:
        return f"<Recording {self.name}: {self.description}>"

    @property
    def _reader(self) -> Reader:
        # Programs may have assigned to the attributes, such as a rate that the file lacks.
        return replace(self._opened, name=self.name, pattern=self.pattern, fs=self.fs)

    @property
    def channels(self) -> int:
        """The number of channels, which is the number of rows in each chunk."""
        return self._reader.channels

    @property
    def samples(self) -> int | None:
        """The samples per channel in all captures together, or None for a pipe."""
        return self._reader.samples

    @property
    def center_frequency(self) -> float:
        """The tuning, which is 0 if unknown. Raises ValueError if there are several."""
        return self._reader.center_frequency

    def by_frequency(self) -> list[Recording]:
        """Split a scan by its tunings.

        Returns
        -------
        list of Recording
            One for each tuning, in order of first use, with all the captures at that tuning.

        Examples
        --------
        SatDump's file names give the time, the rate and the tuning:

        >>> names = [f"2024-05-01_12-30-0{n}_1000SPS_{137 + n}000000Hz.cf32" for n in (0, 1)]
        >>> for name in names:
        ...     np.zeros(1000, np.complex64).tofile(name)
        >>> [part.center_frequency for part in mc.read(names).by_frequency()]
        [137000000.0, 138000000.0]
        """
        return [Recording(part, self._whole) for part in self._reader.by_frequency()]

    def captures(self) -> list[Recording]:
        """Split the recording at every gap and change of tuning.

        Returns
        -------
        list of Recording
            One for each capture, in order. Each counts time from its own first sample.

        Examples
        --------
        >>> np.save("frames.npy", np.zeros((3, 4, 1000)))
        >>> frames = mc.read("frames.npy", mc.Pattern(13, [0, 1, 3, 9])).captures()
        >>> [frame.samples for frame in frames]
        [1000, 1000, 1000]
        """
        return [Recording(part, self._whole) for part in self._reader.by_capture()]

    def chunks(self, size: int | None = None, start: int = 0) -> Iterator[Array]:
        """Read a recording of one capture piece by piece.

        Parameters
        ----------
        size : int, optional
            The samples per channel in each chunk. The default makes a chunk a few megabytes.
        start : int, default 0
            The samples per channel to skip.

        Returns
        -------
        iterator of (channels, size) ndarray
            Floating-point samples. The last chunk may be shorter.

        Examples
        --------
        >>> np.save("ramp.npy", np.arange(6.0))
        >>> [chunk.tolist() for chunk in mc.read("ramp.npy").chunks(3, start=1)]
        [[[1.0, 2.0, 3.0]], [[4.0, 5.0]]]
        """
        return self._reader.chunks(size, start)

    def load(self) -> Array:
        """Read all the samples into memory.

        Returns
        -------
        (channels, N) or (captures, channels, N) ndarray
            The second shape is that of a recording with several captures.

        Raises
        ------
        ValueError
            If the captures differ in length or in tuning.

        Examples
        --------
        >>> np.array([64, -32, 0, 16], np.int8).tofile("pair.cs8")
        >>> mc.read("pair.cs8").load().tolist()
        [[(0.5-0.25j), 0.125j]]
        """
        _ = self.center_frequency
        records = [[np.array(chunk) for chunk in part.chunks()] for part in self.captures()]
        if not all(records):
            raise ValueError(f"too few samples: {self.name} does not fill one period")
        arrays = [np.concatenate(chunks, axis=-1) for chunks in records]
        if len({array.shape for array in arrays}) > 1:
            raise ValueError(
                f"the captures of {self.name} differ in length; load each of captures()"
            )
        return arrays[0] if len(arrays) == 1 else np.stack(arrays)

    def estimate(
        self,
        solver: str = "nnls",
        *,
        sparsity: int | None = None,
        tolerance: float | None = None,
        **options: Any,
    ) -> Spectrum:
        """Estimate the power spectrum, reading one chunk at a time.

        Parameters
        ----------
        solver : str, default "nnls"
            One of the solvers of `multicoset.estimate`.
        sparsity : int, optional
            As for `multicoset.estimate`.
        tolerance : float, optional
            As for `multicoset.estimate`.
        **options
            Those of `Estimator`, such as `zoom`, `calibration` and `workers`.

        Returns
        -------
        Spectrum
            The mean over all captures, which must share one tuning.

        Examples
        --------
        >>> pattern = mc.Pattern(13, [0, 1, 3, 9])
        >>> np.save("tone.npy", mc.signals.tone(200e6, fs=1.3e9).sample(pattern, 4000, seed=0))
        >>> spectrum = mc.read("tone.npy", pattern, fs=1.3e9).estimate()
        >>> round(spectrum.frequencies[spectrum.power.argmax()] / 1e6)
        200
        """
        reader, workers = self._reader, thread_count(options.pop("workers", None))
        method = _solvers.choose(solver, reader.known_pattern(), sparsity, tolerance)
        accumulator = feeding.accumulator_for(reader, method, **options)
        feeding.feed(reader, accumulator, workers)
        return solve(accumulator.covariance(workers), method, accumulator.options, workers)

    def survey(
        self,
        zoom: int | None = None,
        *,
        false_alarm: float = 1e-3,
        ignore: Sequence[tuple[float, float]] | None = None,
        min_snr: float | None = None,
        calibration: Calibration | None = None,
        workers: int | None = None,
        resolution: float | None = None,
        labels: Sequence[tuple[float, float, str]] | None = None,
    ) -> Survey:
        """List the emitters, as ``multicoset survey`` does.

        A recording with no pattern is taken to be at the full rate, and gets the one that the
        command would choose. For a scan, survey each of `by_frequency`.

        Parameters
        ----------
        zoom : int, optional
            The spectrum's frequencies per subband. By default it suits the record.
        false_alarm : float, default 1e-3
            The probability that noise alone lists any emitter or transmission.
        ignore : sequence of (low, high), optional
            Known bands, in hertz. What is centred in one is not listed.
        min_snr : float, optional
            In decibels. Weaker emitters are not listed, and nor are their transmissions.
        calibration : Calibration, optional
            The sampler's measured faults, which are corrected.
        workers : int, optional
            The number of threads. By default there is one for each core.
        resolution : float, optional
            The widest tile wanted, in hertz. By default the data choose.
        labels : sequence of (low, high, name), optional
            Names for known bands, in hertz. An emitter takes that of the narrowest that holds
            its centre.

        Returns
        -------
        Survey
            Its times count from the start of the whole recording, whatever part was read.

        Examples
        --------
        >>> scene = mc.signals.white(1.0) + mc.signals.band(300e3, 50e3, power=1.0, fs=2e6)
        >>> np.save("band.npy", scene.full_rate(400_000, seed=0))
        >>> found = mc.read("band.npy", fs=2e6, start=0.05).survey()
        >>> round(found.emitters[0].center / 1e4), round(float(found.frame_edges[0]), 3)
        (30, 0.05)
        """
        _, names = self.center_frequency, Labels(labels)
        settings = Settings.checked(zoom, false_alarm, ignore, min_snr, resolution)
        (found,) = survey_tunings(
            self._with_pattern(), settings, calibration, thread_count(workers)
        )
        return labelled(found.survey, names)

    def extract(
        self,
        band: tuple[float, float] | None = None,
        *,
        emitter: Emitter | int | None = None,
        rate: float | None = None,
        zoom: int | None = None,
        calibration: Calibration | None = None,
        workers: int | None = None,
    ) -> Waveform:
        """Recover one band's waveform, as ``multicoset extract`` does.

        Parameters
        ----------
        band : (low, high), optional
            The edges in hertz, tuning included. It is taken from every capture that covers it.
        emitter : Emitter or int, optional
            In place of `band`: one of ``survey().emitters``, or its index there, so 0 is the
            command's ``--emitter 1``. Its band is widened to keep the sidebands for a decoder.
        rate : float, optional
            The output's samples per second, which must be at least the band's width.
        zoom : int, optional
            As for `multicoset.extract`.
        calibration : Calibration, optional
            The sampler's measured faults, which are corrected.
        workers : int, optional
            The number of threads. By default there is one for each core.

        Returns
        -------
        Waveform
            Complex baseband, with the captures end to end.

        Examples
        --------
        >>> scene = mc.signals.white(1e-4) + mc.signals.tone(300e3, power=4.0, fs=2e6)
        >>> np.save("carrier.npy", scene.full_rate(200_000, seed=0))
        >>> samples, rate = mc.read("carrier.npy", fs=2e6).extract((290e3, 310e3), rate=50e3)
        >>> round(float(np.median(np.abs(samples))), 1), rate
        (2.0, 50000.0)
        """
        if (band is None) == (emitter is None):
            raise TypeError("give either band or emitter")
        reader, threads = self._with_pattern(), thread_count(workers)
        if emitter is None:
            order = recorded_extraction.order_for_band(reader, band)
        else:
            if not isinstance(emitter, Emitter):
                index = checks.integer("emitter", emitter, 0)
                if reader.samples is None:
                    raise ValueError("a pipe cannot be surveyed and then read again; give band")
                emitters = self.survey(calibration=calibration, workers=workers).emitters
                if index >= len(emitters):
                    raise ValueError(
                        f"emitter counts from 0, and the survey lists {len(emitters)}: got {index}"
                    )
                emitter = emitters[index]
            order = recorded_extraction.order_for_emitter(reader, emitter, rate)
        extraction = recorded_extraction.Extraction([order], calibration, zoom, rate, threads)
        dtype = precision_for(datatypes.decode(np.zeros(1, reader.captures[0].track.dtype)))
        parts, (quality,) = [], extraction.qualities
        extraction.run(lambda number, capture, samples: parts.append(samples.astype(dtype)))
        quality.warn_if_crowded(reader.known_pattern())
        return Waveform(np.concatenate(parts), extraction.rates[0], quality.snr)

    def _with_pattern(self) -> Reader:
        """Choose the pattern for all tunings together, as the command does."""
        if self.pattern is not None:
            return self._reader
        return self._reader.sampled(survey_pattern(self._whole.samples))


def read(
    path: PathLike | Sequence[PathLike],
    pattern: Pattern | None = None,
    *,
    layout: str | None = None,
    datatype: str | None = None,
    fs: float | None = None,
    center_frequency: float | None = None,
    iq: bool | None = None,
    stream: int | None = None,
    variable: str | Sequence[str] | None = None,
    decimal: str | None = None,
    columns: Sequence[str | int] | None = None,
    hex: str | None = None,
    unpack: int | None = None,
    swap_iq: bool = False,
    start: float = 0.0,
    duration: float | None = None,
) -> Recording:
    """Open a recording: SigMF, raw IQ, WAV, NumPy, MATLAB, HDF5, CSV, and those of docs/files.md.

    Integers of up to 32 bits are scaled to ±1. Binary samples are read only when asked for.

    Parameters
    ----------
    path : path, or several
        "-" is standard input. Several files are one recording if their names or metadata show that
        they follow each other, and else a channel each.
    pattern : Pattern, optional
        With one, the recording gives that pattern's channels. Without, it gives the file's streams.
    layout : {"full-rate", "interleaved", "rows", "columns"}, optional
        Needed only where the file could be read two ways, as a single stream always could.
    datatype : str, optional
        For raw samples whose suffix does not say: a SigMF datatype, such as "ci16_le".
    fs, center_frequency : float, optional
        The Nyquist rate and the tuning, in place of those that follow from the file.
    iq : bool, optional
        Whether real streams pair up as I and Q. By default they do in a two-channel WAV file,
        under headings that say so, and where there are two for each of the pattern's channels.
    stream : int, optional
        Read only this one of the file's streams, counted from 0.
    variable : str or sequence of str, optional
        The array or recording to read, where a file has several. A struct's field is "a.b". Several
        are a stream each.
    decimal : {".", ","}, optional
        The decimal mark of a text file that leaves it in doubt.
    columns : sequence of str or int, optional
        The columns of a text file to read, in this order: headings, or numbers counted from 0.
        The others may hold anything.
    hex : {"signed", "unsigned"}, optional
        Read a text file's samples as hexadecimal words, in two's complement or not. They are as
        wide as a heading such as "adc[11:0]" says, or else as the longest of them. A logic
        analyser's bus is given this sign in whatever radix it was saved.
    unpack : int, optional
        Each word holds several samples of this many bits, with the oldest in the lowest bits.
    swap_iq : bool
        Exchange I and Q, which mirrors the spectrum.
    start : float, default 0
        The seconds of signal to skip. Gaps between captures do not count. Times in the results
        are still those of the whole recording.
    duration : float, optional
        The seconds of signal to read. By default, all that follows `start`.

    Returns
    -------
    Recording
        The whole periods that lie within the chosen time.

    Warns
    -----
    RecordingWarning
        If an option has no effect, or the file is cut short or, once it has been read, clipped.

    Examples
    --------
    Three channels in turn, of which each has one sample a second:

    >>> np.arange(30, dtype="<f4").tofile("stream.rf32_le")
    >>> pattern = mc.Pattern(7, [0, 1, 3])
    >>> mc.read("stream.rf32_le", pattern, layout="interleaved", fs=7, start=2, duration=2).load()
    array([[ 6.,  9.],
           [ 7., 10.],
           [ 8., 11.]], dtype=float32)
    """
    reader = open_recording(
        path,
        pattern,
        layout=layout,
        datatype=datatype,
        fs=fs,
        center_frequency=center_frequency,
        iq=iq,
        stream=stream,
        variable=variable,
        decimal=decimal,
        columns=columns,
        hex=hex,
        unpack=unpack,
        swap_iq=swap_iq,
        start=start,
        duration=duration,
    )
    return Recording(reader)
