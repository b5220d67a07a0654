"""Calibrating from a test tone, by fitting its amplitude and phase in each channel."""

from __future__ import annotations

import math

import numpy as np

from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._support.phrases import phrase
from .centred import CentredSamples, require_live
from .converters import Converters
from .evidence import believed
from .tone_levels import CLEARANCE, DETECTION, SEARCH_WIDTH
from .tone_plan import TonePlan

_WORST_GAIN_ERROR = 0.005
# Skews with larger errors, in Nyquist periods, are applied only as far as they stand out.
_GOOD_SKEW_ERROR = 0.005
# The log-likelihood by which they must. It is low, since a tone's errors are known, and skews that
# are held back should be no larger than about twice those errors.
_MARGIN = 1.0
# More than this is no skew, but a wrong frequency or wrong offsets.
_LARGEST_SKEW = 0.5
_LARGEST_PHASE = math.pi / 4
# Beyond this, noise alone could pass _LARGEST_SKEW, and the phases could not be checked at all.
_WORST_SKEW_ERROR = _LARGEST_SKEW / 6
# Channels of one core disagree if they scatter by this many times their standard errors.
_DISAGREEMENT = 3


def from_tone(
    capture: CentredSamples,
    pattern: Pattern,
    converters: Converters,
    fs: float,
    tone: float,
    center_frequency: float,
) -> Calibration:
    values, length = capture.values, capture.values.shape[-1]
    nominal = (tone - center_frequency) / fs * pattern.period
    if abs(nominal) >= pattern.period / 2:
        raise ValueError(f"tone must lie within fs/2 = {fs / 2:g} Hz of the centre, got {tone:g}")
    _require_clearance(nominal, capture, fs / pattern.period)
    frequency = _refine(values, nominal)
    amplitudes, offsets, noise = _fit_tone(values, frequency)
    errors = np.sqrt(noise * (2 if capture.is_real else 0.5) / length)
    at_limit = abs(frequency - nominal) > SEARCH_WIDTH - 1 / length
    if at_limit or not (np.abs(amplitudes) > DETECTION * errors).any():
        raise ValueError(f"found no tone near {tone:g} Hz; check its frequency, and fs")
    _require_clearance(frequency, capture, fs / pattern.period)
    require_live(np.abs(amplitudes))

    radians_per_period = 2 * np.pi * frequency / pattern.period
    relative_errors = errors / np.abs(amplitudes)
    _require_precision(converters.pooled_errors(relative_errors, centred=False), radians_per_period)
    plan = TonePlan(pattern, fs, center_frequency, capture.is_real)
    phases = _phases(amplitudes, relative_errors, radians_per_period, plan)
    gains, gain_stderr = converters.pooled(
        np.abs(amplitudes) / np.abs(amplitudes).mean(), relative_errors
    )
    skew_errors = relative_errors / abs(radians_per_period)
    skews, skew_stderr = converters.pooled(phases / radians_per_period, skew_errors)
    dc_offsets, dc_stderr = converters.pooled(
        capture.means + capture.scale * offsets,
        capture.scale * np.sqrt(noise / length),
        centred=False,
    )

    verdict = f"gains measured to ±{gain_stderr.max():.2g}, and skews to ±{skew_stderr.max():.2g}"
    if skew_stderr.max() > _GOOD_SKEW_ERROR:
        skews = _believed_skews(skews, skew_stderr, converters)
        kept = "are applied only in part" if skews.any() else "do not stand out, and stay 0"
        verdict += f"; the tone is low, so the skews {kept}"
    if (skew_stderr > _DISAGREEMENT * converters.pooled_errors(skew_errors) + 1e-6).any():
        verdict += "; channels of one core disagree, so check the number of cores"
    return Calibration(
        pattern,
        gains,
        dc_offsets,
        skews,
        center_frequency + frequency * fs / pattern.period,
        gain_stderr=gain_stderr,
        dc_stderr=dc_stderr,
        skew_stderr=skew_stderr,
        verdict=verdict,
    )


def _believed_skews(skews: Array, stderr: Array, converters: Converters) -> Array:
    basis = converters.differences()
    # A converter's channels repeat one measurement, so they share its weight.
    weighted = basis.T * converters.pooling.diagonal() / stderr**2
    return basis @ believed(weighted @ basis, weighted @ skews, margin=_MARGIN)


def _require_clearance(frequency: float, capture: CentredSamples, subband: float) -> None:
    """`frequency` is in subbands, here and below."""
    spacing = 0.5 if capture.is_real else 1
    if abs(frequency - spacing * round(frequency / spacing)) < CLEARANCE / capture.values.shape[-1]:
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
        math.ceil((nominal - SEARCH_WIDTH) * size),
        math.floor((nominal + SEARCH_WIDTH) * size) + 1,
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


def _require_precision(relative_errors: Array, radians_per_period: float) -> None:
    gain_error = relative_errors.max()
    skew_error = gain_error / abs(radians_per_period)
    if gain_error > _WORST_GAIN_ERROR or skew_error > _WORST_SKEW_ERROR:
        text = (
            "the tone is unsuitable: it gives gains only to {gain:.2%} and skews to {skew:.2g} "
            "Nyquist periods; use a stronger or higher tone or a longer capture, or give {cores} "
            "for an interleaved converter"
        )
        raise ValueError(phrase(text, gain=gain_error, skew=skew_error))


def _phases(amplitudes: Array, errors: Array, radians_per_period: float, plan: TonePlan) -> Array:
    """Return the phases that the offsets do not account for, less their mean."""
    aligned = amplitudes * np.exp(-1j * radians_per_period * np.array(plan.pattern.offsets))
    phases = np.angle(aligned * aligned.sum().conjugate())
    centred = phases - phases.mean()
    surely = (np.abs(centred) - _DISAGREEMENT * errors).max()
    if np.abs(phases).max() > _LARGEST_PHASE or surely > _LARGEST_SKEW * abs(radians_per_period):
        raise ValueError(
            "the tone's phases do not match the pattern; check its frequency and sign, the "
            "offsets, and the order of the channels. One tone cannot tell such faults apart, but "
            f"these can: {plan.suggestion()}"
        )
    return centred
