"""A file of samples, opened for streaming."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _solvers
from .._io.reader import Reader
from .._io.reading import open_recording
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._support.runtime import thread_count
from .._support.storage import PathLike
from . import feeding
from .solving import solve
from .spectrum import Spectrum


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

    def __init__(self, reader: Reader) -> None:
        self._opened = reader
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
        return [Recording(part) for part in self._reader.by_frequency()]

    def captures(self) -> list[Recording]:
        """Return one recording for each capture."""
        return [Recording(part) for part in self._reader.by_capture()]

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
        for _ in feeding.feed(reader, accumulator, workers):
            pass
        return solve(accumulator.covariance(workers), method, accumulator.options, workers)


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
    variable: str | None = None,
    decimal: str | None = None,
    columns: Sequence[str | int] | None = None,
    hex: str | None = None,
) -> Recording:
    """Open a recording: SigMF, raw IQ, WAV, iq-tar, BLUE, sdriq, NumPy, MATLAB, HDF5 or CSV.

    Integers of up to 32 bits are scaled to ±1. Binary samples are read only when asked for.

    Parameters
    ----------
    path : path, or one path per channel
        "-" is standard input.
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
    variable : str, optional
        The array or recording to read, where a file has several. A struct's field is "a.b".
    decimal : {".", ","}, optional
        The decimal mark of a text file that leaves it in doubt.
    columns : sequence of str or int, optional
        The columns of a text file to read, in this order: headings, or numbers counted from 0.
        The others may hold anything.
    hex : {"signed", "unsigned"}, optional
        Read a text file's samples as hexadecimal words, in two's complement or not. They are as
        wide as a heading such as "adc[11:0]" says, or else as the longest of them.

    Returns
    -------
    Recording

    Warns
    -----
    RecordingWarning
        If the file is cut short or, once it has been read, clipped.
    """
    return Recording(
        open_recording(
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
        )
    )
