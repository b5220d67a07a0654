"""List what is on the air: each transmitter's band, power and bursts. It needs no choices."""

from __future__ import annotations

import argparse
import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from .._api.recorded_survey import Finding, require_suitable, survey_tunings
from .._io import sigmf_output
from .._support.runtime import thread_count
from .._survey.surveyor import Settings
from . import events, ignored, inputs, method, outputs, summary, survey_files
from .survey_table import print_survey
from .terminal import progress

EXAMPLES = """\
examples:
  multicoset survey capture.sigmf-meta --plot survey.png
  multicoset survey lanes.npy --pattern pattern.json --rate 2e9 -o emitters.csv --level-offset -32
  rtl_sdr -f 98e6 -s 2.4e6 -n 24e6 - | multicoset survey - --datatype cu8 --rate 2.4e6 \\
      --center-frequency 98e6 --rtl-power log.csv
  rtl_sdr -f 433.92e6 - | multicoset survey - --datatype cu8 --rate 2.048e6 --events - --min-snr 10
"""
_FALSE_ALARM = 1e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    add = parser.add_argument_group("method (all optional)").add_argument
    add("--channels", type=int, metavar="Q", help="of the pattern chosen for a full-rate recording")
    add("--zoom", type=int, metavar="M", help="frequencies per subband (default: from the length)")
    add(
        "--false-alarm",
        type=float,
        default=_FALSE_ALARM,
        metavar="P",
        help="that noise lists an emitter (default: 1e-3)",
    )
    method.add_sampler_arguments(add)
    add = parser.add_argument_group("what to list").add_argument
    add(
        "--ignore",
        action="append",
        default=[],
        metavar="LOW:HIGH",
        help="a known band to leave out, or a file with one on each line",
    )
    add("--min-snr", type=float, metavar="DB", help="leave out weaker emitters")
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--spectrum", type=inputs.result_path, metavar="FILE", help="the mean and max-hold spectra")
    add("--plot", metavar="FILE", help="the spectrum above a waterfall: .png, .svg or .pdf")
    add("--annotate", metavar="FILE", help="a new .sigmf-meta with every transmission")
    add(
        "--events",
        metavar="FILE",
        help="a JSON line for each transmission as it ends; - is standard output",
    )
    add("--rtl-power", metavar="FILE", help="a spectrum for each second, as rtl_power's CSV")
    add("--level-offset", type=float, metavar="DB", help="added to every level, to make it dBm")


def run(flags: argparse.Namespace) -> None:
    bands = ignored.bands_of(flags.ignore)
    settings = Settings.checked(flags.zoom, flags.false_alarm, bands, flags.min_snr)
    if flags.level_offset is not None and not abs(flags.level_offset) <= 1000:
        raise ValueError(f"--level-offset must be within ±1000 dB, got {flags.level_offset}")
    if flags.annotate:
        sigmf_output.check_target(flags.annotate)
    job = inputs.Job(flags, chooses_pattern=True)
    tables = [*flags.output, flags.spectrum, flags.annotate, flags.rtl_power, flags.events]
    job.check_outputs(tables, flags.plot)
    if flags.plot and len(job.reader.by_frequency()) > survey_files.MOST_PICTURES:
        raise ValueError(f"--plot takes at most {survey_files.MOST_PICTURES} tunings")
    with job.interruptible():
        _report(job, *_survey(job, settings))


def _survey(job: inputs.Job, settings: Settings) -> tuple[list[Finding], str]:
    """Return each tuning's findings, and their printed tables."""
    flags, facts = job.flags, job.facts()
    require_suitable(job.reader, settings.zoom, calibration := method.calibration(job))
    calibration = method.calibrated(job, {"calibration": calibration}, facts)["calibration"]
    job.say(facts)
    with (
        events.logging(flags.events, flags.level_offset) as log,
        progress(job.reader.samples) as advance,
    ):
        watch, workers = method.watch(job, advance), thread_count(flags.workers)
        listener, tables = log.write if log else None, io.StringIO()
        kept: list[Finding] = []
        for reader, found in survey_tunings(
            job.reader, settings, calibration, workers, watch, listener
        ):
            listed = sum(len(earlier.emitters) for _, earlier in kept)
            print_survey(found, listed + 1, flags.level_offset, tables)
            if not (flags.plot or flags.rtl_power):  # A scan's waterfalls would fill the memory.
                found = replace(found, waterfall=found.waterfall[:0].copy(), guessed=None)
            kept.append(Finding(reader, found))
        return kept, tables.getvalue()


def _report(job: inputs.Job, findings: list[Finding], tables: str) -> None:
    flags = job.flags
    writers: dict[str, Callable[[str], object]] = {
        path: partial(write, findings, flags.level_offset)
        for paths, write in (
            (flags.output, survey_files.write_emitters),
            ([flags.spectrum], survey_files.write_spectra),
            ([flags.annotate], survey_files.write_annotations),
            ([flags.rtl_power], survey_files.write_log),
            ([flags.plot], survey_files.write_picture),
        )
        for path in filter(None, paths)
    }
    with outputs.written_first(writers) as wrote:
        print(tables, end="", file=job.summary_stream)
        for _, found in findings:
            summary.warn_of_misfit(job, found.spectrum)
        job.say(wrote)
