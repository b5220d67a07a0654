"""Estimate a recording's power spectrum."""

from __future__ import annotations

import argparse
import math
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .. import Spectrum, _plots
from .._api import feeding
from .._api.feeding import Tuning
from .._api.solving import solve
from .._api.spectrum import write_spectra
from .._covariance.accumulator import Accumulator
from .._io import sigmf_output
from .._support import checks
from .._support.runtime import thread_count
from .._support.units import engineering, level
from . import inputs, method, outputs, resume, summary
from .terminal import complain, progress

EXAMPLES = """\
examples:
  multicoset estimate capture.sigmf-meta --period 64 --plot spectrum.png
  multicoset estimate gps.bin --datatype ri8 --rate 24e6 --period 64 -o out.csv
  multicoset estimate lanes.mat --period 13 --offsets 0,1,3,9 --rate 2G --solver ml --holes
  multicoset estimate capture.sigmf-meta --period 64 --solver adaptive --holes-below -130dB
  rtl_sdr -s 2.4e6 - | multicoset estimate - --datatype cu8 --rate 2.4e6 --period 64 \\
      --interval 1 --time-constant 2
"""
_CHECKPOINT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    method.add_arguments(parser)
    add = parser.add_argument_group("detection").add_argument
    add("--holes", action="store_true", help="list the frequency intervals that hold only noise")
    add(
        "--false-alarm", type=float, default=1e-3, metavar="P", help="per frequency (default: 1e-3)"
    )
    add("--noise-density", type=float, metavar="N0", help="power per hertz (default: estimated)")
    add(
        "--holes-below",
        type=_density,
        metavar="D",
        help="list only holes whose 95%% upper bound is under this density: 1e-9, or -90dB",
    )
    add = parser.add_argument_group("long and live runs").add_argument
    add("--interval", type=float, metavar="S", help="report after every S seconds of signal")
    add("--time-constant", type=float, metavar="S", help="average exponentially, over S seconds")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it if it exists")
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--plot", metavar="FILE", help="a picture: .png, .svg or .pdf")
    add("--annotate", metavar="FILE", help="a new .sigmf-meta with the occupied bands")


def run(flags: argparse.Namespace) -> None:
    checks.probability("--false-alarm", flags.false_alarm)
    if flags.noise_density is not None:
        checks.non_negative("--noise-density (which is not in dB)", flags.noise_density)
    if flags.annotate:
        sigmf_output.check_target(flags.annotate)
    job = inputs.Job(flags)
    job.check_outputs([*flags.output, flags.annotate, flags.checkpoint], flags.plot)
    if (flags.checkpoint or flags.interval is not None) and len(job.reader.captures) > 1:
        raise ValueError(
            "--checkpoint and --interval need a single capture, with no gap or retuning"
        )
    settings = method.settings(job) | {"time_constant": flags.time_constant}
    solver = method.solver(job)
    thread_count(flags.workers)  # A bad count is refused before a calibration takes its time.
    size, interval = _chunking(
        job, feeding.tunings_of(job.reader, solver, **settings)[0].accumulator
    )
    if flags.checkpoint and job.reader.samples is None:
        raise ValueError("--checkpoint needs a file: a pipe cannot be resumed")
    facts = job.facts()
    settings = resume.calibrated(job, settings, facts) or method.calibrated(job, settings, facts)
    tunings = feeding.long_enough(feeding.tunings_of(job.reader, solver, **settings))
    first = tunings[0].accumulator
    if flags.checkpoint:
        first = resume.restored(job, first, flags.checkpoint)
        tunings = [Tuning(tunings[0].reader, first)]
        facts["checkpoint"] = f"{flags.checkpoint}, from sample {first.samples} per channel"
    job.say(facts)

    with job.interruptible():
        with progress(job.reader.samples, shown=not interval) as advance:
            for tuning in tunings:
                _consume(job, tuning, size, interval, advance)
        _report(job, tunings, [_spectrum(job, tuning.accumulator) for tuning in tunings])


def _chunking(job: inputs.Job, accumulator: Accumulator) -> tuple[int, int]:
    """Return the samples per channel in a chunk, and between reports if there are any."""
    size, span = job.reader.block_size, accumulator.front_end.span
    if job.flags.interval is None:
        return size, 0
    periods = checks.positive("--interval", job.flags.interval) * job.fs / job.pattern.period
    if periods < span:
        shortest = span * job.pattern.period / job.fs
        raise ValueError(f"--interval must be at least {shortest:.3g} s, one filter's length")
    pieces = math.ceil(periods / size)
    size = math.ceil(periods / pieces - 1e-9)
    return size, size * pieces


def _consume(
    job: inputs.Job, tuning: Tuning, size: int, interval: int, advance: Callable[[int], object]
) -> None:
    reader, accumulator = tuning
    path = job.flags.checkpoint
    checkpoint = {path: partial(resume.save, job, accumulator)} if path else {}
    saved_at, reported = time.monotonic(), accumulator.samples
    advance(reported)

    def report_and_save(count: int) -> None:
        nonlocal saved_at, reported
        advance(count)
        if interval and accumulator.samples - reported >= interval:
            reported = accumulator.samples
            reader.clipping.report()
            _report_interval(job, _spectrum(job, accumulator))
        if checkpoint and time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
            _write_meanwhile(checkpoint)
            saved_at = time.monotonic()

    try:
        watch = method.watch(job, report_and_save)
        feeding.feed(reader, accumulator, thread_count(job.flags.workers), watch, size)
    finally:
        _write_meanwhile(checkpoint)


def _spectrum(job: inputs.Job, accumulator: Accumulator) -> Spectrum:
    workers = thread_count(job.flags.workers)
    return solve(accumulator.covariance(workers), method.solver(job), accumulator.options, workers)


def _write_meanwhile(writers: outputs.Writers) -> None:
    """A failure here must not end the run, whose results may still be written."""
    for failure in outputs.write_each(writers)[1]:
        complain("warning", failure)


def _report_interval(job: inputs.Job, spectrum: Spectrum) -> None:
    _write_meanwhile(_table_writers(job, [spectrum]))
    seconds = job.reader.start + spectrum.samples * job.pattern.period / job.fs
    line = f"{summary.chart(spectrum.density)}, power {level(spectrum.power.sum())}"
    job.say({engineering(seconds, "s", 4): line})


def _report(job: inputs.Job, tunings: list[Tuning], spectra: list[Spectrum]) -> None:
    flags = job.flags
    detection = (flags.false_alarm, flags.noise_density)
    bands = [spectrum.occupied_bands(*detection) for spectrum in spectra]
    holes = [spectrum.holes(*detection, below=flags.holes_below) for spectrum in spectra]
    writers = _table_writers(job, spectra)
    if flags.plot:
        writers[flags.plot] = partial(_plot, spectra, holes, Path(job.reader.name).name)
    if flags.annotate:
        found = [(tuning.reader, edges) for tuning, edges in zip(tunings, bands, strict=True)]
        writers[flags.annotate] = partial(sigmf_output.write_annotations, found=found)

    with outputs.written_first(writers) as wrote:
        for spectrum, occupied, free in zip(spectra, bands, holes, strict=True):
            job.say(summary.spectrum_facts(spectrum, occupied))
            if flags.holes or flags.holes_below is not None:
                for hole in [summary.band(spectrum, *edges) for edges in free] or ["none"]:
                    job.say({"hole": hole})
            summary.warn_of_misfit(job, spectrum)
        job.say(wrote)


def _table_writers(job: inputs.Job, spectra: list[Spectrum]) -> dict[str, Callable[[str], object]]:
    flags = job.flags

    def write(path: str) -> None:
        masks = [s.occupied(flags.false_alarm, flags.noise_density) for s in spectra]
        write_spectra(path, spectra, masks)

    return dict.fromkeys(flags.output, write)


def _plot(
    spectra: list[Spectrum], holes: list[list[tuple[float, float]]], title: str, path: str
) -> None:
    height = min(1 + 3.5 * len(spectra), 500)  # inches, within what a PNG can hold
    figure, axes = _plots.pyplot().subplots(
        len(spectra), figsize=(9, height), layout="constrained", squeeze=False
    )
    for spectrum, free, ax in zip(spectra, holes, axes.flat, strict=True):
        spectrum.plot(ax, holes=free, title=title)
    _plots.save_figure(figure, path)


def _density(text: str) -> float:
    """Read a power per hertz, which is in decibels only if it says so."""
    number = re.sub(r"\s*dB(/Hz)?$", "", text.strip(), flags=re.IGNORECASE)
    try:
        value = 10 ** (float(number) / 10) if number != text.strip() else float(number)
    except (ValueError, OverflowError):
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a density such as 1e-9 or -90dB, got {text!r}")
    return value
