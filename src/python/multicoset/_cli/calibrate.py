"""Measure each channel's gain, DC offset and timing skew."""

from __future__ import annotations

import argparse

from .._calibrate import calibrate
from .._files import datatypes
from .._units import engineering
from . import inputs
from .terminal import hertz, print_facts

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


def run(options: argparse.Namespace) -> None:
    job = inputs.Job(options)
    job.check_outputs([options.output])
    centre, capture = job.recording.center_frequency, job.recording.captures()[0]
    y = next(capture.chunks(_MOST_SAMPLES // capture.channels), None)
    if y is None:
        raise ValueError(f"too few samples: {capture.name} does not fill one period")
    capture._clipping.report()
    result = calibrate(job.prepare(y), job.pattern, job.fs, options.tone, center_frequency=centre)
    if datatypes.full_scale(capture._captures[0].track.dtype):
        result = result._with(result.dc_offsets, "scaled")

    tone = "none, so skews stay 0" if result.tone is None else engineering(result.tone, digits=9)
    print_facts({**job.facts(), "samples": f"the first {y.shape[-1]} per channel", "tone": tone})
    print(f"\n{'channel':>7}{'gain':>10}{'skew':>10}  DC offset")
    rows = zip(result.gains, result.skews, result.dc_offsets, strict=True)
    channels = [c for c in range(capture.channels) if c != options.drop_channel]
    for channel, (gain, skew, offset) in zip(channels, rows, strict=True):
        print(f"{channel:>7}{gain:>10.5f}{skew:>+10.5f}  {offset:+.4g}")
    if options.output:
        result.save(options.output)
        print_facts({"wrote": options.output})
