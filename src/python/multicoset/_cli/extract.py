"""Take one band's waveform out of a recording, as complex baseband."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Iterator

from .._extraction.band import span
from .._extraction.extractor import Extractor
from .._frontend.options import Options
from .._io import sigmf_samples
from .._io.reader import Reader
from .._io.results import STANDARD_OUTPUT
from .._io.sigmf_samples import DATATYPE, Segment
from .._support.checks import Array
from .._support.runtime import thread_count
from .._support.units import engineering
from .._support.warnings import RecordingWarning, warn
from . import inputs, method
from .terminal import hertz, progress

EXAMPLES = """\
examples:
  multicoset extract capture.sigmf-meta --period 64 --band 433.8M:434M -o remote.sigmf-meta
  multicoset extract lanes.npy --pattern pattern.json --rate 2e9 --band -312M:-310M -o -
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input_arguments(parser)
    wanted = parser.add_argument_group("what to extract")
    add = wanted.add_mutually_exclusive_group(required=True).add_argument
    add("--band", type=_band, metavar="LOW:HIGH", help="its edges, with the tuning included")
    add = parser.add_argument_group("method").add_argument
    add("--zoom", type=int, metavar="M", help="frequencies per subband (default: to suit the band)")
    add("--calibration", metavar="FILE", help="from 'multicoset calibrate'")
    add("--workers", type=int, metavar="N", help="threads (default: one per core)")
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
    job = inputs.Job(flags)
    job.check_outputs([] if path == STANDARD_OUTPUT else sigmf_samples.files_of(path))
    reader, band = job.reader, flags.band
    calibration = reader.adapted(method.calibration(job))
    options = Options(job.pattern, job.fs, reader.center_frequency, calibration=calibration)
    lengths = [capture.samples for capture in reader.by_capture()]
    longest = None if None in lengths else max(filter(None, lengths), default=0)
    workers = thread_count(flags.workers)
    extractor = Extractor(options, band, flags.zoom, reader.is_real, longest, workers)
    captures = _usable_captures(reader, extractor.shortest)
    # A decoder needs the rate before the samples.
    tuned = engineering(sum(band) / 2, digits=12)
    layout = f"{DATATYPE} at {engineering(extractor.rate, 'S/s', 12)}, tuned to {tuned}"
    job.say(job.facts() | {"band": f"{span(*band)}, zoom {extractor.zoom}", "output": layout})

    with job.interruptible():
        with progress(reader.samples) as advance:
            segments = [
                Segment(extractor.waveform(_chunks(capture, advance)), capture.start_times[0])
                for capture in captures
            ]
            _write(path, segments, extractor.rate, band)
        extractor.warn_if_crowded()
        snr = extractor.snr
        expected = f"{snr:.1f} dB expected" if snr > -math.inf else "nothing is above the noise"
        wrote = (
            {} if path == STANDARD_OUTPUT else {"wrote": ", ".join(sigmf_samples.files_of(path))}
        )
        job.say({"SNR": expected} | wrote)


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


def _chunks(capture: Reader, advance: Callable[[int], object]) -> Iterator[Array]:
    for chunk in capture.chunks():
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
