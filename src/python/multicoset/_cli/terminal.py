"""Talking to the person at the terminal."""

from __future__ import annotations

import argparse
import codecs
import contextlib
import errno
import re
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NoReturn, TextIO

from .._support import storage, units
from .._support.phrases import Phrase

# An option of the library has a flag of the same name, unless it is listed here.
_FLAG_NAMES = {"fs": "rate", "filter_bank": "taps"}
_PLAIN = dict(zip("▁▂▃▄▅▆▇█×µ−·", "_.:-=+*#xu-*", strict=True)) | {
    "±": "+/-",
    "…": "...",
    "°": " deg",
}


class Invocation:
    """What the command has learnt about this run, for the functions that print."""

    flags: Collection[str] = ()  # those of the command that is running
    has_files_to_write = False
    output_error: OSError | None = None
    input_failures: Mapping[int, Exception] = {}  # that ended the input early
    status = ""  # the line that is on the terminal


current = Invocation()


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would stop working as flags are added.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -311e6 is a value

    def error(self, message: str) -> NoReturn:
        complain("error", f"{message} (see '{self.prog} --help')")
        sys.exit(2)


def hertz(text: str) -> float:
    try:
        return units.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected hertz, such as 2.4e6 or 2.4M, got {text!r}"
        ) from None


def band(text: str) -> tuple[float, float]:
    edges = text.split(":")
    if len(edges) != 2:
        raise argparse.ArgumentTypeError(f"expected two edges, such as 99.9M:100.1M, got {text!r}")
    return hertz(edges[0]), hertz(edges[1])


def explain(error: BaseException) -> str:
    """Return an error's or a warning's message, with the library's options named as flags."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller period, zoom or frame"
    if error.args and isinstance(error.args[0], Phrase):
        return error.args[0].for_command(_flag_for)
    if isinstance(error, ValueError | TypeError | OSError | ImportError | Warning):
        return str(error)
    return f"unexpected {type(error).__name__}: {error}"


def _flag_for(option: str) -> str | None:
    name = _FLAG_NAMES.get(option, option)
    return f"--{name.replace('_', '-')}" if name in current.flags else None


def is_broken_pipe(error: Exception) -> bool:
    """Windows reports a reader that has gone as an invalid argument."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_invalid and sys.platform == "win32")


def spell_plainly_where_needed() -> None:
    """Let the output be in any encoding, such as the code page that Windows gives a pipe."""

    def plainly(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(_PLAIN.get(c, "?") for c in error.object[error.start : error.end]), error.end

    codecs.register_error("multicoset", plainly)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="multicoset")


def one_line(text: str) -> str:
    """File names and file contents appear in messages, and must not steer the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def complain(kind: str, message: str) -> None:
    erase_status()
    with contextlib.suppress(OSError):
        print(f"multicoset: {kind}: {one_line(message)}", file=sys.stderr)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print now. A reader that has gone ends the run, unless it still has files to write."""
    erase_status()
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if not current.has_files_to_write:
            raise
        current.output_error = error


def print_facts(facts: Mapping[str, str], stream: TextIO | None = None) -> None:
    for name, value in facts.items():
        say(f"{name:<12}{one_line(value)}", stream)


@contextlib.contextmanager
def stop_on_signal(stop: threading.Event | None) -> Iterator[None]:
    """Make SIGTERM and SIGHUP act as Ctrl-C does. Given `stop`, the first of any only sets that.

    That is how a live run ends: its samples cannot be read again, so its results are still
    written, and only then does the interruption take its course.
    """

    def handle(number: int, _: object) -> None:
        # A closing terminal and its shell may each send a hangup.
        if stop is None or (stop.is_set() and number != storage.HANGUP):
            raise KeyboardInterrupt
        stop.set()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = [
        n for n in (signal.SIGINT, *storage.ENDING_SIGNALS) if signal.getsignal(n) != signal.SIG_IGN
    ]
    previous = {number: signal.signal(number, handle) for number in caught}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


@contextlib.contextmanager
def progress(total: int | None, shown: bool = True) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar, which appears only on a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield lambda count: None
        return
    try:
        from tqdm import tqdm
    except ImportError:
        yield _plain_progress(total)
        _draw(" " * 40 + "\r")
        return
    with tqdm(total=total, unit=" periods", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update


def _plain_progress(total: int | None) -> Callable[[int], object]:
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        text = (
            f"[{'#' * (30 * done // total):<30}] {done / total:.0%}" if total else f"{done} periods"
        )
        _draw(text)

    return advance


def show_status(text: str) -> None:
    """Keep one line up to date, on a terminal only."""
    if text != current.status and sys.stderr.isatty():
        _draw(f"{text:<{len(current.status)}}"[: shutil.get_terminal_size().columns - 1])
        current.status = text


def erase_status() -> None:
    if current.status:
        _draw((" " * len(current.status))[: shutil.get_terminal_size().columns - 1] + "\r")
        current.status = ""


def _draw(text: str) -> None:
    with contextlib.suppress(OSError):  # The terminal may have gone.
        print(f"\r{text}", end="", file=sys.stderr, flush=True)
