"""The model, and the solvers by name."""

from __future__ import annotations

from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import option, phrase
from . import adaptive, least_squares, likelihood, sparse
from .interface import Solver

SOLVERS: dict[str, type[Solver]] = {
    "nnls": least_squares.NonNegative,
    "ls": least_squares.LeastSquares,
    "ml": likelihood.MaximumLikelihood,
    "adaptive": adaptive.Adaptive,
    "l1": sparse.BasisPursuit,
    "cosamp": sparse.CoSaMP,
    "iht": sparse.HardThresholding,
}


def choose(
    name: str, pattern: Pattern, sparsity: int | None = None, tolerance: float | None = None
) -> Solver:
    checks.instance("pattern", pattern, Pattern)
    if not isinstance(name, str) or name not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(map(repr, SOLVERS))}, got {name!r}")
    for setting, value in (("sparsity", sparsity), ("tolerance", tolerance)):
        if value is not None and setting not in SOLVERS[name].takes:
            takers = " and ".join(f'"{n}"' for n, kind in SOLVERS.items() if setting in kind.takes)
            text = '{setting} is for {takers}; leave it out for "{name}"'
            raise ValueError(phrase(text, setting=option(setting), takers=takers, name=name))
    return SOLVERS[name](name, pattern, sparsity, tolerance)
