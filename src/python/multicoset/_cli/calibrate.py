"""Measure each channel's gain, DC offset and timing skew."""

from __future__ import annotations

import argparse
from dataclasses import replace

from .. import calibrate
from .._support.units import engineering
from . import inputs, outputs
from .terminal import hertz, print_facts, say

EXAMPLES = """\
examples:
  multicoset calibrate tone.npy --pattern pattern.json --rate 2e9 --tone 311e6 -o cal.json
  multicoset estimate lanes.npy --pattern pattern.json --rate 2e9 --calibration cal.json
"""
# More than this adds nothing that a sampler holds steady, and would not fit in memory.
_MOST_SAMPLES = 1 << 21


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    add = parser.add_argument_group("calibration").add_argument
    add("--tone", type=hertz, metavar="HZ", help="the test tone; without one, skew is not measured")
    add("-o", "--output", metavar="FILE", help="save the calibration, as JSON")


def run(flags: argparse.Namespace) -> None:
    job = inputs.Job(flags)
    job.check_outputs([flags.output])
    centre, capture = job.reader.center_frequency, job.reader.by_capture()[0]
    if flags.tone is not None and not abs(flags.tone - centre) < job.fs / 2:
        raise ValueError(
            f"--tone must lie within {job.fs / 2:g} Hz of the centre, got {flags.tone:g}"
        )
    y = next(capture.chunks(_MOST_SAMPLES // capture.channels), None)
    if y is None:
        raise ValueError(f"too few samples: {capture.name} does not fill one period")
    capture.clipping.report()
    result = calibrate(y, job.pattern, job.fs, flags.tone, center_frequency=centre)
    if capture.is_scaled:
        result = replace(result, dc_units="scaled")

    with outputs.written_first({flags.output: result.save} if flags.output else {}) as wrote:
        tone = engineering(result.tone, digits=9) if result.tone else "none, so skews stay 0"
        used = f"the first {y.shape[-1]} per channel"
        print_facts({**job.facts(), "samples": used, "tone": tone})
        say(f"\n{'channel':>7}{'gain':>10}{'skew':>10}  DC offset")
        rows = zip(result.gains, result.skews, result.dc_offsets, strict=True)
        channels = [c for c in range(job.whole.channels) if c != flags.drop_channel]
        for channel, (gain, skew, offset) in zip(channels, rows, strict=True):
            say(f"{channel:>7}{gain:>10.5f}{skew:>+10.5f}  {offset:+.4g}")
        print_facts(wrote)
