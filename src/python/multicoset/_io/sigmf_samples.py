"""Writing complex baseband, as a SigMF recording or as bare samples."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support import storage
from .._support.checks import Array
from . import dates
from .quantising import Quantiser, peak_of
from .results import STANDARD_OUTPUT
from .streams.sigmf import DATA, META, SPECIFICATION

_EXTENSION = {"name": "multicoset", "version": "1.0.0", "optional": True}
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# On a full disk, this many bytes of samples are discarded to make room for the metadata.
_METADATA_ROOM = 1 << 14
_COPIED_BYTES = 1 << 22


def files_of(path: storage.PathLike) -> tuple[str, str]:
    """Return the metadata's and the samples' file, given either."""
    if Path(path).suffix not in (META, DATA):
        raise ValueError(f"cannot tell what format {path} should have; end it in {META}")
    return str(Path(path).with_suffix(META)), str(Path(path).with_suffix(DATA))


class SampleWriter:
    """Writes samples as they arrive. Until the gain is known, a temporary file holds them."""

    def __init__(self, stream: IO[bytes], quantiser: Quantiser) -> None:
        self.count = 0
        self.captures: dict[object, tuple[int, datetime | None]] = {}  # each one's start and time
        self.notes: list[dict[str, Any]] = []  # annotations, which follow those of the captures
        self._stream, self._quantiser, self._peak = stream, quantiser, 0.0
        self._waiting: IO[bytes] | None = None

    def write(self, samples: Array, capture: object, time: datetime | None) -> None:
        """`capture` is any key that is the same for samples without a break."""
        self.captures.setdefault(capture, (self.count, time))
        self.count += len(samples)
        if self._quantiser.gain is None:
            self._peak = max(self._peak, peak_of(samples))
        if self._quantiser.is_ready(self._peak):
            self.flush()
            self._pass_on(samples)
        else:
            self._waiting = self._waiting or tempfile.TemporaryFile()  # noqa: SIM115
            self._waiting.write(samples.astype(complex, copy=False).data)

    def flush(self) -> None:
        if self._quantiser.gain is None:
            self._quantiser.fit(self._peak)
        if self._waiting:
            with self._waiting as waiting:
                self._waiting = None
                waiting.seek(0)
                while data := waiting.read(_COPIED_BYTES):
                    self._pass_on(np.frombuffer(data, complex))

    def _pass_on(self, samples: Array) -> None:
        data = self._quantiser.encode(samples).view(np.uint8).data
        while data:  # An unbuffered file may take only a part.
            data = data[self._stream.write(data) :]
        self._stream.flush()


@contextlib.contextmanager
def writing(
    path: str, quantiser: Quantiser, rate: float, band: tuple[float, float], keeps_part: bool
) -> Iterator[SampleWriter]:
    """Write a recording that is tuned to the band's middle, or bare samples to standard output.

    With `keeps_part`, a disk that fills up ends the recording early, and does not undo it.
    """
    if path == STANDARD_OUTPUT:
        yield (writer := SampleWriter(sys.stdout.buffer, quantiser))
        writer.flush()
        quantiser.warn_if_clipped()
        return
    (meta_path, data_path), failure = files_of(path), None
    # Both files are complete before either replaces an older one.
    with storage.atomic_write(meta_path) as meta, storage.atomic_write(data_path) as data:
        raw = getattr(data, "raw", data)  # so that no bytes wait in a buffer when the disk fills
        try:
            yield (writer := SampleWriter(raw, quantiser))
            writer.flush()
        except OSError as error:
            if not (keeps_part and error.errno in _FULL and raw.tell() > _METADATA_ROOM):
                raise OSError(error.errno, error.strerror, error.filename or data_path) from None
            writer.count = (raw.tell() - _METADATA_ROOM) // quantiser.dtype.itemsize
            os.ftruncate(raw.fileno(), writer.count * quantiser.dtype.itemsize)
            kept = f"{error.strerror}; it holds the first {writer.count} samples"
            failure = OSError(error.errno, kept, data_path)
        meta.write(json.dumps(_metadata(writer, quantiser, rate, band), indent=2).encode() + b"\n")
        meta.flush()
    quantiser.warn_if_clipped()
    if failure:
        raise failure


def _metadata(
    writer: SampleWriter, quantiser: Quantiser, rate: float, band: tuple[float, float]
) -> dict[str, Any]:
    captures, annotations = [], []
    starts = [*writer.captures.values()]
    stops = [*(start for start, _ in starts[1:]), writer.count]
    for (start, time), stop in zip(starts, stops, strict=True):
        place = {"core:sample_start": start}
        captures.append(place | {"core:frequency": sum(band) / 2} | dates.sigmf_field(time))
        edges = {"core:freq_lower_edge": band[0], "core:freq_upper_edge": band[1]}
        annotations.append(
            place | {"core:sample_count": stop - start, "core:label": "band"} | edges
        )
    fields: dict[str, Any] = {
        "core:version": SPECIFICATION,
        "core:datatype": quantiser.datatype,
        "core:sample_rate": rate,
        "core:recorder": "multicoset",
    }
    if quantiser.gain or quantiser.dtype.names:
        fields |= {"core:extensions": [_EXTENSION], "multicoset:gain_db": quantiser.gain}
    return {"global": fields, "captures": captures, "annotations": annotations + writer.notes}
