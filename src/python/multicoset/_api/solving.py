"""From a measured covariance to a `Spectrum`."""

from __future__ import annotations

from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._solvers.interface import Solver
from .._statistics import trust
from .._support.warnings import ConvergenceWarning, warn
from .spectrum import Spectrum


def solve(measured: SampleCovariance, solver: Solver, options: Options, workers: int) -> Spectrum:
    solution = solver.solve(measured, workers)
    if not solution.converged:
        warn(
            f'solver "{solver.name}" has not converged, and its last iterate is returned; '
            "a longer record usually helps",
            ConvergenceWarning,
        )
    by_subband = solution.model.power(solution.unknowns)
    trust.warn_if_undetermined(solution, by_subband)
    return Spectrum(solution, options, measured.arrange(by_subband))
