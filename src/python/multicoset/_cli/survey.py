"""List what is on the air: each transmitter's band, power and bursts. It needs no choices."""

from __future__ import annotations

import argparse
import contextlib
import io
import sys
import time
from pathlib import Path
from typing import Any

from .. import Calibration, _plots
from .._api import recorded_extraction
from .._api.labels import Labels
from .._api.recorded_survey import require_suitable, survey_tunings
from .._api.surveying import labelled
from .._io import sigmf_output
from .._io.quantising import Quantiser
from .._monitor.recorder import Recorder, RecordingFormat
from .._monitor.server import PageServer
from .._support import storage
from .._support.runtime import thread_count
from .._survey.settings import Settings
from . import (
    events,
    inputs,
    known_bands,
    method,
    outputs,
    patterns,
    summary,
    survey_files,
    waveforms,
)
from .live_page import LivePage
from .monitor import Monitor
from .survey_files import SurveyFile, SurveyRun
from .survey_table import print_survey
from .tally import Tally
from .terminal import complain, current, hertz, progress

EXAMPLES = """\
examples:
  multicoset survey capture.sigmf-meta --plot survey.png
  multicoset survey lanes.npy --pattern pattern.json --rate 2e9 -o emitters.csv --level-offset -32
  rtl_sdr -f 98e6 -s 2.4e6 -n 24e6 - | multicoset survey - --datatype cu8 --rate 2.4e6 \\
      --center-frequency 98e6 --rtl-power log.csv
  rtl_sdr -f 433.92e6 - | multicoset survey - --datatype cu8 --rate 2.048e6 --events - --min-snr 10
  rtl_sdr -f 433.92e6 - | multicoset survey - --datatype cu8 --rate 2.048e6 --serve --record bursts
"""
_FALSE_ALARM = 1e-3
_PORT = 8737


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    add = parser.add_argument_group("method (all optional)").add_argument
    patterns.add_arguments(add)
    add("--zoom", type=int, metavar="M", help="frequencies per subband (default: from the length)")
    add(
        "--resolution",
        type=hertz,
        metavar="HZ",
        help="the widest tile wanted, in hertz; by default the data choose",
    )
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
    add("--labels", metavar="FILE", help="names for known bands: LOW:HIGH NAME on each line")
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--spectrum", type=inputs.result_path, metavar="FILE", help="the mean and max-hold spectra")
    add("--plot", metavar="FILE", help="the spectrum above a waterfall: .png, .svg or .pdf")
    add("--html", metavar="FILE", help="a web page of the same and the table, in which to zoom")
    add("--annotate", metavar="FILE", help="a new .sigmf-meta with every transmission")
    add("--rtl-power", metavar="FILE", help="a spectrum for each second, as rtl_power's CSV")
    add("--level-offset", type=float, metavar="DB", help="added to every level, to make it dBm")
    add = parser.add_argument_group("while it runs").add_argument
    add(
        "--serve",
        nargs="?",
        const=_PORT,
        type=_port,
        metavar="PORT",
        help=f"show the web page live, to this machine only (default port: {_PORT})",
    )
    add(
        "--events",
        metavar="FILE",
        help="append a JSON line for each transmission as it ends; - is standard output",
    )
    add("--keep-up", action="store_true", help="skip samples when a pipe outruns the survey")
    add("--record", metavar="FOLDER", help="a SigMF recording of each transmission")
    waveforms.add_arguments(parser.add_argument_group("how --record stores them").add_argument)


def run(flags: argparse.Namespace) -> None:
    ignored, labels = known_bands.ignored(flags.ignore), Labels(known_bands.labelled(flags.labels))
    choices = flags.zoom, flags.false_alarm, ignored, flags.min_snr, flags.resolution
    settings = Settings.checked(*choices, shows_brief=not flags.rtl_power)
    _check_flags(flags)
    job = inputs.Job(flags, chooses_pattern=True)
    shared = SurveyRun(
        Path(job.reader.name).name, flags.level_offset, len(job.reader.by_frequency()), Tally()
    )
    _check_job(job, shared)
    require_suitable(job.reader, settings.zoom, calibration := method.calibration(job))
    with contextlib.ExitStack() as stack:
        page = None
        if flags.serve is not None:
            server = PageServer(flags.serve, _plots.page_html(shared.heading, None))
            page = LivePage(stack.enter_context(server), shared.offset, shared.tunings)
        if recorder := _recorder(job, calibration):
            stack.callback(recorder.clear)
        with job.interruptible():
            facts = job.facts()
            calibration = method.calibrated(job, {"calibration": calibration}, facts)["calibration"]
            job.say(facts | ({"page": page.server.url} if page else {}))
            with events.logging(flags.events, flags.level_offset) as log:
                monitor = Monitor(job, labels, shared.tally, log, recorder, page)
                _survey(job, settings, calibration, labels, monitor, _files(flags, shared))
        if page and sys.stderr.isatty():
            _serve_on(job, page.server)


def _check_flags(flags: argparse.Namespace) -> None:
    if flags.level_offset is not None and not abs(flags.level_offset) <= 1000:
        raise ValueError(f"--level-offset must be within ±1000 dB, got {flags.level_offset}")
    patterns.check_all_samples(flags)
    waveform = flags.output_rate, flags.output_type, flags.gain
    if flags.record is None and waveform != (None, waveforms.USUAL_TYPE, None):
        raise ValueError("--output-rate, --output-type and --gain are for --record; give it too")
    if flags.annotate:
        sigmf_output.check_target(flags.annotate)
    if flags.html == "-":
        raise ValueError("--html needs a file, and cannot write to standard output")
    if flags.html or flags.serve is not None:
        _plots.require_bokeh()


def _check_job(job: inputs.Job, shared: SurveyRun) -> None:
    flags = job.flags
    job.check_outputs(
        [*flags.output, flags.spectrum, flags.annotate, flags.rtl_power, flags.events, flags.html],
        flags.plot,
    )
    if flags.plot and shared.tunings > survey_files.MOST_PICTURES:
        raise ValueError(f"--plot takes at most {survey_files.MOST_PICTURES} tunings; use --html")
    if flags.keep_up and job.reader.samples is not None:
        raise ValueError(
            "--keep-up is for a pipe, and a file loses nothing by waiting; leave it out"
        )


def _recorder(job: inputs.Job, calibration: Calibration | None) -> Recorder | None:
    flags, workers = job.flags, thread_count(job.flags.workers)
    if flags.record is None:
        return None
    zoom = flags.zoom and max(flags.zoom, 2)  # which is the least that extraction takes
    chosen = RecordingFormat(flags.output_rate, flags.output_type, flags.gain, zoom)
    Quantiser(chosen.datatype, chosen.gain, False)  # which refuses a type now
    recorded_extraction.require_suitable(job.reader, None, calibration, zoom, chosen.rate, workers)
    if (folder := Path(flags.record)).exists() and not folder.is_dir():
        raise ValueError(f"--record needs a folder, but {folder} is a file; choose another name")
    folder.mkdir(parents=True, exist_ok=True)
    storage.require_writable(folder / "a recording")
    current.has_files_to_write = True
    return Recorder(folder, chosen, workers)


def _files(flags: argparse.Namespace, shared: SurveyRun) -> dict[str, SurveyFile[Any]]:
    kinds: list[tuple[str | None, type[SurveyFile[Any]]]] = [
        *((path, survey_files.EmittersFile) for path in flags.output),
        (flags.spectrum, survey_files.SpectraFile),
        (flags.annotate, survey_files.AnnotationsFile),
        (flags.rtl_power, survey_files.RtlPowerFile),
        (flags.plot, survey_files.PictureFile),
        (flags.html, survey_files.PageFile),
    ]
    return {path: kind(shared) for path, kind in kinds if path}


def _survey(
    job: inputs.Job,
    settings: Settings,
    calibration: Calibration | None,
    labels: Labels,
    monitor: Monitor,
    files: dict[str, SurveyFile[Any]],
) -> None:
    tables, misfits, first = io.StringIO(), [], 1
    # A pipe has a line of status in place of a bar.
    with progress(job.reader.samples, shown=job.reader.samples is not None) as advance:
        watch = method.watch(job, advance, monitor.relay)
        workers = thread_count(job.flags.workers)
        for reader, found in survey_tunings(
            job.reader, settings, calibration, workers, watch, monitor.is_prompt
        ):
            monitor.end_tuning(found := labelled(found, labels))
            print_survey(found, first, job.flags.level_offset, tables)
            misfits.append(summary.misfit(job, found.spectrum))
            for file in files.values():
                file.add(reader, found, first)
            first += len(found.emitters)
            del found  # before the next tuning is surveyed
    facts = monitor.end()
    with outputs.written_first({path: file.write for path, file in files.items()}) as wrote:
        print(tables.getvalue(), end="", file=job.summary_stream)
        for text in filter(None, misfits):
            complain("warning", text)
        job.say(facts | wrote)


def _serve_on(job: inputs.Job, server: PageServer) -> None:
    """A short input ends before a person can open its page."""
    with contextlib.suppress(KeyboardInterrupt):
        job.say({"page": f"{server.url} stays up until Ctrl-C"})
        while True:
            time.sleep(1)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"expected a port from 0 to 65535, got {text!r}")
    return int(text)
