"""The private names that pickles written by release 0.1.0 refer to."""

from __future__ import annotations

import sys
from collections import namedtuple
from types import ModuleType
from typing import Any

from . import _solvers
from ._api.spectrum import Spectrum
from ._design.lost_channel import Remainder

_Analyser = namedtuple("_Analyser", "pattern filter_bank calibration zoom")
_Evidence = namedtuple("_Evidence", "analyser is_real samples sums weights snapshots")

_PUBLIC_NAMES = {
    "_calibrate": "calibrate",
    "_calibration": "Calibration",
    "_estimation.bounds": "expected_stderr required_samples",
    "_estimation.estimator": "Estimator",
    "_estimation.fit": "FitCheck",
    "_estimation.one_shot": "estimate",
    "_estimation.scipy_style": "psd spectrogram",
    "_files.reading": "read",
    "_filter_bank": "FilterBank",
    "_lost_channel": "drop_channel",
    "_patterns.design": "design_pattern random_pattern",
    "_patterns.pattern": "Pattern",
    "_patterns.planner": "Plan plan",
    "_stages": "correlate fractional_delay measurement_matrix nnls sample",
    "_warnings": "ConvergenceWarning MulticosetWarning RankWarning RecordingWarning",
}


class _Spectrum:
    """Turns into today's class as its state arrives."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        measured = old.pop("_evidence")._asdict()
        tuning = {name: old[name] for name in ("fs", "center_frequency")}
        # The sparsity was not kept, and only solving needs it.
        sparsity = 1 if "sparsity" in _solvers.SOLVERS[old["solver"]].takes else None
        state = {
            "format": "multicoset.pickled spectrum",
            "version": 1,
            "options": measured.pop("analyser")._asdict() | tuning,
            "measured": measured,
            "solver": (old["solver"], sparsity, None),
            "unknowns": old["_unknowns"],
            "converged": old["converged"],
            "attributes": {name: value for name, value in old.items() if name[0] != "_"},
        }
        self.__class__ = Spectrum  # type: ignore[assignment]
        self.__setstate__(state)


def register_old_names(package: ModuleType) -> None:
    def module(path: str) -> ModuleType:
        if parent := path.rpartition(".")[0]:
            module(parent)
        name = f"{package.__name__}.{path}"
        return sys.modules.setdefault(name, ModuleType(name))

    for path, names in _PUBLIC_NAMES.items():
        vars(module(path)).update({name: getattr(package, name) for name in names.split()})
    vars(module("_lost_channel"))["Remainder"] = Remainder
    vars(module("_estimation.analysers"))["analyser_for"] = _Analyser
    vars(module("_estimation.evidence"))["Evidence"] = _Evidence
    vars(module("_estimation.spectrum"))["Spectrum"] = _Spectrum
