"""The result of an estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _plots
from .._frontend.options import Options
from .._io import results
from .._sampler.lags import signed_bands
from .._solvers.interface import Solution
from .._statistics import detection, fit, trust
from .._statistics.uncertainty import standard_errors
from .._support import checks
from .._support.checks import Array
from .._support.storage import PathLike
from .._support.warnings import RankWarning, warn
from . import spectrum_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Spectrum:
    """A two-sided power spectrum, as `estimate` and `Estimator.spectrum` return it.

    Arrays run from the lowest frequency up, and have the samples' batch dimensions in front.

    Attributes
    ----------
    power : ndarray
        The power at each frequency. It sums to about the mean of ``|x|²``. With "nnls" the sum can
        be larger, most of all for short records with strong emitters, and with "l1" it is smaller.
    pattern : Pattern
    fs, center_frequency : float
    zoom : int
    solver : str
    samples : int
        The samples per channel behind the estimate.
    is_real : bool
        Whether those were real, which makes the spectrum symmetric.
    converged : bool
        False if the solver stopped at its iteration limit.
    """

    def __init__(self, solution: Solution, options: Options, power: Array) -> None:
        self._solution, self._options, self._measured = solution, options, solution.measured
        self.power = power
        self.pattern, self.zoom = options.pattern, options.zoom
        self.fs, self.center_frequency = options.fs, options.center_frequency
        self.solver, self.converged = solution.solver.name, solution.converged
        self.samples, self.is_real = solution.measured.samples, solution.measured.is_real

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return spectrum_state.encode(self._solution, self._options) | {"attributes": attributes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Spectrum.__init__(self, *spectrum_state.decode(state), state["attributes"]["power"])
        vars(self).update(state["attributes"])

    def __repr__(self) -> str:
        return (
            f"<Spectrum {self.power.shape}: resolution {self.resolution:g} Hz, "
            f'solver "{self.solver}", {self.pattern.channels} × {self.samples} samples>'
        )

    @property
    def resolution(self) -> float:
        """The spacing of the frequencies, ``fs / (period * zoom)``."""
        return self.fs / self.power.shape[-1]

    @cached_property
    def frequencies(self) -> Array:
        """``fftshift(fftfreq(period * zoom, 1 / fs)) + center_frequency``."""
        return signed_bands(self.power.shape[-1]) * self.resolution + self.center_frequency

    @property
    def density(self) -> Array:
        """The power per hertz."""
        return self.power / self.resolution

    @cached_property
    def stderr(self) -> Array:
        """The standard error of `power`, for a 95% interval of about ``power ± 1.96 * stderr``.

        It is measured from the scatter between stretches of the record, so it includes any drift
        of the signal, but not leakage between neighbouring subbands. For a constrained solver at
        full rank, it is the error that the answer would have without the constraint.
        """
        from scipy import special

        freedom = min(self._measured.degrees_of_freedom, 1e9)
        return self._scatter * (special.stdtrit(freedom, 0.975) / special.ndtri(0.975))

    @property
    def covariance(self) -> Array:
        """R, the channels' covariance: (..., q, q), or one per FFT bin with zoom."""
        return self._measured.mean()

    def noise_density(self) -> Array:
        """Return the noise floor's power per hertz: the lowest level that subbands share.

        It is unreliable when strong signals fill most of the band.
        """
        return self._floor[0][..., 0] / self.resolution

    def occupied(self, false_alarm: float = 1e-3, noise_density: ArrayLike | None = None) -> Array:
        """Return a mask of the frequencies that hold more than noise.

        Parameters
        ----------
        false_alarm : float
            The probability that a frequency with only noise is marked.
        noise_density : float or array_like, optional
            The noise's two-sided power per hertz, for all frequencies or for each. By default,
            that of `noise_density`, which needs a flat floor under a twentieth of the band.

        Notes
        -----
        An unmarked frequency may hold a signal too weak to tell from estimation noise. Beside a
        strong emitter, ``solver="ml"`` sees much deeper than the others.
        """
        false_alarm = checks.probability("false_alarm", false_alarm)
        errors = self._noise_errors
        if not trust.determines_any(self._measured) and (errors.max(-1) > self.power.max(-1)).any():
            warn(
                "the pattern leaves errors as large as the strongest power: holes may be occupied",
                RankWarning,
            )
        if noise_density is None:
            level, level_error = self._floor
            errors = np.hypot(errors, level_error)
        else:
            level = checks.finite_reals("noise_density", noise_density) * self.resolution
            if level.ndim and level.shape not in (self.power.shape, self.power.shape[-1:]):
                raise ValueError(
                    f"noise_density must be a number or have shape {self.power.shape}, "
                    f"got {level.shape}"
                )
            if (level < 0).any():
                raise ValueError("noise_density must not be negative; it is not in decibels")
        measured = self._measured
        factor = detection.threshold(false_alarm, measured.degrees_of_freedom, measured.snapshots)
        return self.power - level > factor * errors

    def holes(
        self,
        false_alarm: float = 1e-3,
        noise_density: ArrayLike | None = None,
        *,
        min_width: float = 0.0,
    ) -> list[tuple[float, float]]:
        """Return the (low, high) frequency intervals that are not `occupied`, in order.

        Those narrower than `min_width` hertz are left out.
        """
        min_width = checks.non_negative("min_width", min_width)
        found = self._intervals(~self.occupied(false_alarm, noise_density))
        return [(low, high) for low, high in found if high - low >= min_width * (1 - 1e-9)]

    def occupied_bands(
        self, false_alarm: float = 1e-3, noise_density: ArrayLike | None = None
    ) -> list[tuple[float, float]]:
        """Return the (low, high) frequency intervals that are `occupied`, in order."""
        return self._intervals(self.occupied(false_alarm, noise_density))

    def check_fit(self, false_alarm: float = 1e-4) -> fit.FitCheck:
        """Test whether any spectrum explains the covariance, using the pattern's spare equations.

        Returns a `FitCheck`, which is true if the covariance fits. A fault shows only if it
        exceeds the estimation noise: a dead channel is easy to find, but a gain error of 5% needs
        thousands of samples per channel. Wrong offsets and swapped channels show if some lags
        occur twice and the signal is not white.
        """
        self._require_single("check_fit")
        return fit.check_fit(self._measured, checks.probability("false_alarm", false_alarm))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        holes: bool | list[tuple[float, float]] = True,
        title: str | None = None,
    ) -> Axes:
        """Draw the density as steps in dB, with its 95% band and holes. Needs matplotlib.

        `holes` may be intervals of your own, or False. Returns the axes.
        """
        self._require_single("plot")
        shaded = self.holes() if holes is True else holes or []
        margin = 1.96 * self.stderr / self.resolution
        picture = _plots.Trace(
            self.density,
            self.density - margin,
            self.density + margin,
            self.center_frequency,
            self.fs,
            f"{self.solver} estimate",
        )
        return _plots.plot_spectrum(picture, ax, shaded, title)

    def save(self, path: PathLike) -> None:
        """Write the spectrum atomically, as CSV, JSON or NPZ according to the suffix."""
        self._require_single("save")
        write_spectra(path, [self], [self.occupied()])

    @cached_property
    def _scatter(self) -> Array:
        return standard_errors(self._solution)

    @cached_property
    def _noise_errors(self) -> Array:
        if math.isinf(self._measured.degrees_of_freedom):
            return self._scatter
        gaussian = standard_errors(self._solution, gaussian=True)
        return detection.noise_errors(self._scatter, gaussian)

    @cached_property
    def _floor(self) -> tuple[Array, Array]:
        solution, measured, power = self._solution, self._measured, self.power
        if trust.determines_any(measured):
            # Powers clipped at zero would form a false cluster there.
            free = solution.solver.unclipped(solution.model, solution.unknowns, measured.mean())
            power = measured.arrange(solution.model.power(free))
        return detection.noise_floor(power, self._noise_errors, measured.snapshots, self.is_real)

    def _intervals(self, mask: Array) -> list[tuple[float, float]]:
        self._require_single("a list of intervals")
        return [
            (low * self.fs + self.center_frequency, high * self.fs + self.center_frequency)
            for low, high in detection.intervals(mask)
        ]

    def _require_single(self, what: str) -> None:
        if self.power.ndim > 1:
            raise ValueError(
                f"{what} is for one spectrum, but this is a batch of shape "
                f"{self.power.shape[:-1]}; estimate the record you want alone"
            )


def write_spectra(path: PathLike, spectra: Sequence[Spectrum], masks: Sequence[Array]) -> None:
    """Write the spectra of one recording's tunings, one after another."""
    columns = {
        "frequency_hz": [s.frequencies for s in spectra],
        "power": [s.power for s in spectra],
        "density": [s.density for s in spectra],
        "stderr": [s.stderr for s in spectra],
        "occupied": masks,
        "center_frequency_hz": [np.full(s.power.shape, s.center_frequency) for s in spectra],
    }
    first = spectra[0]
    facts = {
        **results.setup(first.pattern, first.fs, first.zoom, first.solver),
        "is_real": first.is_real,
        "samples": [s.samples for s in spectra],
        "converged": all(s.converged for s in spectra),
    }
    table = {name: np.concatenate(parts) for name, parts in columns.items()}
    results.write_table(path, "spectrum", facts, table)
