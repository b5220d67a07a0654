"""Measure each channel's gain, DC offset and timing skew."""

from __future__ import annotations

import argparse
from dataclasses import replace

from .. import Calibration, calibrate
from .._calibration.blind import MOST_SAMPLES
from .._calibration.calibrate import check_method
from .._support.units import engineering
from . import inputs, outputs
from .terminal import hertz, print_facts, say

EXAMPLES = """\
examples:
  multicoset calibrate tone.npy --pattern pattern.json --rate 2e9 --tone 311e6 -o cal.json
  multicoset calibrate lanes.npy --pattern pattern.json --rate 2e9 --blind -o cal.json
  multicoset calibrate scope.wav --period 64 --tone 18.3e6 --cores 4 -o cal.json
  multicoset estimate lanes.npy --pattern pattern.json --rate 2e9 --calibration cal.json
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    add = parser.add_argument_group("calibration").add_argument
    add("--tone", type=hertz, metavar="HZ", help="the test tone's frequency")
    add("--blind", action="store_true", help="use any strong signals; skew needs this or --tone")
    add("--cores", type=int, metavar="M", help="offsets equal modulo M share one converter")
    add("-o", "--output", metavar="FILE", help="save the calibration, as JSON")


def run(flags: argparse.Namespace) -> None:
    job = inputs.Job(flags)
    job.check_outputs([flags.output])
    check_method(job.pattern, flags.tone, flags.blind, flags.cores)
    centre, capture = job.reader.center_frequency, job.reader.by_capture()[0]
    if flags.tone is not None and not abs(flags.tone - centre) < job.fs / 2:
        raise ValueError(
            f"--tone must lie within {job.fs / 2:g} Hz of the centre, got {flags.tone:g}"
        )
    y = next(capture.chunks(MOST_SAMPLES // capture.channels), None)
    if y is None:
        raise ValueError(f"too few samples: {capture.name} does not fill one period")
    capture.clipping.report()
    result = calibrate(
        y,
        job.pattern,
        job.fs,
        flags.tone,
        center_frequency=centre,
        blind=flags.blind,
        cores=flags.cores,
    )
    if capture.is_scaled:
        result = replace(result, dc_units="scaled")

    with outputs.written_first({flags.output: result.save} if flags.output else {}) as wrote:
        facts = {**job.facts(), "samples": f"the first {y.shape[-1]} per channel"}
        if not flags.blind:
            tone = result.tone
            facts["tone"] = engineering(tone, digits=9) if tone else "none, so skews stay 0"
        if result.verdict:
            facts["verdict"] = result.verdict
        print_facts(facts)
        _print_table(result, [c for c in range(job.whole.channels) if c != flags.drop_channel])
        print_facts(wrote)


def _print_table(result: Calibration, channels: list[int]) -> None:
    offsets = [f"{offset:+.4g}" for offset in result.dc_offsets]
    width = max(map(len, ["DC offset", *offsets]))
    errors = {"± gain": result.gain_stderr, "± skew": result.skew_stderr, "± DC": result.dc_stderr}
    known = {name: values for name, values in errors.items() if values is not None}
    headings = "".join(f"{name:>10}" for name in known)
    say(f"\n{'channel':>7}{'gain':>10}{'skew':>10}  {'DC offset':<{width}}{headings}".rstrip())
    for row, channel in enumerate(channels):
        faults = f"{result.gains[row]:>10.5f}{result.skews[row]:>+10.5f}  {offsets[row]:<{width}}"
        stderr = "".join(f"{values[row]:>10.2g}" for values in known.values())
        say(f"{channel:>7}{faults}{stderr}".rstrip())
