"""Test signals whose spectra are known exactly.

A `Scene` is a sum of Gaussian noises and tones. It can be drawn at the full rate, or sampled
through any pattern, with offsets that are not integers and with a faulty sampler too.

>>> scene = mc.signals.white(1.0) + mc.signals.band(0.25, 0.125, power=3.0)
>>> scene.subband_power(8).round(3).tolist()
[0.125, 0.125, 0.125, 0.125, 0.125, 0.125, 3.125, 0.125]
>>> scene.sample(mc.Pattern(8, [0, 0.5, 3]), 1000, seed=0).shape
(3, 1000)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._sampler.calibration import Calibration
from ._sampler.lags import signed_bands
from ._sampler.pattern import Pattern
from ._support import checks
from ._support.checks import Array

__all__ = [
    "Scene",
    "band",
    "ma_with_lines",
    "moving_average",
    "normalised_squared_error",
    "notched",
    "subband_power",
    "tone",
    "two_bands",
    "white",
]

_Seed: TypeAlias = "int | np.random.Generator | None"


@dataclass(frozen=True)
class Scene:
    """A stationary signal, built with this module's functions and combined with ``+``.

    The parts of a sum should be built for one `fs`.

    Attributes
    ----------
    is_real : bool
        Whether the signal is real. A sum is real only if all its parts are.

    Examples
    --------
    >>> (mc.signals.white(real=True) + mc.signals.tone(0.1)).is_real
    False
    """

    # Each maps f, in cycles per Nyquist sample, to a noise's power from −1/2 up to f.
    _noises: tuple[Callable[[Array], Array], ...] = ()
    _tones: tuple[tuple[float, float], ...] = ()  # frequency and power; a real tone is two
    is_real: bool = False

    def __add__(self, other: Scene) -> Scene:
        if not isinstance(other, Scene):
            return NotImplemented
        real = self.is_real and other.is_real
        return Scene(self._noises + other._noises, self._tones + other._tones, real)

    def subband_power(self, subbands: int) -> Array:
        """Return the true power in each subband.

        Parameters
        ----------
        subbands : int
            The number of equal subbands, L.

        Returns
        -------
        ndarray
            The powers, laid out as `Spectrum.power`.

        Examples
        --------
        >>> (mc.signals.white(4) + mc.signals.tone(0.25)).subband_power(4).tolist()
        [1.0, 1.0, 1.0, 2.0]
        """
        subbands = checks.integer("subbands", subbands, 1)
        power = self._noise_power(subbands)
        for frequency, share in self._tones:
            power[(round(frequency * subbands) + subbands // 2) % subbands] += share
        return power

    def full_rate(self, length: int, seed: _Seed = None) -> Array:
        """Draw the signal at the Nyquist rate.

        Parameters
        ----------
        length : int
            The number of samples.
        seed : int or numpy.random.Generator, optional
            By default, each call draws afresh.

        Returns
        -------
        (length,) ndarray
            The samples, in double precision.

        Examples
        --------
        >>> round(float(mc.signals.white(2).full_rate(100_000, seed=0).var()), 1)
        2.0
        """
        return self.sample(Pattern(1, [0]), length, seed)[0]

    def sample(
        self,
        pattern: Pattern,
        samples: int,
        seed: _Seed = None,
        *,
        faults: Calibration | None = None,
    ) -> Array:
        """Draw the signal through a multi-coset sampler.

        One seed gives one signal: whole offsets pick from ``full_rate(L * samples, seed)``.

        Parameters
        ----------
        pattern : Pattern
            Its offsets need not be integers.
        samples : int
            The samples per channel, N.
        seed : int or numpy.random.Generator, optional
            By default, each call draws afresh.
        faults : Calibration, optional
            The sampler's faults. By default it has none.

        Returns
        -------
        (q, N) ndarray
            The samples, in double precision.

        Examples
        --------
        >>> pattern, scene = mc.Pattern(7, [0, 1, 3]), mc.signals.white()
        >>> x = scene.full_rate(700, seed=0)
        >>> np.array_equal(scene.sample(pattern, 100, seed=0), mc.sample(x, pattern))
        True
        """
        checks.instance("pattern", pattern, Pattern)
        samples = checks.integer("samples", samples, 1)
        if faults is None:
            faults = Calibration(pattern)
        faults._require_pattern(pattern)
        if self.is_real and not replace(faults, dc_offsets=None)._suits_real_samples:  # type: ignore[arg-type]
            raise ValueError("real samples have no image, and no phase but that of a real filter")
        rng = np.random.default_rng(seed)
        period = pattern.period
        offsets = np.add(pattern.offsets, faults.skews)

        y = self._draw_noise(period, offsets, samples, rng, faults)
        times = period * np.arange(samples) + offsets[:, None]
        phases: dict[float, float] = {}
        for frequency in dict(self._tones):
            power = sum(share for other, share in self._tones if other == frequency)
            # The second half of a real tone mirrors the first's phase.
            phases[frequency] = -phases[-frequency] if -frequency in phases else rng.random()
            amplitudes = np.sqrt(power) * faults._response(np.array([frequency]))
            y += amplitudes * np.exp(2j * np.pi * ((frequency * times + phases[frequency]) % 1))
        y *= np.array(faults.gains)[:, None]
        if faults.images:
            y += np.array(faults.images)[:, None] * y.conj()
        y += np.array(faults.dc_offsets)[:, None]
        return np.ascontiguousarray(y.real) if self.is_real else y

    def _draw_noise(
        self,
        period: int,
        offsets: Array,
        samples: int,
        rng: np.random.Generator,
        faults: Calibration,
    ) -> Array:
        """The noise is periodic in the record, so its spectral lines give it at any instant."""
        from scipy import fft

        length = period * samples
        lines = rng.standard_normal(2 * length).view(complex)
        lines *= np.sqrt(self._noise_power(length) / 2)
        if not (offsets % 1).any() and not faults.responses:
            x = fft.ifft(fft.ifftshift(lines), norm="forward")
            y = x[(period * np.arange(samples) + offsets.astype(int)[:, None]) % length]
        else:
            # Add up the lines that alias together in each channel, and transform those sums.
            bins, turn = signed_bands(length), 2j * np.pi * offsets[:, None] / length
            runs, turns = lines.reshape(period, samples), np.exp(turn * bins[::samples])
            if faults.responses:
                shapes = map(faults._response, bins.reshape(runs.shape) / length)
                terms = zip(turns.T, shapes, runs, strict=True)
                aliased = sum(phase[:, None] * shape * run for phase, shape, run in terms)
            else:
                aliased = turns @ runs
            aliased *= np.exp(turn * np.arange(samples))
            y = fft.ifft(np.roll(aliased, bins[0], axis=-1), norm="forward")
        return np.sqrt(2) * y.real.astype(complex) if self.is_real else y

    def _noise_power(self, subbands: int) -> Array:
        edges = (np.arange(subbands + 1) - subbands // 2 - 0.5) / subbands
        power = np.zeros(subbands)
        for cumulative in self._noises:
            wraps = np.floor(edges + 0.5)
            power += np.diff(cumulative(edges - wraps) + wraps * cumulative(np.array(0.5)))
        return np.maximum(power, 0)


def white(power: float = 1.0, *, real: bool = False) -> Scene:
    """Build white Gaussian noise.

    Parameters
    ----------
    power : float
        The mean of ``|x|²``.
    real : bool
        Whether the signal is real, or else complex.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> mc.signals.white(2).subband_power(4).tolist()
    [0.5, 0.5, 0.5, 0.5]
    """
    return band(0.0, 1.0, power, real=real)


def band(
    centre: float, width: float, power: float = 1.0, *, fs: float = 1.0, real: bool = False
) -> Scene:
    """Build Gaussian noise that is flat within a band.

    Parameters
    ----------
    centre, width : float
        The band's middle and its width, in hertz. It must lie within ``fs/2`` of zero.
    power : float
        The mean of ``|x|²``.
    fs : float
        The Nyquist rate, in hertz.
    real : bool
        Whether the signal is real, with half its power in the band's mirror image.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> mc.signals.band(100, 100, fs=500, real=True).subband_power(5).round(3).tolist()
    [0.0, 0.5, 0.0, 0.5, 0.0]
    """
    centre, width = _frequency("centre", centre, fs), checks.positive("width", width) / fs
    power = checks.non_negative("power", power)
    if abs(centre) + width / 2 > 0.5 + 1e-12:
        raise ValueError(f"the band reaches beyond fs/2 = {fs / 2:g}; narrow it or move it")
    centres = (centre, -centre) if real else (centre,)

    def cumulative(f: Array) -> Array:
        return power * np.mean([np.clip((f - c) / width + 0.5, 0, 1) for c in centres], axis=0)

    return Scene((cumulative,), (), real)


def tone(frequency: float, power: float = 1.0, *, fs: float = 1.0, real: bool = False) -> Scene:
    """Build a tone with a random phase.

    Parameters
    ----------
    frequency : float
        In hertz, within ``fs/2`` of zero.
    power : float
        The mean of ``|x|²``.
    fs : float
        The Nyquist rate, in hertz.
    real : bool
        Whether it is a cosine, or else a complex exponential.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> np.abs(mc.signals.tone(0.1, power=4).full_rate(3)).round(6).tolist()
    [2.0, 2.0, 2.0]
    """
    frequency, power = _frequency("frequency", frequency, fs), checks.non_negative("power", power)
    if real and abs(frequency) in (0, 0.5):
        raise ValueError("a real tone at 0 or fs/2 has no definite power; move it")
    lines = ((frequency, power / 2), (-frequency, power / 2)) if real else ((frequency, power),)
    return Scene((), lines, real)


def moving_average(taps: ArrayLike) -> Scene:
    """Build real white noise of unit variance, passed through an FIR filter.

    Parameters
    ----------
    taps : array_like
        The filter's real impulse response.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> round(float(mc.signals.moving_average([1, 2]).subband_power(16).sum()), 6)
    5.0
    """
    response = checks.finite_reals("taps", taps)
    if response.ndim != 1 or not response.size:
        raise ValueError(f"taps must be a sequence of numbers, got shape {response.shape}")
    correlation = np.correlate(response, response, "full")[len(response) - 1 :]

    def cumulative(f: Array) -> Array:
        total = correlation[0] * (f + 0.5)
        for lag in range(1, len(correlation)):
            total = total + correlation[lag] * np.sin(2 * np.pi * lag * f) / (np.pi * lag)
        return total

    return Scene((cumulative,), (), True)


def ma_with_lines() -> Scene:
    """Build the paper's first scene: noise through ``(1 − z⁻¹)(1 + z⁻¹)³``, and two cosines.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> round(float(mc.signals.ma_with_lines().subband_power(64).sum()), 6)
    14.0
    """
    lines = tone(4 / 17, 2.0, real=True) + tone(11 / 40, 2.0, real=True)
    return moving_average([1, 2, 0, -2, -1]) + lines


def two_bands(
    centres: Iterable[float] | None = None,
    width: float = 30e6,
    *,
    fs: float = 2e9,
    seed: _Seed = None,
) -> Scene:
    """Build the paper's sparse scene: two real bands of unit power, and no noise.

    Parameters
    ----------
    centres : iterable of float, optional
        The bands' middles, in hertz. The paper gives none, so by default they are drawn at random,
        such that no band overlaps the other or a mirror image.
    width : float
        Each band's width, in hertz.
    fs : float
        The Nyquist rate, in hertz.
    seed : int or numpy.random.Generator, optional
        By default, each call draws afresh.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> power = mc.signals.two_bands([250e6, 500e6]).subband_power(8)
    >>> power.round(3).tolist()
    [0.0, 0.0, 0.5, 0.5, 0.0, 0.5, 0.5, 0.0]
    """
    if centres is None:
        room = checks.positive("fs", fs) / 2 - 3 * checks.positive("width", width)
        if room < 0:
            raise ValueError(f"width must be at most fs/6 = {fs / 6:g}, got {width:g}")
        low, high = np.sort(np.random.default_rng(seed).uniform(0, room, 2)) + width
        centres = (low, high + width)
    return sum((band(centre, width, fs=fs, real=True) for centre in centres), Scene(is_real=True))


def notched(
    centres: Iterable[float] = (300e6, 700e6),
    width: float = 80e6,
    depth_db: float = 30.0,
    *,
    fs: float = 2e9,
) -> Scene:
    """Build the paper's cognitive-radio scene: real noise of density ``1/fs``, with stop bands.

    Parameters
    ----------
    centres : iterable of float
        The stop bands' middles, in hertz.
    width : float
        Each stop band's width, in hertz.
    depth_db : float
        How far the stop bands lie under the rest.
    fs : float
        The Nyquist rate, in hertz.

    Returns
    -------
    Scene
        The signal, which can be added to others.

    Examples
    --------
    >>> power = mc.signals.notched().subband_power(128)
    >>> round(float(10 * np.log10(power.max() / power.min())))
    30
    """
    floor = 10 ** (-checks.non_negative("depth_db", depth_db) / 10)
    stops = [edge for c in sorted(centres) for edge in (c - width / 2, c + width / 2)]
    edges = np.array([0, *stops, checks.positive("fs", fs) / 2])
    if (np.diff(edges) <= 0).any():
        raise ValueError(f"the notches must lie apart, and between 0 and fs/2 = {fs / 2:g}")
    scene = white(floor, real=True)
    for low, high in edges.reshape(-1, 2):
        power = 2 * (1 - floor) * (high - low) / fs
        scene += band((low + high) / 2, high - low, power, fs=fs, real=True)
    return scene


def subband_power(x: ArrayLike, subbands: int) -> Array:
    """Measure a full-rate signal's power in each subband, as the reference for an estimate.

    It is the periodogram of the whole periods of `x`, summed over each subband. A bin on an edge
    is shared.

    Parameters
    ----------
    x : (..., n) array_like
        The signal, at the Nyquist rate.
    subbands : int
        The number of equal subbands, L.

    Returns
    -------
    (..., subbands) ndarray
        The powers, laid out as `Spectrum.power`.

    Examples
    --------
    >>> mc.signals.subband_power(np.full(64, 3.0), 4).tolist()
    [0.0, 0.0, 9.0, 0.0]
    """
    from scipy import fft

    signal = checks.numbers("x", x)
    subbands = checks.integer("subbands", subbands, 1, signal.shape[-1])
    bins = signal.shape[-1] // subbands
    lines = np.abs(fft.fft(signal[..., : bins * subbands].astype(complex), norm="forward")) ** 2
    shape = (*signal.shape[:-1], subbands, bins)
    sums = (np.roll(lines, s, -1).reshape(shape).sum(-1) for s in (bins // 2, (bins - 1) // 2))
    return fft.fftshift(sum(sums) / 2, axes=-1)


def normalised_squared_error(estimate: ArrayLike, reference: ArrayLike) -> Array:
    """Return the paper's measure of error, ``‖estimate − reference‖² / ‖reference‖²``.

    Parameters
    ----------
    estimate, reference : (..., n) array_like
        Spectra, along the last axis.

    Returns
    -------
    float or ndarray
        The error of each spectrum.

    Examples
    --------
    >>> float(mc.signals.normalised_squared_error([3, 5], [3, 4]))
    0.04
    """
    error = np.subtract(estimate, reference)
    return np.sum(error**2, axis=-1) / np.sum(np.square(reference), axis=-1)


def _frequency(name: str, value: float, fs: float) -> float:
    normalised = checks.finite(name, value) / checks.positive("fs", fs)
    if abs(normalised) > 0.5:
        raise ValueError(f"{name} must lie within fs/2 = {fs / 2:g} of zero, got {value:g}")
    return normalised
