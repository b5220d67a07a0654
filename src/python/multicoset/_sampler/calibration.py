"""A sampler's measured faults."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from .._plots import plot_calibration
from .._support import checks, storage
from .._support.checks import Array
from .pattern import Pattern
from .responses import Responses, checked_responses, is_symmetric, response_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROBED_SNAPSHOTS = 256
_ERRORS = ("gain_stderr", "dc_stderr", "skew_stderr")
_COMPLEX_FIELDS = ("gains", "images", "responses")  # in version 2


@dataclass(frozen=True, init=False)
class Calibration:
    """Each channel's faults.

    In the simplest case they are::

        y[a, n] = gains[a] * x(n*L + c_a + skews[a]) + dc_offsets[a]

    In full, x first passes through ``responses[a]``, and a mixer adds ``images[a]`` times the
    conjugate of the samples before the DC offset is added. `calibrate` measures the faults. Build
    a calibration directly to use figures from a data sheet, or to give `signals.Scene.sample` a
    faulty sampler.

    Parameters
    ----------
    pattern : Pattern
        The only pattern that the calibration may be used with.
    gains : sequence of float or complex, optional
        An inverted channel's is negative, and one with a phase of its own is complex.
    dc_offsets : sequence of float or complex, optional
        In the units of the samples.
    skews : sequence of float, optional
        How much later each channel samples, in Nyquist periods. They may have any size. A channel
        whose data arrive a sample late holds earlier instants, so its skew is −L. Swapped channels
        have skews that take each to the other's offset.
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
    images : sequence of complex, optional
        Each mixer's image, relative to the signal: 0.03 is 30 dB down.
    responses : (q, K) array_like, optional
        Each channel's complex gain at K equally spaced frequencies from −fs/2 to fs/2, joined by a
        cubic spline. Only differences between channels count: at each frequency the gains are
        scaled to a mean power of 1, and must be within 1 dB of that already.

    Examples
    --------
    A channel with twice the gain is put right:

    >>> pattern = mc.Pattern(7, [0, 1, 3])
    >>> faults = mc.Calibration(pattern, gains=[1, 2, 1])
    >>> y = mc.signals.tone(1 / 7).sample(pattern, 1000, faults=faults)
    >>> mc.estimate(y, pattern, calibration=faults).power.round(2).tolist()
    [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
    """

    pattern: Pattern
    gains: tuple[complex, ...]
    dc_offsets: tuple[complex, ...]
    skews: tuple[float, ...]
    tone: float | None
    dc_units: str | None
    gain_stderr: tuple[float, ...] | None = field(compare=False, repr=False)
    dc_stderr: tuple[float, ...] | None = field(compare=False, repr=False)
    skew_stderr: tuple[float, ...] | None = field(compare=False, repr=False)
    verdict: str | None = field(compare=False, repr=False)
    images: tuple[complex, ...] | None = field(repr=False)
    responses: Responses | None = field(repr=False)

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
        images: ArrayLike | None = None,
        responses: ArrayLike | None = None,
    ) -> None:
        checks.instance("pattern", pattern, Pattern)
        for name, given, ideal in (
            ("gains", gains, 1.0),
            ("dc_offsets", dc_offsets, 0.0),
            ("skews", skews, 0.0),
            ("images", images, 0.0),
        ):
            values = checks.numbers(name, [ideal] * pattern.channels if given is None else given)
            if values.shape != (pattern.channels,):
                raise ValueError(
                    f"{name} must have one entry for each of {pattern.channels} channels, "
                    f"got shape {values.shape}"
                )
            if name != "skews" and checks.finite_reals(name, values.imag).any():
                values = checks.finite_reals(name, values.real) + 1j * values.imag
            else:
                values = checks.finite_reals(name, values if name == "skews" else values.real)
            object.__setattr__(self, name, tuple(values.tolist()))
        if np.abs(np.array(self.images)).max() >= 1:
            raise ValueError("images must be below 1 in size; they are ratios, and not in decibels")
        object.__setattr__(self, "images", self.images if any(self.images or ()) else None)
        object.__setattr__(self, "responses", checked_responses(responses, pattern.channels))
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
        if abs(worst := max(self.skews, key=abs)) > checks.LONGEST_RECORD:
            raise ValueError(f"skews are in Nyquist periods, and {worst:g} is beyond any record")

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self._version > 1:
            return _from_version_2, (self._fields(),)
        return super().__reduce_ex__(protocol)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases' pickles lack the later fields.
        vars(self).update(dict.fromkeys([*_ERRORS, "verdict", "images", "responses"]), **state)

    def plot(self, fs: float = 1.0) -> Figure:
        """Draw each channel's gain, phase and image over frequency.

        The phase leaves out the whole Nyquist periods of each skew.

        Parameters
        ----------
        fs : float
            The Nyquist rate, which is L times each channel's rate.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure. Drawing needs matplotlib.

        Examples
        --------
        >>> faults = mc.Calibration(mc.Pattern(7, [0, 1, 3]), gains=[1.0, 1.1, 0.9])
        >>> faults.plot(fs=2e9).savefig("calibration.png")
        """
        frequencies, skews = np.linspace(-0.5, 0.5, 129), np.array(self.skews)[:, None]
        gains = np.array(self.gains)[:, None] * self._response(frequencies)
        gains = gains * np.exp(2j * np.pi * frequencies * (skews - np.round(skews)))
        images = np.array(self.images or [0] * len(gains))
        return plot_calibration(frequencies * checks.positive("fs", fs), gains, images)

    def _response(self, frequencies: Array) -> Array:
        """Return (q, n) relative gains, at frequencies in cycles per Nyquist sample."""
        if self.responses is None:
            return np.ones((self.pattern.channels, len(frequencies)))
        return response_at(self.responses, frequencies)

    def without(self, channel: int) -> Calibration:
        """Leave out a channel.

        Parameters
        ----------
        channel : int
            The channel to leave out, counted from 0.

        Returns
        -------
        Calibration
            The calibration for ``pattern.without(channel)``.

        Examples
        --------
        >>> faults = mc.Calibration(mc.Pattern(7, [0, 1, 3]), gains=[1.0, 1.1, 0.9])
        >>> faults.without(0).gains
        (1.1, 0.9)
        """
        pattern = self.pattern.without(channel)
        shortened: dict[str, Any] = {
            name: np.delete(values, channel, axis=0)
            for name in ("gains", "dc_offsets", "skews", "images", "responses", *_ERRORS)
            if (values := getattr(self, name)) is not None
        }
        return replace(self, pattern=pattern, **shortened)

    def save(self, path: storage.PathLike) -> None:
        """Write the calibration as versioned JSON.

        Parameters
        ----------
        path : str or path-like
            The file to write, which is replaced only once the new one is complete.

        Examples
        --------
        >>> faults = mc.Calibration(mc.Pattern(7, [0, 1, 3]), gains=[1.0, 1.1, 0.9])
        >>> faults.save("calibration.json")
        """
        storage.write_json(path, storage.wrap("calibration", self._fields(), self._version))

    @classmethod
    def load(cls, path: storage.PathLike) -> Calibration:
        """Read a calibration.

        Parameters
        ----------
        path : str or path-like
            A file that `save` wrote.

        Returns
        -------
        Calibration
            With its standard errors and verdict, if it had them.

        Examples
        --------
        >>> faults = mc.Calibration(mc.Pattern(7, [0, 1, 3]), gains=[1.0, 1.1, 0.9])
        >>> faults.save("calibration.json")
        >>> mc.Calibration.load("calibration.json") == faults
        True
        """
        with storage.loading("calibration", path):
            return cls._from_fields(storage.unwrap("calibration", storage.read_json(path)))

    def _with(self, dc_offsets: ArrayLike, units: str) -> Calibration:
        changes: dict[str, Any] = {"dc_offsets": dc_offsets, "dc_units": units, "dc_stderr": None}
        return replace(self, **changes)

    @cached_property
    def _suits_real_samples(self) -> bool:
        is_complex = any(isinstance(values[0], complex) for values in (self.gains, self.dc_offsets))
        return not (is_complex or self.images) and is_symmetric(self.responses or ((1,),))

    @property
    def _version(self) -> int:
        """The oldest version of the stored form that can hold it."""
        is_small = isinstance(self.gains[0], float) and max(map(abs, self.skews)) <= 1
        return 1 if is_small and not (self.images or self.responses) else 2

    def _require_suitable(self, samples: Array) -> None:
        if samples.dtype.kind != "c" and not self._suits_real_samples:
            raise ValueError("the calibration is for complex samples, but these are real")
        if self.dc_units == "scaled" and units_of(samples) == "counts":
            raise ValueError(
                "the calibration is for integers scaled to ±1, as files are, but these are not "
                "scaled; open them with multicoset.read, or calibrate on such an array"
            )
        if self.dc_units == "counts" and any(self.dc_offsets) and self._is_too_large_for(samples):
            raise ValueError(
                "the calibration's DC offsets are in a converter's counts, but these samples are "
                "scaled, as multicoset.read scales a file's; use the recording's own estimate(), "
                "which converts them, or calibrate on scaled samples"
            )

    def _is_too_large_for(self, samples: Array) -> bool:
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
        if self._version > 1:
            for name in _COMPLEX_FIELDS:
                values = np.array(getattr(self, name) or [], complex)
                record |= {
                    f"{name}_real": values.real.tolist(),
                    f"{name}_imag": values.imag.tolist(),
                }
        return {
            "pattern": self.pattern._fields(),
            **({"gains": self.gains} if self._version == 1 else {}),
            "dc_offsets_real": [offset.real for offset in self.dc_offsets],
            "dc_offsets_imag": [offset.imag for offset in self.dc_offsets],
            "skews": self.skews,
            "tone": self.tone,
            "dc_units": self.dc_units,
            **record,
        }

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Calibration:
        faults: dict[str, Any] = {
            "dc_offsets": _complex_field(fields, "dc_offsets"),
            "skews": _real_field(fields, "skews"),
        }
        if "gains_real" in fields:
            faults |= {name: _complex_field(fields, name) or None for name in _COMPLEX_FIELDS}
        else:
            faults["gains"] = _real_field(fields, "gains")
        pattern, units = Pattern._from_fields(fields["pattern"]), fields["dc_units"]
        record: dict[str, Any] = {
            name: [math.inf if error is None else error for error in fields[name]]
            for name in _ERRORS
            if fields.get(name) is not None
        }
        record["verdict"] = fields.get("verdict")
        return cls(pattern, tone=fields["tone"], dc_units=units, **faults, **record)


def _from_version_2(fields: dict[str, Any]) -> Calibration:
    """Pickles name this function, so a release that lacks it refuses them."""
    return Calibration._from_fields(fields)


def _real_field(fields: dict[str, Any], name: str) -> list[Any]:
    def checked(value: Any) -> Any:
        if isinstance(value, list) and name.startswith("responses"):
            return [checks.finite(f'each of "{name}"', one) for one in value]
        return checks.finite(f'each of "{name}"', value)

    return list(map(checked, fields[name]))


def _complex_field(fields: dict[str, Any], name: str) -> list[Any]:
    real, imag = (np.array(_real_field(fields, f"{name}_{part}")) for part in ("real", "imag"))
    if real.shape != imag.shape:
        raise ValueError(f'"{name}_real" and "{name}_imag" differ in length')
    return list((real + 1j * imag).tolist())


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
