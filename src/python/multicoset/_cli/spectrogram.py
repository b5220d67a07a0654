"""Estimate a spectrum for each time frame, and draw a waterfall."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from .. import _checks, _plots
from .._checks import Array
from .._estimation.scipy_style import spectrogram
from .._files import results
from .._units import engineering
from . import inputs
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
    inputs.add_method_arguments(parser)
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--frame", type=int, metavar="N", help="samples per channel (default: 1024 or more)")
    add("--plot", metavar="FILE", help="a waterfall: .png, .svg or .pdf")


def run(options: argparse.Namespace) -> None:
    if not (options.output or options.plot):
        raise ValueError("give --plot or --output for the result")
    job = inputs.Job(options)
    job.check_outputs(options.output, options.plot)
    recording = job.recording
    frame = options.frame
    if frame is None:
        frame = max(_USUAL_FRAME, (recording.samples or 0) // _MOST_FRAMES)
    frame = _checks.integer("--frame", frame, 1, _LONGEST_FRAME_SAMPLES // recording.channels)
    job.say(job.facts())
    with job.interruptible():
        _report(job, frame, *_frames(job, frame))


def _frames(job: inputs.Job, frame: int) -> tuple[Array, Array, int]:
    """Return rising frequencies, the two-sided densities, and the samples that filled no frame."""
    recording = job.recording
    settings = recording._adapted(job.method() | job.analysis())
    settings |= {"center_frequency": recording.center_frequency, "return_onesided": False}
    columns, left_over = [], 0
    size = max(1, recording._chunk_size() // frame) * frame
    with progress(recording.samples) as advance:
        for chunk in (chunk for part in recording.captures() for chunk in part.chunks(size)):
            advance(chunk.shape[-1])
            left_over += chunk.shape[-1] % frame
            if chunk.shape[-1] >= frame:
                y = job.prepare(chunk)
                frequencies, _, density = spectrogram(
                    y, job.pattern, job.fs, frame=frame, **settings
                )
                columns.append(density)
    if not columns:
        raise ValueError(f"too few samples for one frame of {frame}; give a shorter --frame")
    return np.fft.fftshift(frequencies), np.fft.fftshift(np.hstack(columns), 0), left_over


def _report(
    job: inputs.Job, frame: int, frequencies: Array, density: Array, left_over: int
) -> None:
    options = job.options
    seconds = frame * job.pattern.period / job.fs
    times = (np.arange(density.shape[1]) + 0.5) * seconds
    facts = job.pattern._fields() | {"fs": job.fs, "zoom": options.zoom, "solver": options.solver}
    for path in options.output:
        results.write_spectrogram(path, frequencies, times, density, facts | {"frame": frame})
    if options.plot:
        ax = _plots.plot_waterfall(frequencies, times, density, title=Path(job.recording.name).name)
        _plots.save_figure(ax.figure, options.plot)
    frames = f"{len(times)} of {engineering(seconds, 's', 4)}, {len(frequencies)} frequencies each"
    unused = f"; {left_over} samples per channel fill no frame" * (left_over > 0)
    wrote = ", ".join(filter(None, [*options.output, options.plot]))
    job.say({"frames": frames + unused, "wrote": wrote})
