"""List what is on the air: each emitter's band, power and bursts. There is nothing to choose."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import Emitter, Survey
from .._api import feeding
from .._api.surveying import ENOUGH_TO_CHOOSE, Surveyor, best_solver
from .._io import sigmf_output
from .._io.reader import Reader
from .._support import checks
from .._support.runtime import thread_count
from .._support.units import engineering
from . import inputs, method, outputs, summary, survey_files
from .terminal import complain, progress, say

EXAMPLES = """\
examples:
  multicoset survey capture.sigmf-meta --plot survey.png
  multicoset survey lanes.npy --pattern pattern.json --rate 2e9 -o emitters.csv --level-offset -32
  rtl_sdr -f 98e6 -s 2.4e6 -n 24e6 - | multicoset survey - --datatype cu8 --rate 2.4e6 \\
      --center-frequency 98e6 --rtl-power log.csv
"""
_FALSE_ALARM = 1e-3
_LISTED_BURSTS = 3


class Finding(NamedTuple):
    reader: Reader  # at one tuning
    survey: Survey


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
    output = parser.add_argument_group("output")
    inputs.add_result_argument(output)
    add = output.add_argument
    add("--spectrum", type=inputs.result_path, metavar="FILE", help="the mean and max-hold spectra")
    add("--plot", metavar="FILE", help="the spectrum above a waterfall: .png, .svg or .pdf")
    add("--annotate", metavar="FILE", help="a new .sigmf-meta with every burst")
    add("--rtl-power", metavar="FILE", help="a spectrum for each second, as rtl_power's CSV")
    add("--level-offset", type=float, metavar="DB", help="added to every level, to make it dBm")


def run(flags: argparse.Namespace) -> None:
    checks.probability("--false-alarm", flags.false_alarm)
    if flags.level_offset is not None and not abs(flags.level_offset) <= 1000:
        raise ValueError(f"--level-offset must be within ±1000 dB, got {flags.level_offset}")
    if flags.annotate:
        sigmf_output.check_target(flags.annotate)
    job = inputs.Job(flags, chooses_pattern=True)
    job.check_outputs([*flags.output, flags.spectrum, flags.annotate, flags.rtl_power], flags.plot)
    if flags.plot and len(job.reader.by_frequency()) > survey_files.MOST_PICTURES:
        raise ValueError(f"--plot takes at most {survey_files.MOST_PICTURES} tunings")
    with job.interruptible():
        findings = _survey(job, flags.zoom, flags.false_alarm, job.say)
        _report(job, findings)


def emitter_band(job: inputs.Job, number: int) -> tuple[float, float]:
    """Return the band of the emitter that has this number in the survey's table."""
    findings = _survey(job, None, _FALSE_ALARM, lambda facts: None)
    emitters = [emitter for finding in findings for emitter in finding.survey.emitters]
    if not 1 <= number <= len(emitters):
        raise ValueError(f"there is no emitter {number}: the survey lists {len(emitters)}")
    return emitters[number - 1].low, emitters[number - 1].high


def _survey(
    job: inputs.Job,
    zoom: int | None,
    false_alarm: float,
    announce: Callable[[dict[str, str]], None],
) -> list[Finding]:
    workers, solver = thread_count(job.flags.workers), best_solver(job.pattern)
    settings: dict[str, Any] = {
        "calibration": method.calibration(job),
        "zoom": 1 if zoom is None else zoom,
    }
    for reader in job.reader.by_frequency():  # to refuse now what can be refused
        feeding.options_for(reader, solver, **settings)
    facts = job.facts()
    # A pipe's length is unknown, so read ahead until more could not change the choices.
    seen = job.head(ENOUGH_TO_CHOOSE).shape[-1] if job.reader.samples is None else 0
    settings, tunings = method.calibrated(job, settings, facts), job.reader.by_frequency()
    announce(facts)
    findings = []
    with progress(job.reader.samples) as advance:
        for reader in tunings:
            options = feeding.options_for(reader, solver, **settings)
            lengths = [part.samples or seen for part in reader.by_capture()]
            surveyor = Surveyor(options, lengths, zoom, false_alarm)
            accumulator = surveyor.accumulator
            if len(tunings) > 1 and not feeding.usable_captures(reader, accumulator):
                centre = engineering(reader.center_frequency, digits=9)
                complain("warning", f"the tuning {centre} has too few samples, and is left out")
                continue
            for count in method.feed(job, reader, accumulator):
                advance(count)
            used = [part.captures[0] for part in feeding.usable_captures(reader, accumulator)]
            findings.append(Finding(replace(reader, captures=used), surveyor.report(workers)))
    if not findings:
        raise ValueError("too few samples at every tuning")
    return findings


def _report(job: inputs.Job, findings: list[Finding]) -> None:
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
        listed = 0
        for _, found in findings:
            job.say(_facts(found, flags.level_offset))
            for line in _table(found, listed + 1, flags.level_offset):
                say(line, job.summary_stream)
            listed += len(found.emitters)
            summary.warn_of_misfit(job, found.spectrum)
        job.say(wrote)


def _facts(found: Survey, offset: float | None) -> dict[str, str]:
    spectrum, seconds = found.spectrum, _frame(found)
    facts = summary.spectrum_facts(spectrum, [], offset)
    del facts["occupied"]
    density = float(spectrum.noise_density())
    floor = f"a floor of {summary.decibels(density, offset)}/Hz" if density > 0 else "no floor"
    return facts | {
        "frames": f"{len(found.waterfall)} of {engineering(seconds, 's', 3)}",
        "emitters": f"{len(found.emitters) or 'none'}, above {floor}",
    }


def _table(found: Survey, first: int, offset: float | None) -> Iterator[str]:
    if found.emitters:
        yield f"\n   #{'centre':>16}{'bandwidth':>12}{'power':>20}{'SNR':>10}{'duty':>7}  bursts"
    for number, emitter in enumerate(found.emitters, first):
        error = 10 * np.log10(1 + emitter.stderr / emitter.power)
        power = f"{summary.decibels(emitter.power, offset)} ± {error:.2f}"
        yield (
            f"{number:>4}{summary.frequency(found.spectrum, emitter.center):>16}"
            f"{engineering(emitter.bandwidth, digits=3):>12}{power:>20}{emitter.snr:>7.1f} dB"
            f"{_percent(emitter.duty_cycle):>7}  {_bursts(emitter, _frame(found))}"
        )


def _frame(found: Survey) -> float:
    return float(np.median(np.diff(found.frame_edges)))


def _percent(duty: float) -> str:
    """Round neither a rare emitter to 0%, nor one with a gap to 100%."""
    if 0.99 < duty < 1:
        return f"{min(duty, 0.999):.1%}"
    return f"{100 * duty:.2g}%" if duty < 0.1 else f"{duty:.0%}"


def _bursts(emitter: Emitter, frame: float) -> str:
    if emitter.duty_cycle == 1:
        return "steady"
    times = [  # with the digits to show a fraction of a frame, however late in the record
        " to ".join(engineering(time, "s", len(f"{10 * time / frame:03.0f}")) for time in burst)
        for burst in emitter.bursts[:_LISTED_BURSTS]
    ]
    more = len(emitter.bursts) - len(times)
    return ", ".join(times) + f", and {more} more" * (more > 0)
