"""The flags that choose how a spectrum is estimated."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import Calibration, FilterBank, _solvers
from .._api import feeding
from .._calibration import blind
from .._io.reader import Reader
from .._solvers.interface import Solver
from .._support.checks import Array
from .._support.runtime import thread_count
from .inputs import Job
from .patterns import BLIND

# A live run calibrates from this many samples per channel, which finds skews to 10⁻⁴ of a period,
# and again as often as this share of its time allows.
_LIVE_SAMPLES = 8192
_CALIBRATING_SHARE = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Return the means to add more flags to their group."""
    add = parser.add_argument_group("method").add_argument
    add("--solver", choices=_solvers.SOLVERS, default="nnls", help="adaptive is the most accurate")
    add("--sparsity", type=int, metavar="S", help="occupied subbands, for cosamp and iht")
    add("--tolerance", type=float, metavar="T", help="relative residual to allow, for l1")
    add("--zoom", type=int, default=1, metavar="M", help="frequencies per subband")
    add("--taps", type=int, metavar="K", help="length of the delay filters (default: 32)")
    add_sampler_arguments(add)
    return add


def add_sampler_arguments(add: Callable[..., object]) -> None:
    add("--calibration", metavar="FILE", help=f"from 'multicoset calibrate', or '{BLIND}'")
    add("--workers", type=int, metavar="N", help="threads (default: one per core)")


def solver(job: Job) -> Solver:
    flags = job.flags
    return _solvers.choose(flags.solver, job.pattern, flags.sparsity, flags.tolerance)


def settings(job: Job) -> dict[str, Any]:
    """Return the front end's options."""
    flags = job.flags
    return {
        "filter_bank": None if flags.taps is None else FilterBank(flags.taps),
        "calibration": calibration(job),
        "zoom": flags.zoom,
    }


def calibration(job: Job) -> Calibration | None:
    """Return the calibration in a file. A blind one comes later, from `calibrated`."""
    if job.flags.calibration == BLIND:
        blind.require_supported(job.pattern)
    if not job.flags.calibration or job.flags.calibration == BLIND:
        return None
    loaded, dropped = Calibration.load(job.flags.calibration), job.reader.dropped
    if dropped is not None and loaded.pattern == job.whole.pattern:
        return loaded.without(dropped)
    return loaded


def calibrated(job: Job, settings: dict[str, Any], facts: dict[str, str]) -> dict[str, Any]:
    """Calibrate blindly if asked. That reads samples, so call it once all else has been checked."""
    if job.flags.calibration != BLIND:
        return settings
    is_live = job.reader.samples is None
    y = job.head(_LIVE_SAMPLES if is_live else blind.MOST_SAMPLES // job.pattern.channels)
    found = blind.calibrate_blindly(y, job.pattern, workers=job.flags.workers)
    facts["calibration"] = f"blind: {found.verdict}"
    return settings | {"calibration": found}


def feed(
    job: Job, reader: Reader, accumulator: feeding.Sink, size: int | None = None
) -> Iterator[int]:
    """Yield each block's length as it goes in, and keep a live run's blind calibration fresh."""
    workers = thread_count(job.flags.workers)
    refreshes = job.flags.calibration == BLIND and reader.samples is None
    recent: list[Array] = []
    due = time.monotonic()
    for block in feeding.feed(reader, accumulator, workers, size):
        if refreshes and (started := time.monotonic()) >= due:
            recent.append(block.between(-_LIVE_SAMPLES).decoded())
            if sum(part.shape[-1] for part in recent) >= _LIVE_SAMPLES:
                y, recent, old = np.hstack(recent), [], accumulator.options.calibration
                if (new := blind.calibrate_blindly(y, job.pattern, old, workers=workers)) != old:
                    accumulator.recalibrate(new, workers)
                    job.say({"calibration": f"refreshed: {new.verdict}"})
                due = started + (time.monotonic() - started) / _CALIBRATING_SHARE
        yield block.length
