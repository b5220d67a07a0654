"""A sampler's measured faults."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks, storage
from .._support.checks import Array
from .pattern import Pattern

_PROBED_SNAPSHOTS = 256
_ERRORS = ("gain_stderr", "dc_stderr", "skew_stderr")


@dataclass(frozen=True, init=False)
class Calibration:
    """Each channel's faults: ``y[a, n] = gains[a] * x(n*L + c_a + skews[a]) + dc_offsets[a]``.

    `calibrate` measures one. Build one directly to use figures from a data sheet, or to give
    `signals.Scene.sample` a faulty sampler.

    Parameters
    ----------
    pattern : Pattern
        The only pattern that the calibration may be used with.
    gains : sequence of float, optional
    dc_offsets : sequence of float or complex, optional
        In the units of the samples.
    skews : sequence of float, optional
        How late each channel samples, in Nyquist periods.
    tone : float, optional
        The test tone's measured frequency, for the record.
    dc_units : {"counts", "scaled"}, optional
        Set if `dc_offsets` were measured on integers: at face value, or scaled to ±1 as files are.
        It keeps them from being applied to the other kind.
    gain_stderr, dc_stderr, skew_stderr : sequence of float, optional
        The standard error of each measurement, which is infinite if the capture said nothing.
    verdict : str, optional
        One line on what the capture determined. Like the standard errors it is for the record:
        calibrations that make the same corrections are equal.
    """

    pattern: Pattern
    gains: tuple[float, ...]
    dc_offsets: tuple[complex, ...]
    skews: tuple[float, ...]
    tone: float | None
    dc_units: str | None
    gain_stderr: tuple[float, ...] | None = field(compare=False, repr=False)
    dc_stderr: tuple[float, ...] | None = field(compare=False, repr=False)
    skew_stderr: tuple[float, ...] | None = field(compare=False, repr=False)
    verdict: str | None = field(compare=False, repr=False)

    def __init__(
        self,
        pattern: Pattern,
        gains: ArrayLike | None = None,
        dc_offsets: ArrayLike | None = None,
        skews: ArrayLike | None = None,
        tone: float | None = None,
        *,
        dc_units: str | None = None,
        gain_stderr: ArrayLike | None = None,
        dc_stderr: ArrayLike | None = None,
        skew_stderr: ArrayLike | None = None,
        verdict: str | None = None,
    ) -> None:
        checks.instance("pattern", pattern, Pattern)
        for name, given, ideal in (
            ("gains", gains, 1.0),
            ("dc_offsets", dc_offsets, 0.0),
            ("skews", skews, 0.0),
        ):
            values = checks.numbers(name, [ideal] * pattern.channels if given is None else given)
            if values.shape != (pattern.channels,):
                raise ValueError(
                    f"{name} must have one entry for each of {pattern.channels} channels, "
                    f"got shape {values.shape}"
                )
            if name == "dc_offsets" and checks.finite_reals(name, values.imag).any():
                values = checks.finite_reals(name, values.real) + 1j * values.imag
            else:
                values = checks.finite_reals(name, values.real if name == "dc_offsets" else values)
            object.__setattr__(self, name, tuple(values.tolist()))
        object.__setattr__(self, "pattern", pattern)
        object.__setattr__(self, "tone", None if tone is None else checks.finite("tone", tone))
        if dc_units not in (None, "counts", "scaled"):
            raise ValueError(f'dc_units must be "counts", "scaled" or None, got {dc_units!r}')
        object.__setattr__(self, "dc_units", dc_units)
        for name, given in zip(_ERRORS, (gain_stderr, dc_stderr, skew_stderr), strict=True):
            object.__setattr__(self, name, _checked_errors(name, given, pattern.channels))
        if not isinstance(verdict, str | None):
            raise TypeError(f"verdict must be text or None, got {verdict!r}")
        object.__setattr__(self, "verdict", verdict)
        if 0 in self.gains:
            raise ValueError("gains must not be 0; leave a dead channel out with drop_channel")
        if abs(worst := max(self.skews, key=abs)) > 1:
            raise ValueError(
                f"skews must be within one Nyquist period, got {worst:g}; "
                "put a larger delay into the pattern's offsets"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release's pickles have no standard errors and no verdict.
        vars(self).update(dict.fromkeys([*_ERRORS, "verdict"]), **state)

    def without(self, channel: int) -> Calibration:
        """Return the calibration for ``pattern.without(channel)``."""
        pattern = self.pattern.without(channel)
        shortened: dict[str, Any] = {
            name: np.delete(values, channel)
            for name in ("gains", "dc_offsets", "skews", *_ERRORS)
            if (values := getattr(self, name)) is not None
        }
        return replace(self, pattern=pattern, **shortened)

    def save(self, path: storage.PathLike) -> None:
        """Write the calibration as versioned JSON."""
        storage.write_json(path, storage.wrap("calibration", self._fields()))

    @classmethod
    def load(cls, path: storage.PathLike) -> Calibration:
        """Return the calibration in a file written by `save`."""
        with storage.loading("calibration", path):
            return cls._from_fields(storage.unwrap("calibration", storage.read_json(path)))

    def _with(self, dc_offsets: ArrayLike, units: str) -> Calibration:
        changes: dict[str, Any] = {"dc_offsets": dc_offsets, "dc_units": units, "dc_stderr": None}
        return replace(self, **changes)

    def _require_suitable(self, samples: Array) -> None:
        if samples.dtype.kind != "c" and isinstance(self.dc_offsets[0], complex):
            raise ValueError("the calibration is for complex samples, but these are real")
        if self.dc_units == "scaled" and units_of(samples) == "counts":
            raise ValueError(
                "the calibration is for integers scaled to ±1, as files are, but these are not "
                "scaled; open them with multicoset.read, or calibrate on such an array"
            )
        if self.dc_units == "counts" and any(self.dc_offsets) and self._dwarfs(samples):
            raise ValueError(
                "the calibration's DC offsets are in a converter's counts, but these samples are "
                "scaled, as multicoset.read scales a file's; use the recording's own estimate(), "
                "which converts them, or calibrate on scaled samples"
            )

    def _dwarfs(self, samples: Array) -> bool:
        """Whether samples are fractions, and too small to be counts with these DC offsets."""
        parts = _probe(samples)
        limit = max(1, *map(abs, self.dc_offsets))
        return bool((parts % 1).any() and np.abs(parts).max() <= limit)

    def _require_pattern(self, pattern: Pattern) -> None:
        if pattern != self.pattern:
            raise ValueError(
                f"the calibration is for {self.pattern}, not {pattern}; calibrate this pattern"
            )

    def _fields(self) -> dict[str, Any]:
        # These are optional, so the format's version stays. JSON has null in place of infinity.
        record: dict[str, Any] = {
            name: [None if math.isinf(error) else error for error in errors]
            for name in _ERRORS
            if (errors := getattr(self, name)) is not None
        }
        if self.verdict is not None:
            record["verdict"] = self.verdict
        return {
            "pattern": self.pattern._fields(),
            "gains": self.gains,
            "dc_offsets_real": [offset.real for offset in self.dc_offsets],
            "dc_offsets_imag": [offset.imag for offset in self.dc_offsets],
            "skews": self.skews,
            "tone": self.tone,
            "dc_units": self.dc_units,
            **record,
        }

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Calibration:
        gains, real, imag, skews = (
            [checks.finite(f'each of "{name}"', value) for value in fields[name]]
            for name in ("gains", "dc_offsets_real", "dc_offsets_imag", "skews")
        )
        if len(real) != len(imag):
            raise ValueError('"dc_offsets_real" and "dc_offsets_imag" differ in length')
        dc_offsets = list(map(complex, real, imag))
        pattern, units = Pattern._from_fields(fields["pattern"]), fields["dc_units"]
        record: dict[str, Any] = {
            name: [math.inf if error is None else error for error in fields[name]]
            for name in _ERRORS
            if fields.get(name) is not None
        }
        record["verdict"] = fields.get("verdict")
        return cls(pattern, gains, dc_offsets, skews, fields["tone"], dc_units=units, **record)


def _checked_errors(name: str, given: ArrayLike | None, channels: int) -> tuple[float, ...] | None:
    if given is None:
        return None
    errors = checks.numbers(name, given)
    if errors.shape != (channels,) or errors.dtype.kind == "c" or not (errors >= 0).all():
        raise ValueError(f"{name} must hold a number from 0 up for each of {channels} channels")
    return tuple(errors.astype(float).tolist())


def units_of(samples: Array) -> str | None:
    """Return "counts" for integers, "scaled" for 8- or 16-bit ones scaled to ±1, or else None."""
    if samples.dtype.kind in "iu":
        return "counts"
    parts = _probe(samples)
    if np.abs(parts).max(initial=0) > 1:
        return None if (parts % 1).any() else "counts"
    return "scaled" if (parts % 1).any() and not (parts * 2**15 % 1).any() else None


def _probe(samples: Array) -> Array:
    """Return the finite real and imaginary parts of a few snapshots from all over a record."""
    some = samples[..., :: samples.shape[-1] // _PROBED_SNAPSHOTS + 1]
    parts = np.array([some.real, some.imag], float)
    return parts[np.isfinite(parts)]
