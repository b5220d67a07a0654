"""Calibrating everything from several tones.

The same input reaches every channel, so the ratios between channels do not depend on the tones'
own levels and phases.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._sampler.calibration import Calibration
from .._support.checks import Array
from .centred import CentredSamples, require_live
from .converters import Converters
from .delays import LONGEST_DELAY, Delays, find_delays
from .evidence import if_evident
from .smooth_fit import fit_series
from .tone_levels import ToneLevels, measure
from .tone_plan import FEWEST_TONES, TonePlan
from .wiring import LARGEST_SKEW, describe_wiring, inverted_channels, nearest_slots

_RESPONSE_POINTS = 65
# A channel whose phases lie this many radians rms from their best line has no delay in reach.
_LARGEST_BEND = 0.3
# A wiring fault must beat every other account by this log-likelihood.
_LEAST_MARGIN = 2.0
_WORST_ERROR = 0.02  # of a tone's relative amplitude
# An error of this size beside a 60 dB emitter is as strong as the noise of about 10 subbands.
_KNOWN = 3e-3


def from_tones(
    captures: Sequence[CentredSamples], tones: list[float], plan: TonePlan, converters: Converters
) -> Calibration:
    pattern, nominal = plan.pattern, plan.in_subbands(tones)
    if np.ptp(np.abs(nominal) if plan.is_real else nominal) < 0.01:
        raise plan.refusal("the tones have one frequency, so they alias onto each other")
    for capture in captures:
        require_live(capture.levels())
    levels = measure(captures, nominal, plan)
    sizes = np.abs(levels.amplitudes)
    require_live(np.mean(sizes / sizes.mean(axis=0), axis=1))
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
    logs = converters.pooling @ (np.log(sizes) + 1j * (phases[:, None] + slopes + delays.bends))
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
        if_evident(dc_offsets, levels.dc_stderr),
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
    bends = np.sqrt(np.mean(delays.bends**2, axis=1))
    if count < FEWEST_TONES:
        is_turned = np.cos(delays.phases - np.angle(np.exp(1j * delays.phases).sum())) < 0.95
        if is_moved.any() or is_turned.any() or bends.max() > _LARGEST_BEND:
            raise plan.refusal(
                f"{count} tones are too few to tell this sampler's delays from its phases"
            )
    if bends.max() > _LARGEST_BEND:
        raise ValueError(
            f"no delay of up to {LONGEST_DELAY} samples explains the phases of lane "
            f"{bends.argmax()}; check the tones' frequencies, signs and order, and fs"
        )
    for lane in np.flatnonzero(is_moved & (delays.margins < _LEAST_MARGIN)):
        raise plan.refusal(
            f"several delays of lane {lane} fit, as the tones are too few or too evenly spaced"
        )
    return delays._replace(bends=delays.bends[:, :count])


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
