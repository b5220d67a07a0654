"""Talking to the person at the terminal."""

from __future__ import annotations

import argparse
import contextlib
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn, TextIO

from .. import _units

# The library names keyword arguments in its cures; these are the flags that set them.
_FLAG_TERMS = {
    r"\b(give|with|out) (layout|datatype|variable|stream|iq|decimal)\b": r"\1 --\2",
    r"\bsay which with decimal\b": "say which with --decimal",
    r"\band no datatype\b": "and no --datatype",
    r"\biq=False\b": "--no-iq",
    r"\btake each of by_frequency\(\) alone\b": "only 'multicoset estimate' takes several",
    r"\bneeds sparsity\b": "needs --sparsity",
    r"\b(sparsity|channels|zoom)=": r"--\1 ",
    r"\bmin_spacing=": "--min-spacing ",
    r"\bcenter_frequency\b": "--center-frequency",
    r"\bdrop_channel\b": "--drop-channel",
    r"^fs must\b": "--rate must",
    r"\bas fs$": "with --rate",
    r"\bdesign_pattern\((\d+)\)": r"'multicoset design --period \1'",
}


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
        return _units.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected hertz, such as 2.4e6 or 2.4M, got {text!r}"
        ) from None


def in_flag_terms(message: str) -> str:
    for term, flag in _FLAG_TERMS.items():
        message = re.sub(term, flag, message)
    return message


def one_line(text: str) -> str:
    """File names and file contents appear in messages, and must not steer the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def complain(kind: str, message: str) -> None:
    message = in_flag_terms(message) if kind == "warning" else message
    print(f"multicoset: {kind}: {one_line(message)}", file=sys.stderr)


def print_facts(facts: Mapping[str, str], stream: TextIO | None = None) -> None:
    for name, value in facts.items():
        print(f"{name:<12}{one_line(value)}", file=stream, flush=True)


@contextlib.contextmanager
def stop_on_signal(stop: threading.Event | None) -> Iterator[None]:
    """Make SIGTERM act as Ctrl-C does. Given `stop`, the first of either only sets that.

    That is how a live run ends: its samples cannot be read again, so its results are still
    written, and only then does the interruption take its course.
    """

    def handle(*_: object) -> None:
        if stop is None or stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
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
        print("\r\x1b[K", end="", file=sys.stderr)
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
        print(f"\r{text}", end="", file=sys.stderr, flush=True)

    return advance
