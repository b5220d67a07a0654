"""Estimate a recording's power spectrum."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable
from pathlib import Path

from .. import _checks, _plots
from .._checks import Array
from .._estimation.estimator import Estimator
from .._estimation.spectrum import Spectrum
from .._files import results, sigmf_output
from .._files.recording import Recording
from .._units import engineering
from . import inputs, resume, summary
from .terminal import complain, progress

EXAMPLES = """\
examples:
  multicoset estimate capture.sigmf-meta --period 64 --plot spectrum.png
  multicoset estimate gps.bin --datatype ri8 --rate 24e6 --period 64 -o out.csv
  multicoset estimate lanes.mat --period 13 --offsets 0,1,3,9 --rate 2G --solver ml --holes
  rtl_sdr -s 2.4e6 - | multicoset estimate - --datatype cu8 --rate 2.4e6 --period 64 \\
      --interval 1 --time-constant 2
"""
_CHECKPOINT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    inputs.add_method_arguments(parser)
    add = parser.add_argument_group("detection").add_argument
    add("--holes", action="store_true", help="list the frequency intervals that hold only noise")
    add(
        "--false-alarm", type=float, default=1e-3, metavar="P", help="per frequency (default: 1e-3)"
    )
    add("--noise-density", type=float, metavar="N0", help="power per hertz (default: estimated)")
    add = parser.add_argument_group("long and live runs").add_argument
    add("--interval", type=float, metavar="S", help="report after every S seconds of signal")
    add("--time-constant", type=float, metavar="S", help="average exponentially, over S seconds")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it if it exists")
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--plot", metavar="FILE", help="a picture: .png, .svg or .pdf")
    add("--annotate", metavar="FILE", help="a new .sigmf-meta with the occupied bands")


def run(options: argparse.Namespace) -> None:
    _checks.probability("--false-alarm", options.false_alarm)
    if options.noise_density is not None:
        _checks.non_negative("--noise-density (which is not in dB)", options.noise_density)
    if options.annotate:
        sigmf_output.check_target(options.annotate)
    job = inputs.Job(options)
    job.check_outputs([*options.output, options.annotate, options.checkpoint], options.plot)
    if (options.checkpoint or options.interval is not None) and len(job.recording.captures()) > 1:
        raise ValueError("--checkpoint and --interval need a recording with a single capture")
    method, analysis = job.method(), job.analysis()
    analysis["time_constant"] = options.time_constant
    runs = [
        (tuning, tuning._estimator(job.pattern, analysis))
        for tuning in job.recording.by_frequency()
    ]
    runs = _long_enough(runs)
    facts = job.facts()
    if options.checkpoint:
        resume.restore(job, estimator := runs[0][1])
        facts["checkpoint"] = f"{options.checkpoint}, from sample {estimator.samples} per channel"
    job.say(facts)

    with job.interruptible():
        with progress(job.recording.samples, shown=options.interval is None) as advance:
            for tuning, estimator in runs:
                _consume(job, tuning, estimator, advance)
        spectra = [estimator.spectrum(**method) for _, estimator in runs]
        _report(job, [tuning for tuning, _ in runs], spectra)


def _long_enough(runs: list[tuple[Recording, Estimator]]) -> list[tuple[Recording, Estimator]]:
    """Leave out tunings too brief to estimate, so that they do not cost a scan the others."""
    kept = [
        (tuning, estimator)
        for tuning, estimator in runs
        if any((part.samples or 0) >= estimator._analyser.span for part in tuning.captures())
    ]
    for tuning, _ in [run for run in runs if kept and run not in kept]:
        centre = engineering(tuning.center_frequency, digits=9)
        complain("warning", f"the tuning {centre} has too few samples, and is left out")
    return kept or runs


def _consume(
    job: inputs.Job, recording: Recording, estimator: Estimator, advance: Callable[[int], object]
) -> None:
    options = job.options

    def prepare(chunk: Array) -> Array:
        advance(chunk.shape[-1])
        return job.prepare(chunk)

    if len(recording.captures()) > 1:
        recording._feed(estimator, prepare)
        return
    size, interval = recording._chunk_size(), 0
    if options.interval is not None:
        periods = _checks.positive("--interval", options.interval) * job.fs / job.pattern.period
        if periods < estimator._analyser.span:
            shortest = estimator._analyser.span * job.pattern.period / job.fs
            raise ValueError(f"--interval must be at least {shortest:.3g} s, one filter's length")
        pieces = math.ceil(periods / size)
        size = math.ceil(periods / pieces - 1e-9)
        interval = size * pieces

    advance(estimator.samples)
    saved_at, reported = time.monotonic(), estimator.samples
    try:
        for chunk in recording.chunks(size, estimator.samples):
            estimator.update(prepare(chunk))
            if interval and estimator.samples - reported >= interval:
                reported = estimator.samples
                recording._clipping.report()
                _report_interval(job, estimator.spectrum(**job.method()))
            if options.checkpoint and time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                resume.save(job, estimator)
                saved_at = time.monotonic()
    finally:
        if options.checkpoint:
            resume.save(job, estimator)


def _report_interval(job: inputs.Job, spectrum: Spectrum) -> None:
    seconds = spectrum.samples * job.pattern.period / job.fs
    line = f"{summary.chart(spectrum.density)}, power {summary.decibels(spectrum.power.sum())}"
    job.say({engineering(seconds, "s", 4): line})
    _write_files(job, [spectrum])


def _report(job: inputs.Job, tunings: list[Recording], spectra: list[Spectrum]) -> None:
    options = job.options
    detection = (options.false_alarm, options.noise_density)
    bands = [spectrum.occupied_bands(*detection) for spectrum in spectra]
    for spectrum, occupied in zip(spectra, bands, strict=True):
        job.say(summary.spectrum_facts(spectrum, occupied))
        if options.holes:
            holes = [summary.band(spectrum, *hole) for hole in spectrum.holes(*detection)]
            for hole in holes or ["none"]:
                job.say({"hole": hole})
        if not (fit := spectrum.check_fit()):
            complain("warning", str(fit))
    _write_files(job, spectra)
    if options.plot:
        height = min(1 + 3.5 * len(spectra), 500)  # inches, within what a PNG can hold
        figure, axes = _plots.pyplot().subplots(
            len(spectra), figsize=(9, height), layout="constrained", squeeze=False
        )
        for spectrum, ax in zip(spectra, axes.flat, strict=True):
            spectrum.plot(ax, holes=spectrum.holes(*detection), title=Path(job.recording.name).name)
        _plots.save_figure(figure, options.plot)
    if options.annotate:
        sigmf_output.write_annotations(options.annotate, list(zip(tunings, bands, strict=True)))
    if written := [*options.output, *filter(None, [options.plot, options.annotate])]:
        job.say({"wrote": ", ".join(written)})


def _write_files(job: inputs.Job, spectra: list[Spectrum]) -> None:
    options = job.options
    if not options.output:
        return
    masks = [s.occupied(options.false_alarm, options.noise_density) for s in spectra]
    for path in options.output:
        results.write_spectra(path, spectra, masks)
