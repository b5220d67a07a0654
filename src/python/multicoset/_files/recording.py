"""A file of samples, opened for streaming."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np

from .. import _checks, _solvers
from .._calibration import Calibration
from .._checks import Array
from .._estimation.estimator import Estimator
from .._estimation.spectrum import Spectrum
from .._filter_bank import FilterBank
from .._patterns.pattern import Pattern
from .._warnings import RecordingWarning, warn
from . import datatypes
from .clipping import ClippingMeter
from .layouts import Arrangement
from .tracks import Capture, Source

# A chunk holds at most this many stored bytes, and this many samples once decoded.
_CHUNK_BYTES = 32 << 20
_CHUNK_SAMPLES = 1 << 19


class Recording:
    """An opened recording, as `read` returns it.

    It has one or more *captures*, which are stretches recorded without a break: the frames of a
    3-D array, or SigMF captures parted by a gap or a change of frequency.

    Attributes
    ----------
    name : str
    description : str
        How the file is being read.
    pattern : Pattern or None
    fs : float or None
        The Nyquist rate or, without a pattern, each stream's rate. None if unknown.
    """

    def __init__(
        self,
        name: str,
        description: str,
        pattern: Pattern | None,
        fs: float | None,
        source: Source,
        captures: Sequence[Capture],
        arrangement: Arrangement,
    ) -> None:
        self.name, self.description, self.pattern, self.fs = name, description, pattern, fs
        self._source, self._captures, self._arrangement = source, captures, arrangement
        self._clipping = ClippingMeter()

    def __repr__(self) -> str:
        return f"<Recording {self.name}: {self.description}>"

    @property
    def channels(self) -> int:
        """The rows of each chunk."""
        return self._arrangement.channels

    @property
    def samples(self) -> int | None:
        """The samples per channel in all captures together, or None for a pipe."""
        lengths = [self._length(capture) for capture in self._captures]
        return None if None in lengths else sum(filter(None, lengths))

    @property
    def center_frequency(self) -> float:
        """The tuning, which is 0 if unknown. Raises ValueError if there are several."""
        tunings = {capture.center_frequency for capture in self._captures}
        if len(tunings) > 1:
            raise ValueError(
                f"{self.name} is tuned to {len(tunings)} frequencies, which must not be averaged; "
                "take each of by_frequency() alone"
            )
        return tunings.pop() or 0.0

    def by_frequency(self) -> list[Recording]:
        """Return one recording for each tuning, in order of first use."""
        groups: dict[float | None, list[Capture]] = {}
        for capture in self._captures:
            groups.setdefault(capture.center_frequency, []).append(capture)
        return [self._with(captures) for captures in groups.values()]

    def captures(self) -> list[Recording]:
        """Return one recording for each capture."""
        return [self._with([capture]) for capture in self._captures]

    def chunks(self, size: int | None = None, start: int = 0) -> Iterator[Array]:
        """Yield one capture as (channels, size) arrays, from sample `start` on."""
        if len(self._captures) > 1:
            raise ValueError(
                f"{self.name} has {len(self._captures)} separate captures; read each of captures()"
            )
        capture, arrangement = self._captures[0], self._arrangement
        steps = arrangement.steps
        size = self._chunk_size() if size is None else _checks.integer("size", size, 1)
        position = self._skipped(capture) + _checks.integer("start", start, 0) * steps
        while True:
            try:
                rows = capture.track.read(position, position + size * steps)
            except (OSError, RuntimeError) as error:
                raise ValueError(f"cannot read {self.name}: it seems damaged ({error})") from error
            count, values = len(rows), arrangement.select(rows)
            samples = arrangement.decode(values)
            self._clipping.add(values.dtype, samples)
            del rows, values
            if samples.size:
                yield samples
            position += count
            if count < size * steps:
                break
        if count % steps and arrangement.kept_steps is None and not self._source.stop.is_set():
            warn(f"the last {count % steps} sample(s) do not fill a period", RecordingWarning)
        self._clipping.report()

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
        """Stream the recording through an `Estimator`, to which `options` go."""
        estimator = self._estimator(self.pattern, options)
        _solvers.choose(solver, sparsity, tolerance, estimator.pattern)
        self._feed(estimator, lambda chunk: chunk)
        return estimator.spectrum(solver, sparsity=sparsity, tolerance=tolerance)

    def _estimator(self, pattern: Pattern | None, options: dict[str, Any]) -> Estimator:
        if pattern is None:
            raise ValueError("estimating needs a pattern; give one to read()")
        options = self._adapted(options)
        if (
            len(self._captures) > 1
            and not options.get("filter_bank")
            and options.get("zoom", 1) == 1
        ):
            lengths = np.array([self._length(capture) for capture in self._captures])
            typical = lengths @ lengths // max(1, lengths.sum())  # the length around most samples
            options["filter_bank"] = FilterBank.for_length(typical)
        return Estimator(
            pattern, self._known_fs(), center_frequency=self.center_frequency, **options
        )

    def _adapted(self, options: dict[str, Any]) -> dict[str, Any]:
        """Scale a calibration's DC offsets as this recording's integers are scaled."""
        calibration, dtype = options.get("calibration"), self._captures[0].track.dtype
        if isinstance(calibration, Calibration) and calibration.dc_units == "counts":
            offsets = np.array(calibration.dc_offsets)
            is_complex = self._arrangement.iq or datatypes.is_complex(dtype)
            scaled = datatypes.rescale(offsets.real, dtype)
            if is_complex:
                scaled = scaled + 1j * datatypes.rescale(offsets.imag, dtype)
            return options | {"calibration": calibration._with(scaled, "scaled")}
        return dict(options)

    def _known_fs(self) -> float:
        if self.fs is None:
            raise ValueError(f"{self.name} does not give its rate; give the Nyquist rate as fs")
        return self.fs

    def _feed(self, estimator: Estimator, prepare: Callable[[Array], Array]) -> None:
        """Give every capture to an estimator, with no filter spanning two."""
        parts = self.captures()
        if len(parts) > 1:
            span = estimator._analyser.span
            usable = [part for part in parts if (part.samples or 0) >= span]
            if not usable:
                raise ValueError(f"too few samples: every capture has under {span} per channel")
            if len(usable) < len(parts):
                short = len(parts) - len(usable)
                warn(f"{short} capture(s) of under {span} samples are left out", RecordingWarning)
            parts = usable
        for number, part in enumerate(parts):
            if number:
                estimator._start_new_record()
            for chunk in part.chunks():
                estimator.update(prepare(chunk))

    def _with(self, captures: list[Capture]) -> Recording:
        part = copy(self)
        part._captures = captures
        return part

    def _skipped(self, capture: Capture) -> int:
        """Return the rows before an interleaved capture's first whole period."""
        interleaved = self._arrangement.kept_steps is None
        return -capture.start % self._arrangement.steps if interleaved else 0

    def _length(self, capture: Capture) -> int | None:
        rows = capture.track.length
        if rows is None:
            return None
        return max(0, rows - self._skipped(capture)) // self._arrangement.steps

    def _chunk_size(self) -> int:
        track = self._captures[0].track
        stored = self._arrangement.steps * track.streams * track.dtype.itemsize
        return max(1, min(_CHUNK_BYTES // stored, _CHUNK_SAMPLES // self.channels))
