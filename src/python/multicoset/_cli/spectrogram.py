"""Estimate a spectrum for each time frame, and draw a waterfall."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .. import _plots, plot_waterfall
from .._api import feeding
from .._api.framing import Framer
from .._io import results
from .._support import checks
from .._support.checks import Array
from .._support.runtime import thread_count
from .._support.units import engineering
from . import inputs, method, outputs
from .pace import Pace
from .terminal import progress

EXAMPLES = """\
examples:
  multicoset spectrogram capture.cu8 --rate 2e6 --period 31 --frame 256 --plot waterfall.png
  multicoset spectrogram lanes.npy --pattern pattern.json --rate 2e9 -o frames.npz
"""
_USUAL_FRAME = 1024
_MOST_FRAMES = 2000
_LONGEST_FRAME_SAMPLES = 1 << 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    method.add_arguments(parser)
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--frame", type=int, metavar="N", help="samples per channel (default: 1024 or more)")
    add("--plot", metavar="FILE", help="a waterfall: .png, .svg or .pdf")


def run(flags: argparse.Namespace) -> None:
    if not (flags.output or flags.plot):
        raise ValueError("give --plot or --output for the result")
    job = inputs.Job(flags)
    job.check_outputs(flags.output, flags.plot)
    reader, solver, frame = job.reader, method.solver(job), flags.frame
    if frame is None:
        frame = max(_USUAL_FRAME, (reader.samples or 0) // _MOST_FRAMES)
    frame = checks.integer("--frame", frame, 1, _LONGEST_FRAME_SAMPLES // reader.channels)

    def framer_for(settings: dict[str, Any]) -> Framer:
        options = feeding.options_for(reader, solver, **settings)
        return Framer(options, solver, frame, 0, thread_count(flags.workers))

    framer_for(settings := method.settings(job))  # to refuse now what can be refused
    facts = job.facts()
    framer = framer_for(method.calibrated(job, settings, facts))
    job.say(facts)
    with job.interruptible():
        with progress(reader.samples) as advance:
            frames = framer.of_recording(job.reader, Pace(job, advance).advance)
        _report(job, framer, *frames)


def _report(
    job: inputs.Job, framer: Framer, frequencies: Array, density: Array, left_over: int
) -> None:
    flags, times = job.flags, job.reader.start + framer.times(density.shape[1])
    facts = results.setup(job.pattern, job.fs, flags.zoom, flags.solver) | {"frame": framer.frame}

    def write(path: str) -> None:
        results.write_spectrogram(path, frequencies, times, density, facts)

    def plot(path: str) -> None:
        ax = plot_waterfall(frequencies, times, density, title=Path(job.reader.name).name)
        _plots.save_figure(ax.figure, path)

    writers = dict.fromkeys(flags.output, write) | ({flags.plot: plot} if flags.plot else {})
    with outputs.written_first(writers) as wrote:
        seconds = engineering(framer.frame * job.pattern.period / job.fs, "s", 4)
        unused = f"; {left_over} samples per channel fill no frame" * (left_over > 0)
        frames = f"{len(times)} of {seconds}, {len(frequencies)} frequencies each{unused}"
        job.say({"frames": frames, **wrote})
