"""The flags that commands share, and the recording that they describe."""

from __future__ import annotations

import argparse
import csv
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TextIO

from .. import Pattern
from .._design.lost_channel import loss
from .._io.layouts import LAYOUTS
from .._io.reading import open_recording
from .._io.results import STANDARD_OUTPUT, check_suffix
from .._support.units import engineering
from . import outputs, patterns
from .terminal import current, hertz, print_facts, stop_on_signal


def add_pattern_arguments(parser: argparse.ArgumentParser, period_help: str) -> None:
    add = parser.add_argument_group("pattern").add_argument
    add("--period", type=int, metavar="L", help=period_help)
    add("--offsets", type=_offsets, metavar="C,C,...", help="each channel's offset, counted from 0")
    add("--pattern", metavar="FILE", help="a saved pattern, in place of --period and --offsets")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a recording, its parts or its channels, or - for a pipe",
    )
    add_pattern_arguments(parser, "alone: sample a full-rate recording with the best pattern")
    add = parser.add_argument_group("how to read FILE").add_argument
    add("--rate", type=hertz, metavar="HZ", help="the Nyquist rate: L times each channel's rate")
    add("--center-frequency", type=hertz, metavar="HZ", help="the tuning")
    add("--datatype", metavar="TYPE", help="for raw samples: cu8, ci16_le, cf32_le, ri8, ...")
    add("--layout", choices=LAYOUTS, help="if the file could be read two ways")
    add("--iq", action=argparse.BooleanOptionalAction, help="pair real streams as I and Q")
    add("--stream", type=int, metavar="K", help="read only this stream, counted from 0")
    add("--swap-iq", action="store_true", help="exchange I and Q, which mirrors the spectrum")
    add("--variable", action="append", metavar="NAME", help="the array to read; repeat for lanes")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a text file's decimal mark: . or ,")
    add(
        "--columns",
        type=_columns,
        metavar="A,B,...",
        help="a text file's columns to read: headings, or numbers counted from 0",
    )
    add("--hex", choices=("signed", "unsigned"), help="the sign of hexadecimal words or buses")
    add("--unpack", type=int, metavar="BITS", help="each word holds samples of this width")
    add("--start", type=float, default=0.0, metavar="SECONDS", help="skip this much signal")
    add("--duration", type=float, metavar="SECONDS", help="read only this much signal")
    add("--drop-channel", type=int, metavar="K", help="leave out a failed channel, counted from 0")


def add_result_argument(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=result_path,
        metavar="FILE",
        help=".csv, .json or .npz, or - for CSV on standard output",
    )


def given_pattern(flags: argparse.Namespace) -> Pattern | None:
    """Return the pattern whose offsets the user gave, if any."""
    if flags.pattern is not None:
        pattern = Pattern.load(flags.pattern)
        if flags.offsets is not None or flags.period not in (None, pattern.period):
            raise ValueError("--pattern gives the period and offsets; leave those flags out")
        return pattern
    if flags.offsets is None:
        return None
    if flags.period is None:
        raise ValueError("--offsets needs --period")
    return Pattern(flags.period, flags.offsets)


class Job:
    """A recording, and the pattern that remains of it once a failed channel is dropped."""

    def __init__(self, flags: argparse.Namespace, chooses_pattern: bool = False) -> None:
        """With `chooses_pattern`, a full-rate recording needs not even a period."""
        self.flags, self.is_chosen = flags, False
        pattern = given_pattern(flags)
        if pattern is not None:
            if getattr(flags, "channels", None) is not None:
                raise ValueError("--channels is for a full-rate recording; leave it out")
            self.open(pattern, flags.layout)
            return
        if flags.period is None and not chooses_pattern:
            raise ValueError(
                "give --period for a full-rate recording, "
                "or a sampler's --period and --offsets, or its --pattern"
            )
        if flags.layout not in (None, "full-rate"):
            raise ValueError(f"--layout {flags.layout} needs the sampler's --offsets or --pattern")
        if not chooses_pattern:
            self.open(patterns.for_period(flags), "full-rate")
            return
        self.is_chosen = True
        self.open(patterns.for_survey(flags, None), "full-rate")
        if self.reader.samples is not None:
            shorter = patterns.for_survey(flags, self.reader.samples * self.pattern.period)
            if shorter != self.whole.pattern:
                self.open(shorter, "full-rate")

    def open(self, pattern: Pattern, layout: str | None) -> None:
        flags = self.flags
        self.whole = open_recording(
            flags.files,
            pattern,
            layout=layout,
            datatype=flags.datatype,
            fs=flags.rate,
            center_frequency=flags.center_frequency,
            iq=flags.iq,
            stream=flags.stream,
            variable=flags.variable,
            decimal=flags.decimal,
            columns=flags.columns,
            hex=flags.hex,
            unpack=flags.unpack,
            swap_iq=flags.swap_iq,
            start=flags.start,
            duration=flags.duration,
        )
        failures: dict[int, ValueError] = {}
        current.input_failures = failures
        self.whole = replace(self.whole, failures=failures)
        dropped = flags.drop_channel
        self.reader = self.whole if dropped is None else self.whole.without(dropped)
        self.fs, self.pattern = self.reader.known_fs(), self.reader.known_pattern()

    @property
    def summary_stream(self) -> TextIO | None:
        """Standard output, unless results are going there."""
        paths = [
            *self.flags.output,
            *(vars(self.flags).get(n) for n in ("spectrum", "rtl_power", "events")),
        ]
        return sys.stderr if STANDARD_OUTPUT in paths else None

    def say(self, facts: dict[str, str]) -> None:
        print_facts(facts, self.summary_stream)

    def interruptible(self) -> AbstractContextManager[None]:
        is_live = self.reader.samples is None
        return stop_on_signal(self.reader.source.live.stop if is_live else None)

    def facts(self) -> dict[str, str]:
        pattern = self.pattern
        offsets = ", ".join(map(str, pattern.offsets[:16])) + ", ..." * (pattern.channels > 16)
        facts = {
            "input": self.reader.name,
            "read as": "; ".join(filter(None, [self.reader.description, self.reader.iq_order])),
            "rate": f"{engineering(self.fs)} Nyquist rate ({_rate_origin(self)}); {_tuning(self)}",
            "pattern": f"period {pattern.period}, rank {pattern.rank}, offsets {offsets}",
        }
        facts["pattern"] += " (chosen for this recording)" * self.is_chosen
        facts |= _part_facts(self) | _record_facts(self)
        if self.reader.dropped is not None:
            facts["dropped"] = loss(self.whole.known_pattern(), self.reader.dropped)
        return facts | _wiring_facts(self) if "tone" not in self.flags else facts

    def check_outputs(self, paths: Iterable[str | None], plot: str | None = None) -> None:
        flags = self.flags
        settings = [
            flags.pattern,
            getattr(flags, "calibration", None),
            getattr(flags, "labels", None),
            *getattr(flags, "ignore", []),
        ]
        outputs.check(paths, plot, [*self.reader.source.files, *settings])


def _part_facts(job: Job) -> dict[str, str]:
    reader, duration = job.reader, job.flags.duration
    if not (job.flags.start or duration):
        return {}
    start = sum(reader.omitted.values()) / reader.sample_rate
    duration = duration if reader.samples is None else reader.samples / reader.sample_rate
    end = engineering(start + duration, "s", 9) if duration else "the end"
    return {"part": f"{engineering(start, 's', 9)} to {end} of the recording"}


def _record_facts(job: Job) -> dict[str, str]:
    """An array's frames may be unrelated, which nothing in the file would show."""
    reader = job.reader
    is_combined = not ("frame" in job.flags or "tone" in job.flags)
    if not (is_combined and reader.source.array and len(reader.captures) > 1):
        return {}
    how = "select it with --start and --duration"
    if len(lengths := {reader.length_of(capture) for capture in reader.captures}) == 1:
        sampling = f" --period {job.pattern.period}" * job.is_chosen
        how = f"use 'multicoset spectrogram{sampling} --frame {lengths.pop()}'"
    count = len(reader.captures)
    return {
        "records": f"its {count} frames are taken as one recording; for each one's spectrum, {how}"
    }


def _wiring_facts(job: Job) -> dict[str, str]:
    """Say if channels in the wrong order, or out of step, could give a spectrum that fits."""
    pattern, channels = job.pattern, job.pattern.channels
    # Where no lag occurs twice, only the channels' powers are spare, and those ignore the order.
    if job.reader.is_full_rate or channels < 2 or channels * (channels - 1) >= pattern.rank:
        return {}
    return {
        "wiring": "this pattern has no spare equation to check the wiring with; "
        "check it with 'multicoset calibrate' and test tones"
    }


def _rate_origin(job: Job) -> str:
    stated = job.reader.source.rate
    origin = "from --rate" if job.flags.rate is not None or not stated else f"from {stated.origin}"
    if stated and stated.hertz != job.fs and not stated.rival:
        rate = engineering(stated.hertz, "S/s")
        if stated.may_be_nyquist:
            return f"{origin}; {stated.origin} gives {rate}"
        return f"{origin}; the file's streams run at {rate}"
    return origin


def _tuning(job: Job) -> str:
    origin = (
        job.reader.tuning_origin if job.flags.center_frequency is None else "--center-frequency"
    )
    if origin is None:
        return "tuning unknown"
    tunings = [part.center_frequency for part in job.reader.by_frequency()]
    low, high = (engineering(end(tunings), digits=12) for end in (min, max))
    span = f"tuning {low}" if low == high else f"{len(tunings)} tunings, {low} to {high}"
    return f"{span} (from {origin})"


def _columns(text: str) -> list[str | int]:
    names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
    if not names or not all(names):
        raise argparse.ArgumentTypeError(f"expected headings or numbers such as 3,4, got {text!r}")
    return [int(name) if name.isdecimal() else name for name in names]


def result_path(path: str) -> str:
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
