"""The flags that choose how a spectrum is estimated."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from .. import Calibration, FilterBank, _solvers
from .._api import blind_runs, feeding
from .._calibration import blind
from .._solvers.interface import Solver
from .._support.axis import GRID_SHIFTS
from .inputs import Job
from .pace import Pace
from .patterns import BLIND


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--solver", choices=_solvers.SOLVERS, default="nnls", help="adaptive is the most accurate")
    add("--sparsity", type=int, metavar="S", help="occupied subbands, for cosamp and iht")
    add("--tolerance", type=float, metavar="T", help="relative residual to allow, for l1")
    add("--zoom", type=int, default=1, metavar="M", help="frequencies per subband")
    add("--grid", choices=GRID_SHIFTS, default="centres", help="what lies on multiples of fs/L")
    add("--taps", type=int, metavar="K", help="length of the delay filters (default: 32)")
    add_sampler_arguments(add)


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
        "grid": flags.grid,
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
    job.reader, found = blind_runs.first_calibration(job.reader, job.flags.workers)
    facts["calibration"] = f"blind: {found.verdict}"
    return settings | {"calibration": found}


def watch(
    job: Job, advance: Callable[[int], object], relay: feeding.Relay | None = None
) -> feeding.Watch:
    """Show progress, and keep a live run's blind calibration fresh."""
    recalibrator = None
    if job.flags.calibration == BLIND and job.reader.samples is None:
        recalibrator = blind_runs.Recalibrator(
            lambda new: job.say({"calibration": f"refreshed: {new.verdict}"})
        )
    return feeding.Watch(Pace(job, advance).advance, recalibrator, relay)
