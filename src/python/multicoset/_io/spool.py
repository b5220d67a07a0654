"""Several streams of samples, kept in one temporary file until each is wanted."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import IO, Generic, TypeVar

import numpy as np

from .._support.checks import Array

_Tag = TypeVar("_Tag")


class Spool(Generic[_Tag]):
    """Each part of a stream keeps a tag. The file is made in `folder`, at the first part."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._parts: dict[int, list[tuple[_Tag, int, int]]] = defaultdict(list)

    def __enter__(self) -> Spool[_Tag]:
        return self

    def __exit__(self, *error: object) -> None:
        if self._file:
            self._file.close()

    def add(self, stream: int, tag: _Tag, samples: Array) -> None:
        self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        start = self._file.tell()
        self._parts[stream].append(
            (tag, start, self._file.write(samples.astype(complex, copy=False).data))
        )

    def replay(self, stream: int, receive: Callable[[int, _Tag, Array], object]) -> None:
        for tag, start, size in self._parts[stream]:
            assert self._file
            self._file.seek(start)
            receive(stream, tag, np.frombuffer(self._file.read(size), complex))
