"""Least-squares sine fits: each tone's amplitude and phase in each channel, and the images.

Frequencies are in subbands, which are cycles per snapshot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .capture import CentredSamples
from .shrinkage import if_significant
from .tone_plan import TonePlan

_SEARCH_WIDTH = 0.25  # subbands to either side of the frequency given
_CLEARANCE = 4  # FFT bins between a tone's alias and DC, an image or another tone
_DETECTION = 10  # standard errors by which a tone must stand out
_REFINEMENTS = 3
# Noise-free samples are given this much noise, for the rounding of single precision.
_LEAST_NOISE = 1e-13


class ToneLevels(NamedTuple):
    frequencies: Array
    amplitudes: Array  # (q, tones), once the images are removed
    variances: Array  # of the real part of each, and of the imaginary
    images: Array
    dc_offsets: Array
    dc_stderr: Array


class _Fit(NamedTuple):
    constants: Array
    amplitudes: Array  # (q, lines)
    variances: Array  # of any one of a channel's complex coefficients


def measure(captures: Sequence[CentredSamples], nominal: Array, plan: TonePlan) -> ToneLevels:
    """One capture holds all the tones, or each holds one. A lone tone's image is not measured."""
    found = [
        _located(capture, tones, plan)
        for capture, tones in zip(captures, np.split(nominal, len(captures)), strict=True)
    ]
    images = np.zeros(plan.pattern.channels)
    if not plan.is_real and len(nominal) > 1:
        images = _images(captures, found, plan)
    amplitudes, variances, offsets, weights = [], [], [], []
    for capture, tones in zip(captures, found, strict=True):
        values, column = capture.values, images[:, None]
        cleaned = (values - column * values.conj()) / (1 - np.abs(column) ** 2)
        fit = _fit(cleaned, np.r_[tones, -tones] if plan.is_real else tones)
        amplitudes.append(fit.amplitudes[:, : len(tones)])
        variances.append(np.outer(fit.variances / 2, np.ones(len(tones))))
        constants = fit.constants.real if plan.is_real else fit.constants
        offsets.append(capture.means + capture.scale * (constants + images * constants.conj()))
        weights.append(1 / (fit.variances * capture.scale**2))
    dc_offsets, dc_stderr = np.average(offsets, 0, weights), sum(weights) ** -0.5
    frequencies = np.concatenate(found)
    return ToneLevels(
        frequencies, np.hstack(amplitudes), np.hstack(variances), images, dc_offsets, dc_stderr
    )


def _gaps(first: Array, second: Array) -> Array:
    """Return the distances between two sets' aliases."""
    return np.abs((first[:, None] - second + 0.5) % 1 - 0.5)


def _room(tones: Array, length: int, plan: TonePlan) -> Array:
    """Return how far below and above each tone's alias the next line lies, as (2, tones)."""
    others = np.r_[tones, -tones] if plan.is_real else tones
    gaps = _gaps(tones, others) + np.eye(len(tones), len(others))
    for tone, to_others, to_dc in zip(tones, gaps, _gaps(tones, np.zeros(1))[:, 0], strict=True):
        if to_dc < _CLEARANCE / length:
            raise plan.refusal(
                f"the tone at {plan.hertz(tone)} aliases onto DC, "
                "so each channel confuses it with DC offsets"
            )
        if to_others.min() < _CLEARANCE / length:
            other = tones[to_others.argmin() % len(tones)]
            if to_others.argmin() >= len(tones) and other == tone:
                raise plan.refusal(f"the tone at {plan.hertz(tone)} aliases onto its own image")
            pair = f"{plan.hertz(tone)} and {plan.hertz(other)}"
            raise plan.refusal(f"the tones at {pair} alias onto each other")
    above = (others - tones[:, None]) % 1 + np.eye(len(tones), len(others))
    below = (tones[:, None] - others) % 1 + np.eye(len(tones), len(others))
    return np.array([below.min(axis=1), above.min(axis=1)])


def _located(capture: CentredSamples, nominal: Array, plan: TonePlan) -> Array:
    """Return the tones' frequencies: the periodogram's peaks, refined by Gauss–Newton steps."""
    from scipy import fft

    values, length = capture.values, capture.values.shape[-1]
    below, above = np.minimum(_SEARCH_WIDTH, _room(nominal, length, plan) / 2)
    lows, highs = nominal - below, nominal + above
    size, window = fft.next_fast_len(4 * length), np.hanning(length)
    power = sum((np.abs(fft.fft(row * window, size)) ** 2 for row in values), np.zeros(()))
    tones = np.empty(len(nominal))
    for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
        bins = np.arange(math.ceil(low * size), math.floor(high * size) + 1)
        tones[i] = bins[power[bins % size].argmax()] / size
    ramp = 2j * np.pi * (np.arange(length) - (length - 1) / 2)
    for _ in range(_REFINEMENTS):
        lines = np.r_[tones, -tones[_has_clear_image(tones, length)]]
        fit, waves = _fit(values, lines), _waves(lines, length)
        residual = values - fit.constants[:, None] - fit.amplitudes @ waves
        own = fit.amplitudes[:, : len(tones)]
        slopes = (own.conj() * (residual @ (ramp * waves[: len(tones)]).conj().T)).real.sum(axis=0)
        energies = np.maximum(np.sum(np.abs(own) ** 2, axis=0), 1e-300)
        tones += np.clip(slopes / (energies * np.vdot(ramp, ramp).real), -1 / size, 1 / size)
    # What stands far below the others is a sidelobe, an image or a spur, and not the tone.
    least = max(_DETECTION**2 * fit.variances.sum(), energies.max() / 300)
    for tone in nominal[(energies < least) | (tones < lows) | (tones > highs)]:
        raise ValueError(
            f"found no tone near {plan.hertz(tone)}; check its frequency and sign, and fs"
        )
    _room(tones, length, plan)
    return tones


def _has_clear_image(tones: Array, length: int) -> Array:
    return _gaps(tones, -tones).min(axis=1) >= _CLEARANCE / length


def _images(captures: Sequence[CentredSamples], found: Sequence[Array], plan: TonePlan) -> Array:
    """Return each channel's image, from the tones whose images fall on no tone."""
    products, information = np.zeros((2, plan.pattern.channels), complex)
    for capture, tones in zip(captures, found, strict=True):
        is_clear = _has_clear_image(tones, capture.values.shape[-1])
        fit = _fit(capture.values, np.r_[tones, -tones[is_clear]])
        own, mirrored = np.split(fit.amplitudes, [len(tones)], axis=1)
        products += (mirrored * own[:, is_clear]).sum(axis=1) / fit.variances
        information += (np.abs(own[:, is_clear]) ** 2).sum(axis=1) / fit.variances
    if not information.all():
        raise plan.refusal("every tone's image aliases onto a tone, so none can be measured")
    images = if_significant(products / information, information.real**-0.5)
    worst = np.abs(images).argmax()
    if abs(images[worst]) > 0.9:
        raise ValueError(
            f"lane {worst} has an image as strong as its signal: its I and Q are swapped, or one "
            "of them is missing or inverted; mend that first"
        )
    return images


def _waves(lines: Array, length: int) -> Array:
    return np.exp(2j * np.pi * np.outer(lines % 1, np.arange(length)))


def _fit(values: Array, lines: Array) -> _Fit:
    length = values.shape[-1]
    basis = _waves(np.r_[0, lines], length)
    fit = values @ basis.conj().T @ np.linalg.pinv(basis @ basis.conj().T, hermitian=True)
    noise = np.sum(np.abs(values - fit @ basis) ** 2, axis=1) / max(1, length - len(basis))
    return _Fit(fit[:, 0], fit[:, 1:], (noise + _LEAST_NOISE) / length)
