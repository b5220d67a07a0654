"""A spectrum's pickled form: plain values and public classes, so that modules may move."""

from __future__ import annotations

from typing import Any

from .. import _solvers
from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._solvers.interface import Posterior, Solution
from .._support import storage

_MEASURED = ("is_real", "samples", "sums", "weights", "snapshots")


def encode(solution: Solution, options: Options) -> dict[str, Any]:
    solver, measured = solution.solver, solution.measured
    fields = {
        "options": options.stored() | {"filter_bank": measured.front_end.bank},
        "measured": {name: getattr(measured, name) for name in _MEASURED},
        "solver": (solver.name, solver.sparsity, solver.tolerance),
        "unknowns": solution.unknowns,
        "converged": solution.converged,
        "posterior": solution.posterior and tuple(solution.posterior),
    }
    return storage.wrap("pickled spectrum", fields, options.version)


def decode(state: dict[str, Any]) -> tuple[Solution, Options]:
    fields = storage.unwrap("pickled spectrum", state)
    options = Options(**fields["options"])
    measured = SampleCovariance(options.front_end(), **fields["measured"])
    name, *settings = fields["solver"]
    solver = _solvers.choose(name, options.pattern, *settings)
    # One release stored a fourth part, which only its own survey used.
    posterior = Posterior(*parts[:3]) if (parts := fields.get("posterior")) else None
    return Solution(solver, measured, fields["unknowns"], fields["converged"], posterior), options
