"""The options that give covariances their meaning, and the front end that they choose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

from .. import _core
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.axis import GRID_SHIFTS
from .._support.phrases import option, phrase
from .filter_bank import FilterBank, IdealBank
from .ideal import IdealFrontEnd
from .interface import FrontEnd
from .subbands import FilterFrontEnd
from .zoom import ZoomFrontEnd, checked_zoom

_RECORDS = {"pattern": Pattern, "filter_bank": FilterBank, "calibration": Calibration}


@dataclass(frozen=True)
class Options:
    """Checked when it is made. The fields are the parameters of `Estimator`."""

    pattern: Pattern
    fs: float = 1.0
    center_frequency: float = 0.0
    filter_bank: FilterBank | None = None
    calibration: Calibration | None = None
    zoom: int = 1
    time_constant: float | None = None
    bursts: bool = False
    grid: str = "centres"

    def __post_init__(self) -> None:
        checks.instance("pattern", self.pattern, Pattern)
        checked = vars(self)
        checked["fs"] = checks.positive("fs", self.fs)
        checked["center_frequency"] = checks.finite("center_frequency", self.center_frequency)
        checked["zoom"] = checked_zoom(self.zoom, self.pattern, self.filter_bank)
        if self.time_constant is not None:
            checked["time_constant"] = checks.positive("time_constant", self.time_constant)
        checked["bursts"] = checks.flag("bursts", self.bursts)
        if not isinstance(self.grid, str) or self.grid not in GRID_SHIFTS:
            raise ValueError(f'grid must be "centres" or "edges", got {self.grid!r}')
        if self.filter_bank is not None:
            checks.instance("filter_bank", self.filter_bank, FilterBank)
        if self.calibration is not None:
            checks.instance("calibration", self.calibration, Calibration)
            self.calibration._require_pattern(self.pattern)

    def for_records(self, lengths: Sequence[int]) -> Options:
        """Return these options with the default filter fixed, for records of these lengths."""
        # The length around most samples, so that a few brief records do not cost the others.
        typical = sum(n * n for n in lengths) // max(1, sum(lengths))
        return replace(self, filter_bank=self._bank(typical))

    def front_end(self, samples: int | None = None) -> FrontEnd:
        """Return the front end for a record of this length, or for one of any length."""
        bank, target = self._bank(samples), _core.active_target()
        return _build(
            self.pattern, bank, self.calibration, self.zoom, GRID_SHIFTS[self.grid], target
        )

    def _bank(self, samples: int | None) -> FilterBank | None:
        if self.filter_bank is not None or self.zoom > 1:
            return self.filter_bank
        return FilterBank.for_length(checks.LONGEST_RECORD if samples is None else samples)

    def require_same(self, other: Options, action: str) -> None:
        mine, theirs = (o.for_records([checks.LONGEST_RECORD]) for o in (self, other))
        for name in (field.name for field in reversed(fields(self))):  # zoom decides the bank
            if (one := getattr(mine, name)) != (two := getattr(theirs, name)):
                text = "cannot {action} whose {name} differs: {one} and {two}"
                raise ValueError(phrase(text, action=action, name=option(name), one=one, two=two))

    @property
    def version(self) -> int:
        """The oldest version of the stored formats that can hold these options."""
        if GRID_SHIFTS[self.grid] or isinstance(self.filter_bank, IdealBank):
            return 2
        return self.calibration._version if self.calibration else 1

    def stored(self) -> dict[str, Any]:
        """Return the fields that their `version` has."""
        return {name: v for name, v in vars(self).items() if name != "grid" or self.version > 1}

    def to_fields(self) -> dict[str, Any]:
        """Return plain values that JSON can hold."""
        return {
            name: value._fields() if name in _RECORDS and value is not None else value
            for name, value in self.stored().items()
        }

    @classmethod
    def from_fields(cls, stored: dict[str, Any]) -> Options:
        stored = {"bursts": False, "grid": "centres"} | stored  # which version 1 may lack
        values: dict[str, Any] = {field.name: stored[field.name] for field in fields(cls)}
        for name, kind in _RECORDS.items():
            if values[name] is not None:
                values[name] = kind._from_fields(values[name])  # type: ignore[attr-defined]
        return cls(**values)


@lru_cache(maxsize=16)
def _build(
    pattern: Pattern,
    bank: FilterBank | None,
    calibration: Calibration | None,
    zoom: int,
    shift: float,
    target: str,
) -> FrontEnd:
    if bank is None:
        return ZoomFrontEnd(pattern, calibration, zoom, shift)
    kind = IdealFrontEnd if isinstance(bank, IdealBank) else FilterFrontEnd
    return kind(pattern, bank, calibration, shift)
