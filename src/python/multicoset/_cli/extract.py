"""Take one band's waveform out of a recording, as complex baseband."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Iterator

from .. import Calibration
from .._api.feeding import overlapped
from .._extraction.band import span
from .._extraction.extractor import Extractor
from .._frontend.options import Options
from .._io import sigmf_samples
from .._io.reader import Reader
from .._io.results import STANDARD_OUTPUT
from .._io.sigmf_samples import DATATYPE, Segment
from .._support import checks
from .._support.checks import Array
from .._support.runtime import thread_count
from .._support.units import engineering
from .._support.warnings import RecordingWarning, warn
from . import inputs, method, survey
from .terminal import hertz, progress

EXAMPLES = """\
examples:
  multicoset extract capture.sigmf-meta --emitter 2 -o second.sigmf-meta
  multicoset extract capture.sigmf-meta --band 433.8M:434M -o remote.sigmf-meta
  multicoset extract lanes.npy --pattern pattern.json --rate 2e9 --band -312M:-310M -o -
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    wanted = parser.add_argument_group("what to extract")
    add = wanted.add_mutually_exclusive_group(required=True).add_argument
    add("--band", type=_band, metavar="LOW:HIGH", help="its edges, with the tuning included")
    add("--emitter", type=int, metavar="N", help="its number in the table of 'multicoset survey'")
    add = parser.add_argument_group("method (all optional)").add_argument
    add("--channels", type=int, metavar="Q", help="of the pattern chosen for a full-rate recording")
    add("--zoom", type=int, metavar="M", help="frequencies per subband (default: to suit the band)")
    method.add_sampler_arguments(add)
    parser.add_argument_group("output").add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=_output_path,
        metavar="FILE",
        help=f".sigmf-meta, or - for bare {DATATYPE} samples on standard output (the default)",
    )


def run(flags: argparse.Namespace) -> None:
    (path,) = flags.output = _one_output(flags.output)
    job = inputs.Job(flags, chooses_pattern=True)
    job.check_outputs([] if path == STANDARD_OUTPUT else sigmf_samples.files_of(path))
    band = flags.band or _emitter_band(job, flags.emitter)
    settings, facts = {"calibration": method.calibration(job)}, job.facts()
    extractor = _extractor(job, band, **settings)  # which refuses now what can be refused
    if (calibrated := method.calibrated(job, settings, facts)) != settings:
        extractor = _extractor(job, band, **calibrated)
    reader = _tuning_for(job, band)
    captures = _usable_captures(reader, extractor.shortest)
    # A decoder needs the rate before the samples.
    tuned = engineering(sum(band) / 2, digits=12)
    layout = f"{DATATYPE} at {engineering(extractor.rate, 'S/s', 12)}, tuned to {tuned}"
    job.say(facts | {"band": f"{span(*band)}, zoom {extractor.zoom}", "output": layout})

    with job.interruptible():
        with progress(reader.samples) as advance:
            segments = [
                Segment(
                    extractor.waveform(_chunks(part, flags.workers, advance)), part.start_times[0]
                )
                for part in captures
            ]
            _write(path, segments, extractor.rate, band)
        extractor.warn_if_crowded()
        snr = extractor.snr
        expected = f"{snr:.1f} dB expected" if snr > -math.inf else "nothing is above the noise"
        wrote = (
            {} if path == STANDARD_OUTPUT else {"wrote": ", ".join(sigmf_samples.files_of(path))}
        )
        job.say({"SNR": expected} | wrote)


def _emitter_band(job: inputs.Job, number: int) -> tuple[float, float]:
    if job.reader.samples is None:
        raise ValueError("--emitter reads the samples twice, which a pipe cannot do; give --band")
    # Any band will do to refuse the other flags now, and not after a whole survey.
    start = job.reader.by_frequency()[0].center_frequency + job.fs / 8
    _extractor(job, (start, start + job.fs / 8), method.calibration(job))
    low, high = survey.emitter_band(job, checks.integer("--emitter", number, 1))
    # The outermost frequencies of a spectrum reach half a step beyond what the samples cover.
    tuning = _tuning_for(job, (low, high)).center_frequency
    return max(low, tuning - job.fs / 2), min(high, tuning + job.fs / 2)


def _tuning_for(job: inputs.Job, band: tuple[float, float]) -> Reader:
    """Return the captures whose tuning is nearest to the band."""
    tunings = job.reader.by_frequency()
    return min(tunings, key=lambda part: abs(part.center_frequency - sum(band) / 2))


def _extractor(
    job: inputs.Job, band: tuple[float, float], calibration: Calibration | None
) -> Extractor:
    reader, workers = _tuning_for(job, band), thread_count(job.flags.workers)
    calibration = reader.adapted(calibration)
    options = Options(job.pattern, job.fs, reader.center_frequency, calibration=calibration)
    longest = reader.samples and max(part.samples or 0 for part in reader.by_capture())
    return Extractor(options, band, job.flags.zoom, reader.is_real, longest, workers)


def _one_output(paths: list[str]) -> list[str]:
    if len(paths) > 1:
        raise ValueError("the samples go to one place; give --output once")
    if not paths and sys.stdout.isatty():
        raise ValueError("give --output NAME.sigmf-meta, or pipe the samples to a program")
    return paths or [STANDARD_OUTPUT]


def _usable_captures(reader: Reader, shortest: int) -> list[Reader]:
    captures = reader.by_capture()
    usable = [part for part in captures if part.samples is None or part.samples >= shortest]
    if not usable:
        raise ValueError(
            f"too few samples: extracting needs {shortest} per channel without a break"
        )
    if short := len(captures) - len(usable):
        warn(f"{short} capture(s) of under {shortest} samples are left out", RecordingWarning)
    return usable


def _chunks(
    capture: Reader, workers: int | None, advance: Callable[[int], object]
) -> Iterator[Array]:
    for chunk in overlapped(capture, capture.chunks(), thread_count(workers)):
        advance(chunk.shape[-1])
        yield chunk


def _write(path: str, segments: list[Segment], rate: float, band: tuple[float, float]) -> None:
    if path != STANDARD_OUTPUT:
        sigmf_samples.write_recording(path, segments, rate, band)
        return
    if len(segments) > 1:
        text = f"{len(segments)} captures are written end to end; only SigMF marks the breaks"
        warn(text, RecordingWarning)
    for segment in segments:
        sigmf_samples.write_bare(sys.stdout.buffer, segment.parts)


def _band(text: str) -> tuple[float, float]:
    edges = text.split(":")
    if len(edges) != 2:
        raise argparse.ArgumentTypeError(f"expected two edges, such as 99.9M:100.1M, got {text!r}")
    return hertz(edges[0]), hertz(edges[1])


def _output_path(path: str) -> str:
    if path in (STANDARD_OUTPUT, "/dev/stdout"):
        return STANDARD_OUTPUT
    try:
        return sigmf_samples.files_of(path)[0]
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{error}, or give - for bare samples") from None
