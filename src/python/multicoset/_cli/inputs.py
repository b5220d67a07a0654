"""The flags that commands share, and the recording and options that they describe."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from .. import _plots, _solvers
from .._calibration import Calibration
from .._checks import Array
from .._files.layouts import LAYOUTS
from .._files.reading import read
from .._files.results import STANDARD_OUTPUT, check_suffix
from .._filter_bank import FilterBank
from .._lost_channel import loss
from .._patterns.design import design_pattern
from .._patterns.pattern import Pattern
from .._units import engineering
from .terminal import hertz, print_facts, stop_on_signal


def add_pattern_arguments(parser: argparse.ArgumentParser, period_help: str) -> None:
    add = parser.add_argument_group("pattern").add_argument
    add("--period", type=int, metavar="L", help=period_help)
    add("--offsets", type=_offsets, metavar="C,C,...", help="each channel's offset, counted from 0")
    add("--pattern", metavar="FILE", help="a saved pattern, in place of --period and --offsets")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a recording, one per channel, or - for a pipe"
    )
    add_pattern_arguments(parser, "alone: sample a full-rate recording with the best pattern")
    add = parser.add_argument_group("how to read FILE").add_argument
    add("--rate", type=hertz, metavar="HZ", help="the Nyquist rate: L times each channel's rate")
    add("--center-frequency", type=hertz, metavar="HZ", help="the tuning")
    add("--datatype", metavar="TYPE", help="for raw samples: cu8, ci16_le, cf32_le, ri8, ...")
    add("--layout", choices=LAYOUTS, help="where the file could be read two ways")
    add("--iq", action=argparse.BooleanOptionalAction, help="pair real streams as I and Q")
    add("--stream", type=int, metavar="K", help="read only this stream, counted from 0")
    add("--variable", metavar="NAME", help="the array to read, if there are several")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a text file's decimal mark: . or ,")
    add("--drop-channel", type=int, metavar="K", help="leave out a failed channel, counted from 0")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--solver", choices=_solvers.SOLVERS, default="nnls", help="ml sees the weakest signals")
    add("--sparsity", type=int, metavar="S", help="occupied subbands, for cosamp and iht")
    add("--tolerance", type=float, metavar="T", help="relative residual to allow, for l1")
    add("--zoom", type=int, default=1, metavar="M", help="frequencies per subband")
    add("--taps", type=int, metavar="K", help="length of the delay filters (default: 32)")
    add("--calibration", metavar="FILE", help="from 'multicoset calibrate'")
    add("--workers", type=int, metavar="N", help="threads (default: one per core)")


def add_result_argument(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=_result_path,
        metavar="FILE",
        help=".csv, .json or .npz, or - for CSV on standard output",
    )


def given_pattern(options: argparse.Namespace) -> Pattern | None:
    """Return the pattern whose offsets the user gave, if any."""
    if options.pattern is not None:
        pattern = Pattern.load(options.pattern)
        if options.offsets is not None or options.period not in (None, pattern.period):
            raise ValueError("--pattern gives the period and offsets; leave those flags out")
        return pattern
    if options.offsets is None:
        return None
    if options.period is None:
        raise ValueError("--offsets needs --period")
    return Pattern(options.period, options.offsets)


class Job:
    """A recording, and the pattern that remains of it once a failed channel is dropped."""

    def __init__(self, options: argparse.Namespace) -> None:
        pattern, layout = given_pattern(options), options.layout
        if pattern is None:
            if options.period is None:
                raise ValueError(
                    "give --period for a full-rate recording, "
                    "or a sampler's --period and --offsets, or its --pattern"
                )
            if layout not in (None, "full-rate"):
                raise ValueError(f"--layout {layout} needs the sampler's --offsets or --pattern")
            pattern, layout = design_pattern(options.period), "full-rate"
        self.options = options
        self.recording = read(
            options.files,
            pattern,
            layout=layout,
            datatype=options.datatype,
            fs=options.rate,
            center_frequency=options.center_frequency,
            iq=options.iq,
            stream=options.stream,
            variable=options.variable,
            decimal=options.decimal,
        )
        self.fs = self.recording._known_fs()
        self._whole, self._dropped = pattern, options.drop_channel
        self.pattern = pattern if self._dropped is None else pattern.without(self._dropped)

    def say(self, facts: dict[str, str]) -> None:
        """Print to standard output, unless the results are going there."""
        print_facts(facts, sys.stderr if STANDARD_OUTPUT in self.options.output else None)

    def interruptible(self) -> AbstractContextManager[None]:
        is_live = self.recording.samples is None
        return stop_on_signal(self.recording._source.stop if is_live else None)

    def prepare(self, chunk: Array) -> Array:
        return chunk if self._dropped is None else np.delete(chunk, self._dropped, axis=-2)

    def analysis(self) -> dict[str, Any]:
        """Return the options of an Estimator that the method flags set."""
        options = self.options
        calibration = Calibration.load(options.calibration) if options.calibration else None
        if calibration and self._dropped is not None and calibration.pattern == self._whole:
            calibration = calibration.without(self._dropped)
        return {
            "filter_bank": None if options.taps is None else FilterBank(options.taps),
            "calibration": calibration,
            "zoom": options.zoom,
            "workers": options.workers,
        }

    def method(self) -> dict[str, Any]:
        """Return the solver and its options, checked now so that a long run is not wasted."""
        method = {name: getattr(self.options, name) for name in ("solver", "sparsity", "tolerance")}
        _solvers.choose(**method, pattern=self.pattern)
        return method

    def facts(self) -> dict[str, str]:
        pattern, stated = self.pattern, self.recording._source.rate
        origin = "from --rate" if self.options.rate is not None else "from the file"
        if stated is not None and stated != self.fs:
            origin += f"; the file's streams run at {engineering(stated, 'S/s')}"
        offsets = ", ".join(map(str, pattern.offsets[:16])) + ", ..." * (pattern.channels > 16)
        facts = {
            "input": self.recording.name,
            "read as": self.recording.description,
            "rate": f"{engineering(self.fs)} Nyquist rate ({origin})",
            "pattern": f"period {pattern.period}, rank {pattern.rank}, offsets {offsets}",
        }
        if self._dropped is not None:
            facts["dropped"] = loss(self._whole, self._dropped)
        return facts

    def check_outputs(self, outputs: Iterable[str | None], plot: str | None = None) -> None:
        options = self.options
        inputs = [*options.files, options.pattern, getattr(options, "calibration", None)]
        check_outputs(outputs, plot, [*inputs, self.recording._source.data_path])


def check_outputs(
    outputs: Iterable[str | None], plot: str | None, inputs: Iterable[str | None] = ()
) -> None:
    """Refuse now what would fail, or destroy an input, after the work is done."""
    existing = [path for path in inputs if path and Path(path).is_file()]
    paths = [Path(path) for path in [*outputs, plot] if path and path != STANDARD_OUTPUT]
    for path in paths:
        if sum(other.resolve() == path.resolve() for other in paths) > 1:
            raise ValueError(f"{path} is given for two outputs; choose another name for one")
        if path.is_dir() or not path.absolute().parent.is_dir():
            problem = "it is a folder" if path.is_dir() else "its folder does not exist"
            raise ValueError(f"cannot write {path}: {problem}")
        if path.exists() and any(os.path.samefile(path, source) for source in existing):
            raise ValueError(f"{path} is an input, and would be overwritten; choose another name")
    if plot:
        _plots.check_picture_path(plot)


def _result_path(path: str) -> str:
    try:
        check_suffix(path := STANDARD_OUTPUT if path == "/dev/stdout" else path)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


def _offsets(text: str) -> list[float]:
    try:
        return [float(word) for word in re.split(r"[,;\s]+", text.strip("[](){} ,"))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 0,1,3, got {text!r}") from None
