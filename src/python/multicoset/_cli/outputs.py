"""Checking the outputs before a run, and writing them after it."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from .. import _plots
from .._io.results import STANDARD_OUTPUT
from .._support import storage
from .terminal import current, explain, is_broken_pipe

Writers = Mapping[str, Callable[[str], object]]


def check(
    outputs: Iterable[str | None], plot: str | None, inputs: Iterable[str | None] = ()
) -> None:
    """Refuse now what would fail, or destroy an input, after the work is done."""
    outputs = list(outputs)
    if outputs.count(STANDARD_OUTPUT) > 1:
        raise ValueError("only one output can go to standard output; name a file for the others")
    sources = [status for path in filter(None, inputs) for status in _status(path)]
    paths = [Path(path) for path in [*outputs, plot] if path and path != STANDARD_OUTPUT]
    uses = Counter(path.resolve() for path in paths)
    for path in paths:
        if uses[path.resolve()] > 1:
            raise ValueError(f"{path} is given for two outputs; choose another name for one")
        if path.is_dir() or not path.absolute().parent.is_dir():
            problem = "it is a folder" if path.is_dir() else "its folder does not exist"
            raise ValueError(f"cannot write {path}: {problem}")
        if path.is_file() and any(os.path.samestat(path.stat(), source) for source in sources):
            raise ValueError(f"{path} is an input, and would be overwritten; choose another name")
        storage.require_writable(path)
    current.has_files_to_write = bool(paths)
    if plot:
        _plots.check_picture_path(plot)


def _status(path: str) -> list[os.stat_result]:
    try:
        return [os.fstat(0) if path == "-" else os.stat(path)]
    except OSError:
        return []


def write_each(writers: Writers) -> tuple[list[str], list[str]]:
    """Try every output, standard output last. Return those written, and why the others failed."""
    written: list[str] = []
    failures: list[str] = []
    for path in sorted(writers, key=lambda path: path == STANDARD_OUTPUT):
        try:
            writers[path](path)
            written.append(path)
        except Exception as error:  # whatever went wrong, the other outputs must not be lost
            if is_broken_pipe(error) and path == STANDARD_OUTPUT and not failures:
                raise
            cause = error.strerror if isinstance(error, OSError) else None
            failures.append(f"cannot write {path}: {cause or explain(error)}")
    return written, failures


@contextlib.contextmanager
def written_first(writers: Writers) -> Iterator[dict[str, str]]:
    """Write the files, let the block print its summary, and only then report any failure.

    Yields a fact that lists the files written.
    """
    written, failures = write_each(writers)
    yield {"wrote": ", ".join(written)} if written else {}
    if failures:
        raise OSError("; ".join(failures))
