"""The flags that choose how a spectrum is estimated."""

from __future__ import annotations

import argparse
from typing import Any

from .. import Calibration, FilterBank, _solvers
from .._solvers.interface import Solver
from .inputs import Job

BLIND = "blind"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--solver", choices=_solvers.SOLVERS, default="nnls", help="adaptive is the most accurate")
    add("--sparsity", type=int, metavar="S", help="occupied subbands, for cosamp and iht")
    add("--tolerance", type=float, metavar="T", help="relative residual to allow, for l1")
    add("--zoom", type=int, default=1, metavar="M", help="frequencies per subband")
    add("--taps", type=int, metavar="K", help="length of the delay filters (default: 32)")
    add("--calibration", metavar="FILE", help="from 'multicoset calibrate'")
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
    if not job.flags.calibration:
        return None
    loaded, dropped = Calibration.load(job.flags.calibration), job.reader.dropped
    if dropped is not None and loaded.pattern == job.whole.pattern:
        return loaded.without(dropped)
    return loaded
