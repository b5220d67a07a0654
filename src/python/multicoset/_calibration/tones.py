"""Calibrating from test tones: everything from several, and gains and small skews from one.

The same input reaches every channel, so the ratios between channels do not depend on the tones'
own levels and phases.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._sampler.calibration import Calibration
from .._support.checks import Array
from .._support.phrases import phrase
from .capture import CentredSamples, Converters, require_live
from .shrinkage import fit_series, if_significant, shrunk
from .sine_fit import ToneLevels, measure
from .tone_plan import FEWEST_TONES, TonePlan
from .wiring import (
    LARGEST_SKEW,
    LONGEST_DELAY,
    Delays,
    describe_wiring,
    find_delays,
    inverted_channels,
    nearest_slots,
)

_RESPONSE_POINTS = 65
# A channel whose phases lie this many radians rms from their best line has no delay in reach.
_LARGEST_RESIDUAL = 0.3
# A wiring fault must beat every other delay by this log-likelihood.
_LEAST_MARGIN = 2.0
_WORST_ERROR = 0.02  # of a tone's relative amplitude
# An error of this size beside a 60 dB emitter is as strong as the noise of about 10 subbands.
_KNOWN = 3e-3

# With one tone, a larger skew than this, in Nyquist periods, is a wrong frequency or wrong offsets.
_SMALL_SKEW = 0.5
# Beyond the second, noise alone could exceed that, and the phases could not be checked at all.
_WORST_GAIN_ERROR, _WORST_SKEW_ERROR = 0.005, _SMALL_SKEW / 6
# Skews with larger errors than the first are shrunk. The margin is low, since a tone's errors are
# known, and skews that are shrunk to zero should be no larger than about twice those errors.
_GOOD_SKEW_ERROR, _SKEW_MARGIN = 0.005, 1.0


def from_tones(
    captures: Sequence[CentredSamples], tones: list[float], plan: TonePlan, converters: Converters
) -> Calibration:
    nominal = plan.in_subbands(tones)
    if len(tones) > 1 and np.ptp(np.abs(nominal) if plan.is_real else nominal) < 0.01:
        raise plan.refusal("the tones have one frequency, so they alias onto each other")
    for capture in captures:
        require_live(capture.levels())
    levels = measure(captures, nominal, plan)
    sizes = np.abs(levels.amplitudes)
    require_live(np.mean(sizes / sizes.mean(axis=0), axis=1))
    return (_from_several if len(tones) > 1 else _from_one)(levels, plan, converters)


def _from_one(levels: ToneLevels, plan: TonePlan, converters: Converters) -> Calibration:
    """One phase cannot tell a delay from a phase shift, so it is taken for a small skew."""
    pattern, amplitudes, frequency = plan.pattern, levels.amplitudes[:, 0], levels.frequencies[0]
    sizes, slope = np.abs(amplitudes), 2 * np.pi * frequency / pattern.period
    errors = np.sqrt(levels.variances[:, 0]) / sizes
    gain_error = converters.pooled_errors(errors, centred=False).max()
    if gain_error > min(_WORST_GAIN_ERROR, _WORST_SKEW_ERROR * abs(slope)):
        text = (
            "the tone is unsuitable: it gives gains only to {gain:.2%} and skews to {skew:.2g} "
            "Nyquist periods; use a stronger or higher tone or a longer capture, or give {cores} "
            "for an interleaved converter"
        )
        raise ValueError(phrase(text, gain=gain_error, skew=gain_error / abs(slope)))
    aligned = amplitudes * np.exp(-1j * slope * np.array(pattern.offsets))
    phases = np.angle(aligned * aligned.sum().conjugate())
    skews, skew_errors = (phases - phases.mean()) / slope, errors / abs(slope)
    if np.abs(phases).max() > np.pi / 4 or (np.abs(skews) - 3 * skew_errors).max() > _SMALL_SKEW:
        raise ValueError(
            "the tone's phases do not match the pattern; check its frequency and sign, the "
            "offsets, and the order of the channels. One tone cannot tell such faults apart, but "
            f"these can: {plan.suggestion()}"
        )
    gains, gain_stderr = converters.pooled(sizes / sizes.mean(), errors)
    skews, skew_stderr = converters.pooled(skews, skew_errors)
    dc_offsets, dc_stderr = converters.pooled(levels.dc_offsets, levels.dc_stderr, centred=False)

    verdict = f"gains measured to ±{gain_stderr.max():.2g}, and skews to ±{skew_stderr.max():.2g}"
    if skew_stderr.max() > _GOOD_SKEW_ERROR:
        basis = converters.differences()
        # A converter's channels repeat one measurement, so they share its weight.
        weighted = basis.T * converters.pooling.diagonal() / skew_stderr**2
        skews = basis @ shrunk(weighted @ basis, weighted @ skews, margin=_SKEW_MARGIN)
        kept = "are applied only in part" if skews.any() else "do not stand out, and stay 0"
        verdict += f"; the tone is low, so the skews {kept}"
    if (skew_stderr > 3 * converters.pooled_errors(skew_errors) + 1e-6).any():
        verdict += "; channels of one core disagree, so check the number of cores"
    return Calibration(
        pattern,
        gains,
        dc_offsets,
        skews,
        plan.center_frequency + frequency * plan.fs / pattern.period,
        gain_stderr=gain_stderr,
        dc_stderr=dc_stderr,
        skew_stderr=skew_stderr,
        verdict=verdict,
    )


def _from_several(levels: ToneLevels, plan: TonePlan, converters: Converters) -> Calibration:
    pattern, sizes = plan.pattern, np.abs(levels.amplitudes)
    variances = np.mean(levels.variances / sizes**2, axis=0)
    if (error := np.sqrt(variances.max())) > _WORST_ERROR:
        raise ValueError(
            f"the tone at {plan.hertz(levels.frequencies[variances.argmax()])} gives gains only to "
            f"{error:.1%}; use stronger tones or a longer capture"
        )
    frequencies = levels.frequencies / pattern.period
    delays = _delays(levels, variances.mean(), plan)

    # What is left once the wiring is undone is small, or smooth.
    wiring = _whole_parts(delays.skews, plan)
    signs = 1 - 2.0 * inverted_channels(delays.phases)
    turns = signs * np.exp(1j * delays.phases)
    phases = np.angle(converters.pooling @ turns * turns.sum().conjugate())
    phases += np.angle(turns * (converters.pooling @ turns).conj())
    slopes = 2 * np.pi * np.outer(delays.skews - wiring, frequencies)
    logs = converters.pooling @ (np.log(sizes) + 1j * (phases[:, None] + slopes + delays.residuals))
    pooled = variances * converters.count / pattern.channels
    series = fit_series(
        logs - logs.mean(axis=0), frequencies, pooled, converters.count - 1, plan.is_real
    )

    (log_gains, gain_error), (phases, _) = series.term(0, False), series.term(0, True)
    slope, slope_error = series.term(1, True)
    grid = np.linspace(-0.5, 0.5, _RESPONSE_POINTS)
    shapes, errors = series.response(grid)
    responses = np.exp(shapes) / np.sqrt(np.mean(np.abs(np.exp(shapes)) ** 2, axis=0))
    gains = signs * np.exp(log_gains + 1j * phases) / np.exp(log_gains).mean()
    dc_offsets, dc_stderr = converters.pooled(levels.dc_offsets, levels.dc_stderr, centred=False)
    found = Calibration(
        pattern,
        gains,
        if_significant(dc_offsets, levels.dc_stderr),
        wiring + slope / np.pi,
        images=levels.images,
        responses=responses,
        gain_stderr=gain_error * np.abs(gains),
        skew_stderr=[slope_error / np.pi] * pattern.channels,
        dc_stderr=dc_stderr,
    )
    findings = describe_wiring(found) + _sizes(found, signs, wiring, plan.is_real)
    return replace(found, verdict="; ".join([*findings, _reach(frequencies, errors, plan)]))


def _delays(levels: ToneLevels, noise: float, plan: TonePlan) -> Delays:
    amplitudes, frequencies = levels.amplitudes, levels.frequencies / plan.pattern.period
    count = len(frequencies)
    if plan.is_real:
        amplitudes = np.hstack([amplitudes, amplitudes.conj()])
        frequencies = np.r_[frequencies, -frequencies]
    delays = find_delays(amplitudes, frequencies, noise, plan.pattern)
    is_moved = np.abs(delays.skews) > LARGEST_SKEW
    residuals = np.sqrt(np.mean(delays.residuals**2, axis=1))
    if count < FEWEST_TONES:
        is_turned = np.cos(delays.phases - np.angle(np.exp(1j * delays.phases).sum())) < 0.95
        if is_moved.any() or is_turned.any() or residuals.max() > _LARGEST_RESIDUAL:
            raise plan.refusal(
                f"{count} tones are too few to tell this sampler's delays from its phases"
            )
    if residuals.max() > _LARGEST_RESIDUAL:
        raise ValueError(
            f"no delay of up to {LONGEST_DELAY} samples explains the phases of lane "
            f"{residuals.argmax()}; check the tones' frequencies, signs and order, and fs"
        )
    for lane in np.flatnonzero(is_moved & (delays.margins < _LEAST_MARGIN)):
        raise plan.refusal(
            f"several delays of lane {lane} fit, as the tones are too few or too evenly spaced"
        )
    return delays._replace(residuals=delays.residuals[:, :count])


def _whole_parts(skews: Array, plan: TonePlan) -> Array:
    """Return the part of each skew that takes its channel to an offset, or to a whole period."""
    pattern = plan.pattern
    distances = nearest_slots(pattern, pattern.offsets + skews)[1]
    moves = np.where(np.abs(distances) <= 0.5, np.round(skews - distances, 9), np.round(skews))
    return moves * (np.abs(skews) > LARGEST_SKEW)


def _sizes(found: Calibration, signs: Array, wiring: Array, is_real: bool) -> list[str]:
    """Say how large the faults are that are not of the wiring."""
    gains, shapes = found.gains * signs, np.abs(np.log(np.array(found.responses or 1)))
    largest = {
        "gains": (np.abs(np.abs(gains) - 1).max(), "{:.2%}"),
        "skews": (np.abs(found.skews - wiring).max(), "{:.2g} Nyquist periods"),
        "phases": (np.degrees(np.abs(np.angle(gains)).max()), "{:.3g}°"),
        "responses": (shapes.max(), "{:.2%}"),
        "DC offsets": (max(map(abs, found.dc_offsets)), "{:.2g}"),
        "images": (found.images and 20 * np.log10(max(map(abs, found.images))), "{:.0f} dB"),
    }
    if is_real:
        del largest["phases"], largest["images"]
    faults = [
        f"{name} of up to {form.format(size)}" for name, (size, form) in largest.items() if size
    ]
    sound = ", ".join(name for name, (size, _) in largest.items() if not size)
    corrected = [f"corrected {', '.join(faults)}"] if faults else []
    return corrected + ([f"{sound} show no fault"] if sound else [])


def _reach(frequencies: Array, errors: Array, plan: TonePlan) -> str:
    """Say what the tones could not determine."""
    seen = np.abs(frequencies) if plan.is_real else frequencies
    if len(seen) < FEWEST_TONES:
        return f"responses and wiring not determined, as that takes {FEWEST_TONES} tones"
    if (
        seen.max() < 0.35
        or seen.min() > (0.15 if plan.is_real else -0.35)
        or errors.max() > 10 * _KNOWN
    ):
        low, high = (plan.hertz(end * plan.pattern.period) for end in (seen.min(), seen.max()))
        return f"responses not determined outside {low} to {high}"
    return f"measured to ±{np.median(errors):.1g}"
