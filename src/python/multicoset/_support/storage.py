"""Atomic writes, and the versioned JSON that every stored format starts from."""

from __future__ import annotations

import contextlib
import errno
import gc
import json
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from . import checks

PathLike: TypeAlias = str | os.PathLike[str]

# SIGHUP is what a dropped terminal sends. Windows has SIGBREAK instead, from Ctrl-Break.
HANGUP = getattr(signal, "SIGHUP", None)
ENDING_SIGNALS = [signal.SIGTERM, *filter(None, [HANGUP, getattr(signal, "SIGBREAK", None)])]
# Windows replaces no file that a program has open or mapped, but a scanner soon lets go of one.
_REPLACE_ATTEMPTS, _REPLACE_PAUSE_SECONDS = 10, 0.05

# Raising one of these needs a migration in `unwrap`, and a file of the old version in tests/stored.
VERSIONS = {
    "pattern": 1,
    "calibration": 2,
    "checkpoint": 2,
    "spectrum": 1,
    "spectrogram": 1,
    "pickled spectrum": 2,
    "survey": 1,
    "survey spectrum": 1,
    "event": 1,
    "gap": 1,
}


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that replaces `path` only once it is complete and on disk."""
    if Path(path).exists() and not Path(path).is_file():
        # A pipe or device, such as /dev/stdout, must be written to and never replaced.
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    temporary = _beside(target)
    try:
        with _removed_afterwards(temporary):
            with _named_when_complete(temporary) as stream:
                if target.exists() and hasattr(os, "fchmod"):
                    os.fchmod(stream.fileno(), target.stat().st_mode)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            _replace(temporary, target)
    except OSError as error:
        if error.filename == str(temporary):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def _replace(new: Path, target: Path) -> None:
    for _ in range(_REPLACE_ATTEMPTS * (sys.platform == "win32")):
        with contextlib.suppress(PermissionError):
            return os.replace(new, target)
        gc.collect()  # which unmaps what this program has finished with
        time.sleep(_REPLACE_PAUSE_SECONDS)
    try:
        os.replace(new, target)
    except PermissionError as error:
        cure = "; if a program has it open, close it there" * (sys.platform == "win32")
        raise PermissionError(error.errno, f"{error.strerror}{cure}", str(new)) from None


@contextlib.contextmanager
def _named_when_complete(path: Path) -> Iterator[IO[bytes]]:
    """Where Linux allows it, write to a file with no name, which no signal can leave behind."""
    try:
        descriptor = os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    except (OSError, AttributeError):
        descriptor = None
    with open(path, "xb") if descriptor is None else open(descriptor, "w+b") as stream:
        yield stream
        if descriptor is None:
            return
        try:
            # Any src_dir_fd makes Python call linkat, which alone follows /proc's link.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:
            stream.seek(0)
            with open(path, "xb") as copy:
                shutil.copyfileobj(stream, copy)
                os.fchmod(copy.fileno(), os.fstat(descriptor).st_mode)
                copy.flush()
                os.fsync(copy.fileno())


@contextlib.contextmanager
def _removed_afterwards(path: Path) -> Iterator[None]:
    """Remove a file on leaving, and also before a signal that the program does not handle."""

    def remove() -> None:
        with contextlib.suppress(OSError):
            path.unlink()

    def terminate(number: int, _: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    guarded = [n for n in ENDING_SIGNALS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in guarded:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        remove()
        for number in guarded:
            signal.signal(number, signal.SIG_DFL)


def require_writable(path: PathLike) -> None:
    """Raise the OSError that `atomic_write` would, short of running out of space."""
    if Path(path).exists() and not Path(path).is_file():
        if not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
        return
    try:
        with contextlib.suppress(FileNotFoundError):
            os.stat(path)  # which refuses a name that is too long
        probe = _beside(Path(os.path.realpath(path)))
        with _removed_afterwards(probe):
            probe.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")


def wrap(kind: str, fields: Mapping[str, Any], version: int = 1) -> dict[str, Any]:
    """`version` is the oldest that can hold the fields, so older releases read all they can."""
    return {"format": f"multicoset.{kind}", "version": version, **fields}


def unwrap(kind: str, document: Any) -> dict[str, Any]:
    """Check a document's format and version, and return it."""
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"multicoset.{kind}":
        raise ValueError(f'its "format" is {found!r}, not "multicoset.{kind}"')
    if checks.integer('"version"', document["version"], 1) > VERSIONS[kind]:
        raise ValueError(
            f"it has version {document['version']}, and this release reads up to "
            f"{VERSIONS[kind]}; upgrade multicoset"
        )
    return document


@contextlib.contextmanager
def loading(kind: str, path: PathLike) -> Iterator[None]:
    """Turn whatever a damaged document raises into one error that names the file."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"cannot load a {kind} from {path}: it lacks {error}") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"cannot load a {kind} from {path}: {error}") from None


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    """Write one key to a line."""
    lines = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    with atomic_write(path) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_json(path: PathLike) -> Any:
    with open(path, "rb") as stream:
        return parse_json(stream.read(checks.MAX_METADATA_BYTES + 1))


def parse_json(data: bytes) -> Any:
    """Parse JSON in UTF-8, -16 or -32, with or without a byte-order mark."""
    if len(data) > checks.MAX_METADATA_BYTES:
        raise ValueError(f"it is over the limit of {checks.MAX_METADATA_BYTES >> 20} MiB for JSON")
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    except UnicodeDecodeError:
        raise ValueError("it is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields and fields[key] != value:
            raise ValueError(f"it gives {key!r} twice, with different values")
        fields[key] = value
    return fields


def read_npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Return an NPY array's shape, whether it is in Fortran order, and its dtype."""
    npy: Any = np.lib.format
    version = npy.read_magic(stream)
    read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    return read(stream)
