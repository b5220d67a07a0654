"""From a measured covariance to a `Spectrum`."""

from __future__ import annotations

from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._solvers.interface import Solution, Solver
from .._statistics import trust
from .._support.warnings import ConvergenceWarning, warn
from .spectrum import Spectrum


def solve(measured: SampleCovariance, solver: Solver, options: Options, workers: int) -> Spectrum:
    return spectrum_of(solver.solve(measured, workers), options, workers)


def spectrum_of(solution: Solution, options: Options, workers: int = 1) -> Spectrum:
    solver, measured = solution.solver, solution.measured
    if not solution.converged:
        warn(
            f'solver "{solver.name}" has not converged, and its last iterate is returned; '
            "a longer record usually helps",
            ConvergenceWarning,
        )
    by_subband = solution.model.power(solution.unknowns)
    trust.warn_if_undetermined(solution, by_subband)
    return Spectrum(solution, options, measured.arrange(by_subband), workers)
