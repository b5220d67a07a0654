"""Measuring a sampler's faults."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.calibration import Calibration, units_of
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase

_FEWEST_SAMPLES = 64
_SEARCH_WIDTH = 0.25  # subbands to either side of the frequency given
_CLEARANCE = 4  # FFT bins between the tone's alias and DC or its own image
_DETECTION = 10  # standard errors by which the tone must stand out
_WORST_GAIN_ERROR = 0.005
_WORST_SKEW_ERROR = 0.005  # Nyquist periods
# More than this is no skew, but a wrong frequency or wrong offsets.
_LARGEST_SKEW = 0.5
_LARGEST_PHASE = math.pi / 4


def calibrate(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    tone: float | None = None,
    *,
    center_frequency: float = 0.0,
) -> Calibration:
    """Measure each channel's gain, DC offset and timing skew from a capture of a test tone.

    Only differences between channels can be measured, so the gains average 1 and the skews 0.

    Parameters
    ----------
    y : (q, N) array_like
        Real or complex.
    pattern, fs, center_frequency
        As for `estimate`.
    tone : float, optional
        The tone's frequency, to within a quarter of a subband; the fit refines it. A high one shows
        skew best. Keep it off the centres of subbands and, if real, off their edges. Without a
        tone, gains and DC offsets come from the means and variances of any stationary signal, and
        skews stay 0.

    Returns
    -------
    Calibration

    Raises
    ------
    ValueError
        If the tone is absent, too weak or at an unsuitable frequency, or a channel is dead.

    Examples
    --------
    >>> pattern = mc.Pattern(8, [0, 1, 2, 4])
    >>> faults = mc.Calibration(pattern, skews=[0.01, -0.01, 0.02, -0.02])
    >>> y = mc.signals.tone(311e6, fs=2e9).sample(pattern, 4096, faults=faults)
    >>> np.round(mc.calibrate(y, pattern, fs=2e9, tone=311.2e6).skews, 5).tolist()
    [0.01, -0.01, 0.02, -0.02]
    """
    block = blocks.as_block(y, pattern)
    fs = checks.positive("fs", fs)
    center_frequency = checks.finite("center_frequency", center_frequency)
    if block.array.ndim != 2:
        raise ValueError(f"calibrate takes one capture, of shape (q, N), got {block.array.shape}")
    blocks.require_length(block.length, _FEWEST_SAMPLES, "a calibration")
    block.require_finite()
    values = block.array.astype(float if block.is_real else complex)
    means = values.mean(axis=1)
    values -= means[:, None]
    scale = np.abs(values).max() or 1.0
    values /= scale
    levels = values.std(axis=1)
    units = units_of(block.array)
    if tone is None:
        _require_live(levels)
        return Calibration(pattern, levels / levels.mean(), means, dc_units=units)

    tone = checks.finite("tone", tone)
    nominal = (tone - center_frequency) / fs * pattern.period
    if abs(nominal) >= pattern.period / 2:
        raise ValueError(f"tone must lie within fs/2 = {fs / 2:g} Hz of the centre, got {tone:g}")
    _require_clearance(nominal, block, fs / pattern.period)
    frequency = _refine(values, nominal)
    amplitudes, offsets, noise = _fit_tone(values, frequency)
    errors = np.sqrt(noise * (2 if block.is_real else 0.5) / block.length)
    at_limit = abs(frequency - nominal) > _SEARCH_WIDTH - 1 / block.length
    if at_limit or not (np.abs(amplitudes) > _DETECTION * errors).any():
        raise ValueError(f"found no tone near {tone:g} Hz; check its frequency, and fs")
    _require_clearance(frequency, block, fs / pattern.period)
    _require_live(np.abs(amplitudes))
    skews = _skews(amplitudes, errors, frequency, pattern)
    gains = np.abs(amplitudes) / np.abs(amplitudes).mean()
    measured = center_frequency + frequency * fs / pattern.period
    return Calibration(pattern, gains, means + scale * offsets, skews, measured, dc_units=units)


def _require_live(levels: Array) -> None:
    if levels.min() <= 0.1 * np.median(levels):
        raise ValueError(
            phrase(
                "channel {dead} carries almost no signal; "
                "repair it, or leave it out with {drop_channel}",
                dead=levels.argmin(),
            )
        )


def _require_clearance(frequency: float, block: blocks.Block, subband: float) -> None:
    """`frequency` is in subbands, here and below."""
    spacing = 0.5 if block.is_real else 1
    if abs(frequency - spacing * round(frequency / spacing)) < _CLEARANCE / block.length:
        raise ValueError(
            f"the tone is unsuitable: it lies on a multiple of {spacing * subband:g} Hz, where "
            f"each channel confuses it with DC or with its own image; move it by {subband / 4:g} Hz"
        )


def _refine(values: Array, nominal: float) -> float:
    """Return the frequency near `nominal` that leaves the least residual."""
    from scipy import fft, optimize

    length = values.shape[1]
    size = fft.next_fast_len(2 * length)
    bins = np.arange(
        math.ceil((nominal - _SEARCH_WIDTH) * size),
        math.floor((nominal + _SEARCH_WIDTH) * size) + 1,
    )
    if np.isrealobj(values):  # beyond these bounds lies the tone's image
        bins = bins[2 * bins // size == math.floor(2 * nominal)]
    power = sum((np.abs(fft.fft(row, size)[bins % size]) ** 2 for row in values), np.zeros(()))
    peak = bins[power.argmax()]
    best = optimize.minimize_scalar(
        lambda shift: _fit_tone(values, (peak + shift) / size)[2].sum(),
        bounds=(-1, 1),
        method="bounded",
        options={"xatol": 1e-7},
    )
    return float((peak + best.x) / size)


def _fit_tone(values: Array, frequency: float) -> tuple[Array, Array, Array]:
    """Return each channel's complex amplitude, constant and residual power."""
    carrier = np.exp(2j * np.pi * (frequency % 1) * np.arange(values.shape[1]))
    is_real = np.isrealobj(values)
    waves = [carrier.real, -carrier.imag] if is_real else [carrier]
    basis = np.array([np.ones(len(carrier)), *waves])
    fit = values @ basis.conj().T @ np.linalg.pinv(basis @ basis.conj().T)
    residual = np.mean(np.abs(values - fit @ basis) ** 2, axis=1)
    return fit[:, 1] + 1j * fit[:, 2] if is_real else fit[:, 1], fit[:, 0], residual


def _skews(amplitudes: Array, errors: Array, frequency: float, pattern: Pattern) -> Array:
    radians_per_period = 2 * np.pi * frequency / pattern.period
    phase_error = (errors / np.abs(amplitudes)).max()
    skew_error = phase_error / abs(radians_per_period)
    if phase_error > _WORST_GAIN_ERROR or skew_error > _WORST_SKEW_ERROR:
        raise ValueError(
            f"the tone is unsuitable: it gives gains only to {phase_error:.2%} and skews to "
            f"{skew_error:.2g} Nyquist periods; use a stronger or higher tone, or a longer capture"
        )
    aligned = amplitudes * np.exp(-1j * radians_per_period * np.array(pattern.offsets))
    phases = np.angle(aligned * aligned.sum().conjugate())
    skews = (phases - phases.mean()) / radians_per_period
    if np.abs(phases).max() > _LARGEST_PHASE or np.abs(skews).max() > _LARGEST_SKEW:
        raise ValueError(
            "the tone's phases do not match the pattern; check its frequency and sign, the "
            "offsets, and the order of the channels"
        )
    return skews
