"""A file of samples, opened for streaming."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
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
from .._survey.surveyor import Settings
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
    description : str
        How the file is being read.
    pattern : Pattern or None
    fs : float or None
        The Nyquist rate or, without a pattern, each stream's rate. None if unknown.
    """

    def __init__(self, reader: Reader, sampled: Callable[[Pattern], Reader] | None = None) -> None:
        self._opened, self._sampled = reader, sampled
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
        """The rows of each chunk."""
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
        """Return one recording for each tuning, in order of first use."""
        return self._parts(Reader.by_frequency)

    def captures(self) -> list[Recording]:
        """Return one recording for each capture."""
        return self._parts(Reader.by_capture)

    def chunks(self, size: int | None = None, start: int = 0) -> Iterator[Array]:
        """Yield one capture as (channels, size) arrays, from sample `start` on."""
        return self._reader.chunks(size, start)

    def load(self) -> Array:
        """Return all samples as (channels, N) or, with equal captures, (captures, channels, N)."""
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
        """Return the spectrum, reading in chunks. `options` are those of `Estimator`."""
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
        """Return what ``multicoset survey`` finds. The parameters are those of `multicoset.survey`.

        A recording with no pattern is taken to be at the full rate, and gets the one that the
        command would choose. Of a scan, survey each of `by_frequency`.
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
        """Return the waveform that ``multicoset extract`` writes, with the captures end to end.

        Give a `band`, which comes from every capture that covers it, or an `emitter`. That is one
        of ``survey().emitters`` or its index there, so 0 is the command's ``--emitter 1``, and its
        band is widened for a decoder. The rest is as for `multicoset.extract`.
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
        extraction = recorded_extraction.Extraction(order, calibration, zoom, rate, threads)
        dtype = precision_for(datatypes.decode(np.zeros(1, reader.captures[0].track.dtype)))
        parts = [part.samples.astype(dtype) for part in recorded_extraction.parts_of([extraction])]
        extraction.quality.warn_if_crowded(reader.known_pattern())
        return Waveform(np.concatenate(parts), extraction.rate, extraction.quality.snr)

    def _with_pattern(self) -> Reader:
        if self.pattern is not None or self._sampled is None:
            return self._reader
        reader = self._sampled(pattern := survey_pattern(None))
        lengths = [capture.track.length for capture in reader.source.captures or reader.captures]
        if (
            fitting := survey_pattern(None if None in lengths else sum(filter(None, lengths)))
        ) != pattern:
            reader = self._sampled(fitting)
        return replace(reader, name=self.name, fs=self.fs)

    def _parts(self, split: Callable[[Reader], list[Reader]]) -> list[Recording]:
        def sampled(number: int, pattern: Pattern) -> Reader:
            assert self._sampled is not None
            return split(self._sampled(pattern))[number]

        parts = enumerate(split(self._reader))
        return [Recording(part, self._sampled and partial(sampled, n)) for n, part in parts]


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
        wide as a heading such as "adc[11:0]" says, or else as the longest of them.
    unpack : int, optional
        Each word holds several samples of this many bits, with the oldest in the lowest bits.
    swap_iq : bool
        Exchange I and Q, which mirrors the spectrum.

    Returns
    -------
    Recording

    Warns
    -----
    RecordingWarning
        If the file is cut short or, once it has been read, clipped.
    """
    opened = partial(
        open_recording,
        path,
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
    )
    return Recording(opened(pattern, layout=layout), partial(opened, layout="full-rate"))
