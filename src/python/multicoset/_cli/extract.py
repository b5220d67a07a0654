"""Take one band's waveform out of a recording, as complex baseband."""

from __future__ import annotations

import argparse
import contextlib
import math
import sys
from functools import partial
from pathlib import Path

from .. import Calibration
from .._api import feeding
from .._api import recorded_extraction as jobs
from .._api.recorded_survey import survey_tunings
from .._extraction.band import span
from .._io import sigmf_samples
from .._io.quantising import Quantiser
from .._io.reader import Reader
from .._io.results import STANDARD_OUTPUT
from .._io.spool import Spool
from .._support.checks import Array
from .._support.runtime import thread_count
from .._support.units import engineering
from .._support.warnings import RecordingWarning, warn
from .._survey.settings import Settings
from . import inputs, method, patterns, summary, waveforms
from .pace import Pace
from .terminal import band, progress

EXAMPLES = """\
examples:
  multicoset extract capture.sigmf-meta --emitter 2 -o second.sigmf-meta
  multicoset extract capture.sigmf-meta --emitter all -o emitter.sigmf-meta
  multicoset extract capture.sigmf-meta --band 433.8M:434M --output-rate 250k --output-type cu8 -o -
  multicoset extract lanes.npy --pattern pattern.json --rate 2e9 --band -312M:-310M -o -
"""
_ALL = "all"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    wanted = parser.add_argument_group("what to extract")
    add = wanted.add_mutually_exclusive_group(required=True).add_argument
    add("--band", type=band, metavar="LOW:HIGH", help="its edges, with the tuning included")
    add(
        "--emitter",
        type=_emitter,
        metavar="N",
        help=f"its number in the table of 'multicoset survey', or {_ALL}",
    )
    add = parser.add_argument_group("method (all optional)").add_argument
    patterns.add_arguments(add)
    add(
        "--zoom",
        type=int,
        metavar="M",
        help="frequencies per subband (default: to suit the samples)",
    )
    method.add_sampler_arguments(add)
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        type=_output_path,
        metavar="FILE",
        help=".sigmf-meta, or - for bare samples on standard output (the default)",
    )
    waveforms.add_arguments(add)


def run(flags: argparse.Namespace) -> None:
    (path,) = flags.output = _one_output(flags.output, flags.emitter)
    patterns.check_all_samples(flags)
    job = inputs.Job(flags, chooses_pattern=True)
    is_live = job.reader.samples is None
    Quantiser(flags.output_type, flags.gain, is_live)  # which refuses a type now
    job.check_outputs([] if path == STANDARD_OUTPUT else sigmf_samples.files_of(path))
    settings, facts = {"calibration": method.calibration(job)}, job.facts()
    if flags.emitter is not None and is_live:
        raise ValueError("--emitter reads the samples twice, which a pipe cannot do; give --band")
    choices = flags.zoom, flags.output_rate, thread_count(flags.workers)
    jobs.require_suitable(job.reader, flags.band, settings["calibration"], *choices)
    calibration = method.calibrated(job, settings, facts)["calibration"]
    orders = _orders(job, path, calibration)
    extraction = jobs.Extraction([*orders.values()], calibration, *choices)
    job.say(facts)
    with job.interruptible():
        _write(job, [*orders], extraction, calibration)


def _orders(job: inputs.Job, path: str, calibration: Calibration | None) -> dict[str, jobs.Order]:
    """Return what goes to each output."""
    flags = job.flags
    if flags.band:
        return {path: jobs.order_for_band(job.reader, flags.band)}
    findings = survey_tunings(job.reader, Settings(), calibration, thread_count(flags.workers))
    orders = [
        jobs.order_for_emitter(reader, emitter, flags.output_rate)
        for reader, survey in findings
        for emitter in survey.emitters
    ]
    if flags.emitter != _ALL:
        if flags.emitter > len(orders):
            raise ValueError(f"there is no emitter {flags.emitter}: the survey lists {len(orders)}")
        return {path: orders[flags.emitter - 1]}
    if not orders:
        raise ValueError("there is nothing to extract: the survey lists no emitter")
    paths = [str(Path(path).with_stem(f"{Path(path).stem}-{n + 1}")) for n in range(len(orders))]
    job.check_outputs([file for path in paths for file in sigmf_samples.files_of(path)])
    return dict(zip(paths, orders, strict=True))


def _write(
    job: inputs.Job, paths: list[str], extraction: jobs.Extraction, calibration: Calibration | None
) -> None:
    flags, is_live = job.flags, job.reader.samples is None

    def run(receive: jobs.Receiver) -> None:
        with progress(job.reader.samples) as advance:
            opening = jobs.Opening(calibration, partial(summary.warn_of_misfit, job))
            extraction.run(receive, feeding.Watch(Pace(job, advance).advance), opening)

    # Several waveforms wait in one file, so that few files are ever open.
    with Spool[Reader](Path(paths[0]).parent) as spool:
        if len(paths) > 1:
            run(spool.add)
        for number, path in enumerate(paths):
            band, rate = extraction.orders[number].band, extraction.rates[number]
            quantiser = Quantiser(flags.output_type, flags.gain, is_live, job.say)
            # A decoder needs the rate before the samples.
            tuned = engineering(sum(band) / 2, digits=12)
            layout = f"{quantiser.datatype} at {engineering(rate, 'S/s', 12)}, tuned to {tuned}"
            job.say({"band": span(*band), "output": layout})
            if path == STANDARD_OUTPUT and len(extraction.captures) > 1:
                text = f"{len(extraction.captures)} captures are written end to end"
                warn(f"{text}; only SigMF marks the breaks", RecordingWarning)
            with sigmf_samples.writing(path, quantiser, rate, band, keeps_part=is_live) as writer:
                receive = partial(_pass_on, writer)
                spool.replay(number, receive) if len(paths) > 1 else run(receive)
            quality = extraction.qualities[number]
            quality.warn_if_crowded(job.pattern)
            expected = (
                f"{quality.snr:.1f} dB expected"
                if quality.snr > -math.inf
                else "nothing is above the noise"
            )
            wrote = (
                {}
                if path == STANDARD_OUTPUT
                else {"wrote": ", ".join(sigmf_samples.files_of(path))}
            )
            job.say({"SNR": f"{expected}, at zoom {extraction.zoom}"} | wrote)


def _pass_on(
    writer: sigmf_samples.SampleWriter, number: int, capture: Reader, samples: Array
) -> None:
    writer.write(samples, id(capture), capture.start_times[0])


def _one_output(paths: list[str], emitter: int | str | None) -> list[str]:
    if len(paths) > 1:
        raise ValueError("the samples go to one place; give --output once")
    if emitter == _ALL and paths in ([], [STANDARD_OUTPUT]):
        raise ValueError(f"--emitter {_ALL} numbers its recordings; give --output NAME.sigmf-meta")
    if not paths and sys.stdout.isatty():
        raise ValueError("give --output NAME.sigmf-meta, or pipe the samples to a program")
    return paths or [STANDARD_OUTPUT]


def _emitter(text: str) -> int | str:
    with contextlib.suppress(ValueError):
        if text == _ALL or int(text) >= 1:
            return text if text == _ALL else int(text)
    raise argparse.ArgumentTypeError(f"must be at least 1, or {_ALL}; got {text!r}")


def _output_path(path: str) -> str:
    if path in (STANDARD_OUTPUT, "/dev/stdout"):
        return STANDARD_OUTPUT
    try:
        return sigmf_samples.files_of(path)[0]
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{error}, or give - for bare samples") from None
