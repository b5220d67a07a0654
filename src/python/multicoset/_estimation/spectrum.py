"""The result of an estimate."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._patterns.lags import signed_bands
from .._solvers import Method, trust
from .._storage import PathLike
from .._warnings import RankWarning, warn
from . import detection, fit
from .evidence import Evidence
from .uncertainty import standard_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Spectrum:
    """A two-sided power spectrum, as `estimate` and `Estimator.spectrum` return it.

    Arrays run from the lowest frequency up, and have the samples' batch dimensions in front.

    Attributes
    ----------
    power : ndarray
        The power at each frequency. It sums to the mean of ``|x|²``.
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

    def __init__(
        self, evidence: Evidence, method: Method, fs: float, center_frequency: float, workers: int
    ) -> None:
        analyser, model = evidence.analyser, evidence.model
        self._evidence = evidence
        covariance = evidence.covariance()
        self._unknowns, self.converged = method.solve(
            model, covariance, evidence.snapshots, workers
        )
        by_subband = model.power(self._unknowns)
        if not evidence.determines_any:
            zoomed = analyser.zoom > 1
            trust.warn_if_undetermined(
                analyser.pattern, method.name, by_subband, covariance, zoomed
            )
        self.power: Array = analyser.arrange(by_subband, evidence.is_real)
        self.pattern, self.zoom, self.solver = analyser.pattern, analyser.zoom, method.name
        self.fs, self.center_frequency = fs, center_frequency
        self.samples, self.is_real = evidence.samples, evidence.is_real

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
        """The standard error of `power`, such that ``power ± 1.96 * stderr`` is a 95% interval.

        It is measured from the scatter between stretches of the record, so it includes any drift
        of the signal, but not leakage between neighbouring subbands. For a constrained solver at
        full rank, it is the error that the answer would have without the constraint.
        """
        from scipy import special

        freedom = min(self._evidence.degrees_of_freedom, 1e9)
        return self._scatter * (special.stdtrit(freedom, 0.975) / special.ndtri(0.975))

    @property
    def covariance(self) -> Array:
        """R, the channels' covariance: (..., q, q), or one per FFT bin with zoom."""
        return self._evidence.covariance()

    def noise_density(self) -> Array:
        """Estimate the noise floor's density as the lowest level that several subbands share."""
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
        false_alarm = _checks.probability("false_alarm", false_alarm)
        errors = self._noise_errors
        if not self._evidence.determines_any and (errors.max(-1) > self.power.max(-1)).any():
            warn(
                "the pattern leaves errors as large as the strongest power: holes may be occupied",
                RankWarning,
            )
        if noise_density is None:
            level, level_error = self._floor
            errors = np.hypot(errors, level_error)
        else:
            level = _checks.finite_reals("noise_density", noise_density) * self.resolution
            if level.ndim and level.shape not in (self.power.shape, self.power.shape[-1:]):
                raise ValueError(
                    f"noise_density must be a number or have shape {self.power.shape}, "
                    f"got {level.shape}"
                )
            if (level < 0).any():
                raise ValueError("noise_density must not be negative; it is not in decibels")
        evidence = self._evidence
        factor = detection.threshold(false_alarm, evidence.degrees_of_freedom, evidence.snapshots)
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
        min_width = _checks.non_negative("min_width", min_width)
        found = self._intervals(~self.occupied(false_alarm, noise_density))
        return [(low, high) for low, high in found if high - low >= min_width * (1 - 1e-9)]

    def occupied_bands(
        self, false_alarm: float = 1e-3, noise_density: ArrayLike | None = None
    ) -> list[tuple[float, float]]:
        """Return the (low, high) frequency intervals that are `occupied`, in order."""
        return self._intervals(self.occupied(false_alarm, noise_density))

    def check_fit(self, false_alarm: float = 1e-4) -> fit.FitCheck:
        """Test whether any spectrum explains the covariance, using the pattern's spare equations.

        A dead channel or unequal gains always show. Wrong offsets and swapped channels show if
        some lags occur twice and the signal is not white.
        """
        self._require_single("check_fit")
        return fit.check_fit(self._evidence, _checks.probability("false_alarm", false_alarm))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        holes: bool | list[tuple[float, float]] = True,
        title: str | None = None,
    ) -> Axes:
        """Draw the density as steps in dB, with its 95% band and holes. Needs matplotlib.

        `holes` may be intervals of your own, or False.
        """
        from .._plots import plot_spectrum

        self._require_single("plot")
        shaded = self.holes() if holes is True else holes or []
        return plot_spectrum(self, ax, shaded, title)

    def save(self, path: PathLike) -> None:
        """Write the spectrum atomically, as CSV, JSON or NPZ according to the suffix."""
        from .._files.results import write_spectra

        self._require_single("save")
        write_spectra(path, [self])

    @cached_property
    def _scatter(self) -> Array:
        return standard_errors(self._evidence, self.solver, self._unknowns)

    @cached_property
    def _noise_errors(self) -> Array:
        if math.isinf(self._evidence.degrees_of_freedom):
            return self._scatter
        gaussian = standard_errors(self._evidence, self.solver, self._unknowns, gaussian=True)
        return detection.noise_errors(self._scatter, gaussian)

    @cached_property
    def _floor(self) -> tuple[Array, Array]:
        evidence, power = self._evidence, self.power
        model = evidence.model
        if self.solver not in ("ls", "ml") and evidence.determines_any:
            # Powers clipped at zero would form a false cluster there.
            free = model.power(model.invert(model.right_side(evidence.covariance())))
            power = evidence.analyser.arrange(free, self.is_real)
        return detection.noise_floor(power, self._noise_errors, evidence.snapshots, self.is_real)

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
