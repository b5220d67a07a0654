"""Find a sampler's wiring faults, and measure each channel's gain, delay and response."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import Calibration, calibrate
from .._calibration.blind import MOST_SAMPLES
from .._calibration.calibrate import check_method
from .._io.reader import Reader
from .._plots import save_figure
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.units import engineering
from . import inputs, outputs
from .terminal import hertz, print_facts, say

EXAMPLES = """\
examples:
  multicoset calibrate tone.npy --pattern pattern.json --rate 2e9 --tone 311e6 -o cal.json
  multicoset calibrate a.npy b.npy c.npy d.npy --pattern pattern.json --rate 2e9 \\
      --tone=-935.2M --tone=-475.2M --tone 478.1M --tone 924.9M -o cal.json --plot cal.png
  multicoset calibrate lanes.npy --pattern pattern.json --rate 2e9 --blind -o cal.json
  multicoset calibrate scope.wav --period 64 --tone 18.3e6 --cores 4 -o cal.json
  multicoset estimate lanes.npy --pattern pattern.json --rate 2e9 --calibration cal.json
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    add = parser.add_argument_group("calibration").add_argument
    add(
        "--tone",
        type=hertz,
        action="append",
        metavar="HZ",
        help="a test tone's frequency; repeat it for several",
    )
    add("--blind", action="store_true", help="use any strong signals; skew needs this or --tone")
    add("--cores", type=int, metavar="M", help="offsets equal modulo M share one converter")
    add("-o", "--output", metavar="FILE", help="save the calibration, as JSON")
    add("--plot", metavar="FILE", help="each lane's gain, phase and image over frequency")


def run(flags: argparse.Namespace) -> None:
    tones = flags.tone or []
    job, *others = jobs = _jobs(flags, len(tones))
    for each in jobs:
        each.check_outputs([flags.output], flags.plot)
    check_method(job.pattern, tones, flags.blind, flags.cores)
    centre = job.reader.center_frequency
    if any((other.fs, other.reader.center_frequency) != (job.fs, centre) for other in others):
        raise ValueError("the captures differ in rate or tuning; calibrate at one setting")
    for tone in tones:
        if not abs(tone - centre) < job.fs / 2:
            raise ValueError(
                f"--tone must lie within {job.fs / 2:g} Hz of the centre, got {tone:g}"
            )
    captures = [each.reader.by_capture()[0] for each in jobs]
    if not others and len(job.reader.by_frequency()[0].captures) == len(tones):
        captures = job.reader.by_frequency()[0].by_capture()
    samples = list(map(_first_samples, captures))
    result = calibrate(
        samples if len(samples) > 1 else samples[0],
        job.pattern,
        job.fs,
        flags.tone,
        center_frequency=centre,
        blind=flags.blind,
        cores=flags.cores,
    )
    if captures[0].is_scaled:
        result = replace(result, dc_units="scaled")

    writers: dict[str, Callable[[str], object]] = (
        {flags.output: result.save} if flags.output else {}
    )
    if flags.plot:
        writers[flags.plot] = lambda path: save_figure(result.plot(job.fs), path)
    with outputs.written_first(writers) as wrote:
        facts = {**job.facts(), "samples": f"the first {samples[0].shape[-1]} per channel"}
        facts["input"] = ", ".join(each.reader.name for each in jobs)
        if len(tones) > 1:
            facts["tones"] = (
                f"{len(tones)}, {'one in each capture' if samples[1:] else 'on together'}"
            )
        elif not flags.blind:
            tone = result.tone
            facts["tone"] = engineering(tone, digits=9) if tone else "none, so skews stay 0"
        if result.verdict:
            counted = "; lanes are counted without the dropped one" * (
                flags.drop_channel is not None
            )
            facts["verdict"] = result.verdict + counted * ("lane" in result.verdict)
        print_facts(facts)
        _print_table(result, [c for c in range(job.whole.channels) if c != flags.drop_channel])
        print_facts(wrote)


def _jobs(flags: argparse.Namespace, tones: int) -> list[inputs.Job]:
    """As many files as tones are a capture of each, unless they are a file for each lane."""

    def alone(path: str) -> inputs.Job:
        return inputs.Job(argparse.Namespace(**vars(flags) | {"files": [path]}))

    pattern, files = inputs.given_pattern(flags), len(flags.files)
    if files != tones or tones == 1:
        try:
            return [inputs.Job(flags)]
        except ValueError as error:
            if min(files, tones) < 2 or (pattern and pattern.channels == files):
                raise
            text = "there are {files} files for {tones} tones, and not one for each ({error})"
            raise ValueError(phrase(text, files=files, tones=tones, error=error)) from None
    if pattern and pattern.channels == tones:
        try:
            are_lanes = alone(flags.files[0]).reader.is_full_rate and flags.layout is None
        except ValueError:
            are_lanes = True
        if are_lanes:
            return [inputs.Job(flags)]
    return list(map(alone, flags.files))


def _first_samples(capture: Reader) -> Array:
    y = next(capture.chunks(MOST_SAMPLES // capture.channels), None)
    if y is None:
        raise ValueError(f"too few samples: {capture.name} does not fill one period")
    capture.clipping.report()
    return y


def _print_table(result: Calibration, channels: list[int]) -> None:
    gains = np.array(result.gains)
    has_phases = np.iscomplexobj(gains)
    columns: dict[str, tuple[Any, str]] = {
        "channel": (channels, "d"),
        "gain": (np.abs(gains) if has_phases else gains, ".5f"),
        "phase": (np.angle(gains, deg=True) if has_phases else None, "+.2f"),
        "skew": (result.skews, "+.5f"),
        "DC offset": (result.dc_offsets, "+.4g"),
        "image dB": (result.images and 20 * np.log10(np.abs(result.images) + 1e-10), ".1f"),
        "± gain": (result.gain_stderr, ".2g"),
        "± skew": (result.skew_stderr, ".2g"),
        "± DC": (result.dc_stderr, ".2g"),
    }
    cells = [
        [name, *(format(value, style) for value in values)]
        for name, (values, style) in columns.items()
        if values is not None
    ]
    widths = [max(map(len, column)) for column in cells]
    say("")
    for row in zip(*cells, strict=True):
        say("  ".join(map(str.rjust, row, widths)))
