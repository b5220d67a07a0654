"""The result of an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _plots
from .._frontend.options import Options
from .._io import results
from .._solvers.interface import Solution
from .._statistics import band_power, fit, trust
from .._statistics.assessment import assess, normal_quantile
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
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, in hertz.
    center_frequency : float
        The middle of the band, in hertz.
    zoom : int
        Frequencies per subband.
    grid : str
        Whether the subbands' "centres" or "edges" lie on multiples of ``fs/L``.
    solver : str
        The name of the solver that was used.
    samples : int
        The samples per channel behind the estimate.
    is_real : bool
        Whether those were real, which makes the spectrum symmetric.
    converged : bool
        False if the solver stopped at its iteration limit.

    Examples
    --------
    >>> pattern = mc.Pattern(7, [0, 1, 3])
    >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
    >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
    >>> s.frequencies.tolist()
    [-300.0, -200.0, -100.0, 0.0, 100.0, 200.0, 300.0]
    >>> s.power.round(1).tolist()
    [0.1, 0.1, 0.1, 0.1, 0.1, 2.1, 0.1]
    """

    def __init__(
        self, solution: Solution, options: Options, power: Array, workers: int = 1
    ) -> None:
        self._solution, self._options, self._measured = solution, options, solution.measured
        self._errors = assess(solution, power, workers)
        self.power = power
        self.pattern, self.zoom, self.grid = options.pattern, options.zoom, options.grid
        self._axis = solution.measured.front_end.axis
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
        """The frequencies, ``fftshift(fftfreq(period * zoom, 1 / fs)) + center_frequency``.

        They are the middles of the steps, so with ``grid="edges"`` they lie half a step higher.
        """
        return self._axis.steps * self.resolution + self.center_frequency

    @property
    def density(self) -> Array:
        """The power per hertz."""
        return self.power / self.resolution

    @cached_property
    def stderr(self) -> Array:
        """The standard error of `power`, for a 95% interval of about ``power ± 1.96 * stderr``.

        It is measured from the scatter between parts of the record, so it includes any drift of
        the signal, but not leakage between neighbouring subbands. For a constrained solver at
        full rank, it is the error that the answer would have without the constraint. For
        "adaptive" it comes from the likelihood and the prior, and `interval` is the better guide.
        """
        return self._errors.stderr

    def interval(self, confidence: float = 0.95) -> tuple[Array, Array]:
        """Return a confidence interval for `power` at each frequency.

        It need not be symmetric. With "adaptive", the upper bound allows for a narrow emitter
        that the data could have missed, so it is far from the estimate wherever neighbouring
        frequencies supplied that. Below full rank, it is at least the most power that the
        covariance has room for.

        Parameters
        ----------
        confidence : float
            The probability, between 0 and 1, that an interval holds the true power.

        Returns
        -------
        low : ndarray
            The lower bounds, shaped as `power`. None is negative.
        high : ndarray
            The upper bounds.

        Examples
        --------
        White noise of power 16 has a power of 1 in each of 16 subbands:

        >>> pattern = mc.design_pattern(16)
        >>> y = mc.signals.white(16).sample(pattern, 4000, seed=0)
        >>> low, high = mc.estimate(y, pattern, solver="adaptive").interval(0.999)
        >>> bool(np.all((0.6 < low) & (low < 1) & (1 < high) & (high < 1.5)))
        True
        """
        return self._errors.interval(checks.probability("confidence", confidence))

    @property
    def detection_limit(self) -> Array:
        """The density under which the data cannot tell a frequency from an empty one.

        It is how deep the estimate could see: 1.96 standard errors of that frequency, measured with
        no help from its neighbours.
        """
        return normal_quantile(0.975) * self._errors.noise / self.resolution

    @property
    def covariance(self) -> Array:
        """R, the channels' covariance: (..., q, q), or one per FFT bin with zoom."""
        return self._measured.mean()

    def band_power(self, low: float, high: float) -> tuple[float, float]:
        """Return the power between two frequencies, noise included, and its standard error.

        A frequency whose step an edge cuts counts in proportion. A real signal has as much power
        again in the band's mirror image.

        Parameters
        ----------
        low, high : float
            The band's edges, in hertz, on the same axis as `frequencies`.

        Returns
        -------
        power : float
            The sum over the band.
        stderr : float
            Its standard error. That allows for the correlation between frequencies, which usually
            makes it smaller than adding up `stderr` would.

        Examples
        --------
        White noise of power 2 has a quarter of it in a quarter of the band:

        >>> pattern = mc.design_pattern(16)
        >>> s = mc.estimate(mc.signals.white(2).sample(pattern, 10_000, seed=0), pattern, fs=1e6)
        >>> power, error = s.band_power(100e3, 350e3)
        >>> round(power, 1), abs(power - 0.5) < 3 * error < 0.03
        (0.5, True)
        """
        self._require_single("band_power")
        low, high = checks.finite("low", low), checks.finite("high", high)
        ends = [(edge - self.center_frequency) / self.fs for edge in (low, high)]
        if not -0.5 - 1e-9 <= ends[0] < ends[1] <= 0.5 + 1e-9:
            lowest, highest = (self.center_frequency + side * self.fs / 2 for side in (-1, 1))
            raise ValueError(
                f"low and high must rise within {lowest:g} to {highest:g} Hz, got {low:g}, {high:g}"
            )
        shares = self._axis.shares_within(ends[0], ends[1])
        error = band_power.errors_of_sums(self._solution, self.stderr, shares[None])[0]
        return float(shares @ self.power), float(error)

    def noise_density(self) -> Array:
        """Estimate the noise floor, as the lowest level that several subbands share.

        It is unreliable when strong signals fill most of the band.

        Returns
        -------
        float or ndarray
            The two-sided power per hertz, for each record of a batch.

        Examples
        --------
        >>> pattern = mc.Pattern(7, [0, 1, 3])
        >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
        >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
        >>> round(float(s.noise_density()), 3)
        0.001
        """
        return self._errors.floor[0][..., 0] / self.resolution

    def occupied(self, false_alarm: float = 1e-3, noise_density: ArrayLike | None = None) -> Array:
        """Detect the frequencies that hold more than noise, at a constant false-alarm rate (CFAR).

        Parameters
        ----------
        false_alarm : float
            The probability that a frequency with only noise is marked.
        noise_density : float or array_like, optional
            The noise's two-sided power per hertz, for all frequencies or for each. By default,
            that of `noise_density`, which needs a flat floor under a twentieth of the band.

        Returns
        -------
        ndarray of bool
            A mask, shaped as `power`.

        Notes
        -----
        An unmarked frequency may hold a signal too weak to tell from estimation noise. Beside a
        strong emitter, "ml" and "adaptive" see much deeper than the others.

        A full subband leaks about 1% into each neighbour, and that does not count as occupied. With
        zoom, the window's leakage does, as in Welch's method.

        Examples
        --------
        >>> pattern = mc.Pattern(7, [0, 1, 3])
        >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
        >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
        >>> s.frequencies[s.occupied()].tolist()
        [200.0]
        """
        false_alarm = checks.probability("false_alarm", false_alarm)
        errors = self._errors.noise
        if not trust.determines_any(self._measured) and (errors.max(-1) > self.power.max(-1)).any():
            warn(
                "the pattern leaves errors as large as the strongest power: holes may be occupied",
                RankWarning,
            )
        if noise_density is None:
            return self._errors.occupied(*self._errors.floor, false_alarm)
        level = self._level("noise_density", noise_density)
        return self._errors.occupied(level, 0.0, false_alarm)

    def holes(
        self,
        false_alarm: float = 1e-3,
        noise_density: ArrayLike | None = None,
        *,
        min_width: float = 0.0,
        below: ArrayLike | None = None,
        confidence: float = 0.95,
    ) -> list[tuple[float, float]]:
        """Return the free bands.

        By default those are the ones that are not `occupied`, which includes any in which
        estimation noise hides everything. To be safe, give `below`.

        Parameters
        ----------
        false_alarm : float
            As for `occupied`.
        noise_density : float or array_like, optional
            As for `occupied`.
        min_width : float
            Bands narrower than this many hertz are left out.
        below : float or array_like, optional
            A two-sided power per hertz, for all frequencies or for each. Only frequencies whose
            upper bound is under it count as free, and the first two parameters play no part.
        confidence : float
            That of the `interval` which gives the upper bound.

        Returns
        -------
        list of (float, float)
            Each band's lower and upper edge, in hertz, from the lowest band up.

        Examples
        --------
        >>> pattern = mc.Pattern(7, [0, 1, 3])
        >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
        >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
        >>> np.round(s.holes(below=0.002)).tolist()
        [[-350.0, 150.0], [250.0, 350.0]]
        """
        min_width = checks.non_negative("min_width", min_width)
        if below is None:
            free = ~self.occupied(false_alarm, noise_density)
        else:
            free = self.interval(confidence)[1] < self._level("below", below)
        found = self._intervals(free)
        return [(low, high) for low, high in found if high - low >= min_width * (1 - 1e-9)]

    def occupied_bands(
        self, false_alarm: float = 1e-3, noise_density: ArrayLike | None = None
    ) -> list[tuple[float, float]]:
        """Return the bands that are `occupied`.

        Parameters
        ----------
        false_alarm : float
            As for `occupied`.
        noise_density : float or array_like, optional
            As for `occupied`.

        Returns
        -------
        list of (float, float)
            Each band's lower and upper edge, in hertz, from the lowest band up.

        Examples
        --------
        >>> pattern = mc.Pattern(7, [0, 1, 3])
        >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
        >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
        >>> np.round(s.occupied_bands()).tolist()
        [[150.0, 250.0]]
        """
        return self._intervals(self.occupied(false_alarm, noise_density))

    def check_fit(self, false_alarm: float = 1e-4) -> fit.FitCheck:
        """Test whether any spectrum explains the covariance, using the pattern's spare equations.

        A fault shows only if it exceeds the estimation noise: a dead channel is easy to find, but a
        gain error of 5% needs thousands of samples per channel. Wrong offsets and swapped channels
        show if some lags occur twice and the signal is not white.

        Parameters
        ----------
        false_alarm : float
            The probability that a good sampler fails the test.

        Returns
        -------
        FitCheck
            It is true if the covariance fits, and prints as a sentence.

        Examples
        --------
        >>> pattern = mc.design_pattern(16)
        >>> y = mc.signals.white().sample(pattern, 4000, seed=0)
        >>> print(mc.estimate(y, pattern).check_fit())
        the covariance fits the model
        """
        self._require_single("check_fit")
        return fit.check_fit(
            self._solution, self._options, checks.probability("false_alarm", false_alarm)
        )

    def plot(
        self,
        ax: Axes | None = None,
        *,
        holes: bool | list[tuple[float, float]] = True,
        title: str | None = None,
    ) -> Axes:
        """Draw the density as steps in dB, with its 95% interval, detection limit and holes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        holes : bool or list of (float, float)
            Whether to shade the `holes`, or bands of your own to shade.
        title : str, optional
            Shown above the axes, as plain text.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on. Drawing needs matplotlib.

        Examples
        --------
        >>> pattern = mc.Pattern(7, [0, 1, 3])
        >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
        >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
        >>> s.plot(title="A tone in noise").figure.savefig("spectrum.png")
        """
        self._require_single("plot")
        shaded = self.holes() if holes is True else holes or []
        return _plots.plot_spectrum(trace_of(self), ax, shaded, title)

    def save(self, path: PathLike) -> None:
        """Write the spectrum atomically, with its errors and what is occupied.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its suffix chooses CSV, JSON or NPZ.

        Examples
        --------
        >>> pattern = mc.Pattern(7, [0, 1, 3])
        >>> scene = mc.signals.white(0.7) + mc.signals.tone(210, power=2, fs=700)
        >>> s = mc.estimate(scene.sample(pattern, 10_000, seed=0), pattern, fs=700)
        >>> s.save("spectrum.csv")
        >>> np.loadtxt("spectrum.csv", delimiter=",", skiprows=1)[:3, 0].tolist()
        [-300.0, -200.0, -100.0]
        """
        self._require_single("save")
        write_spectra(path, [self], [self.occupied()])

    def _level(self, name: str, density: ArrayLike) -> Array:
        """Check a density that the user gave, and return it as a power."""
        level = checks.finite_reals(name, density) * self.resolution
        if level.ndim and level.shape not in (self.power.shape, self.power.shape[-1:]):
            raise ValueError(
                f"{name} must be a number or have shape {self.power.shape}, got {level.shape}"
            )
        if (level < 0).any():
            raise ValueError(f"{name} must not be negative; it is not in decibels")
        return level

    def _intervals(self, mask: Array) -> list[tuple[float, float]]:
        self._require_single("a list of intervals")
        return [
            (low * self.fs + self.center_frequency, high * self.fs + self.center_frequency)
            for low, high in self._axis.intervals(mask)
        ]

    def _require_single(self, what: str) -> None:
        if self.power.ndim > 1:
            raise ValueError(
                f"{what} is for one spectrum, but this is a batch of shape "
                f"{self.power.shape[:-1]}; estimate the record you want alone"
            )


def trace_of(spectrum: Spectrum) -> _plots.Trace:
    low, high = (bound / spectrum.resolution for bound in spectrum.interval())
    curves = (spectrum.density, low, high, spectrum.detection_limit)
    label, has_prior = f"{spectrum.solver} estimate", spectrum._solution.posterior is not None
    return _plots.Trace(
        *curves, spectrum.center_frequency, spectrum.fs, label, has_prior, spectrum._axis.shift
    )


def write_spectra(path: PathLike, spectra: Sequence[Spectrum], masks: Sequence[Array]) -> None:
    """Write the spectra of one recording's tunings, one after another."""
    columns: dict[str, Sequence[Array]] = {
        "frequency_hz": [s.frequencies for s in spectra],
        "power": [s.power for s in spectra],
        "density": [s.density for s in spectra],
        "stderr": [s.stderr for s in spectra],
        "occupied": masks,
        "center_frequency_hz": [np.full(s.power.shape, s.center_frequency) for s in spectra],
    }
    columns["power_low"], columns["power_high"] = zip(*(s.interval() for s in spectra), strict=True)
    first = spectra[0]
    facts = {
        **results.setup(first.pattern, first.fs, first.zoom, first.solver),
        **({"grid": first.grid} if first._axis.shift else {}),
        "is_real": first.is_real,
        "samples": [s.samples for s in spectra],
        "converged": all(s.converged for s in spectra),
    }
    table = {name: np.concatenate(parts) for name, parts in columns.items()}
    results.write_table(path, "spectrum", facts, table)
