"""Estimate a spectrum for each time frame, and draw a waterfall."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from .. import _checks, _plots
from .._estimation.one_shot import spectrogram
from .._files import results
from .._units import engineering
from . import inputs
from .terminal import print_facts, progress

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
    inputs.add_method_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--frame", type=int, metavar="N", help="samples per channel (default: 1024 or more)")
    add("-o", "--output", action="append", default=[], metavar="FILE", help=".csv, .json or .npz")
    add("--plot", metavar="FILE", help="a waterfall: .png, .svg or .pdf")


def run(options: argparse.Namespace) -> None:
    if not (options.output or options.plot):
        raise ValueError("give --plot or --output for the result")
    for path in options.output:
        results.check_suffix(path)
    job = inputs.Job(options)
    job.check_outputs(options.output, options.plot)
    recording = job.recording
    if len(recording.by_frequency()) > 1:
        raise ValueError(
            "a spectrogram needs a recording with one tuning; 'estimate' takes several"
        )
    frame = options.frame
    if frame is None:
        frame = max(_USUAL_FRAME, (recording.samples or 0) // _MOST_FRAMES)
    frame = _checks.integer("--frame", frame, 1, _LONGEST_FRAME_SAMPLES // recording.channels)
    settings = {"center_frequency": recording.center_frequency, **job.method(), **job.analysis()}
    print_facts(job.facts())

    columns = []
    size = max(1, recording._chunk_size() // frame) * frame
    with progress(recording.samples) as advance:
        for chunk in (chunk for part in recording.captures() for chunk in part.chunks(size)):
            advance(chunk.shape[-1])
            if chunk.shape[-1] >= frame:
                frequencies, _, density = spectrogram(
                    job.prepare(chunk), job.pattern, job.fs, frame=frame, **settings
                )
                columns.append(density)
    if not columns:
        raise ValueError(f"too few samples for one frame of {frame}; give a shorter --frame")
    order = np.argsort(frequencies)
    frequencies, density = frequencies[order], np.hstack(columns)[order]
    seconds = frame * job.pattern.period / job.fs
    times = (np.arange(density.shape[1]) + 0.5) * seconds

    for path in options.output:
        results.write_spectrogram(path, frequencies, times, density)
    if options.plot:
        ax = _plots.plot_waterfall(frequencies, times, density, title=Path(recording.name).name)
        _plots.save_figure(ax.figure, options.plot)
    print_facts(
        {
            "frames": f"{len(times)} of {engineering(seconds, 's', 4)}, "
            f"{len(frequencies)} frequencies each",
            "wrote": ", ".join(filter(None, [*options.output, options.plot])),
        }
    )
