"""The public way to measure a sampler's faults."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.calibration import Calibration, units_of
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import phrase
from .blind import calibrate_blindly, require_supported
from .capture import FEWEST_SAMPLES, CentredSamples, Converters, as_one_capture, require_live
from .tone_plan import MOST_TONES, TonePlan
from .tones import from_tones


def calibrate(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    tone: float | Sequence[float] | None = None,
    *,
    center_frequency: float = 0.0,
    blind: bool = False,
    cores: int | None = None,
) -> Calibration:
    """Measure each channel's faults, from test tones or blindly.

    Only differences between channels can be measured, so the gains average 1, and the skews 0
    apart from those of wiring faults.

    Parameters
    ----------
    y : (q, N) array_like
        Real or complex. For tones that were captured one at a time, a list with a capture of each.
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    tone : float or sequence of float, optional
        Several tones, such as those of `calibration_tones`, give everything: gains, phases, DC
        offsets, delays of up to 16 of a channel's samples, swapped channels, images and responses.
        Their phases need not be known.

        One tone gives gains, DC offsets and small skews. Give its frequency to within a quarter of
        a subband; the fit refines it. A high one shows skew best. Keep it off the centres of
        subbands and, if real, off their edges. Without a tone, gains and DC offsets come from the
        means and variances of any stationary signal, and skews stay 0.
    center_frequency : float
        The middle of the band, on the same axis as the tones.
    blind : bool
        Fit the faults together with the spectrum of whatever strong signals the capture holds.
        Faults are corrected only as far as the capture shows them, and the signal's own DC is
        kept. It finds late, inverted and swapped channels and their phases too, but neither images
        nor responses. Of a long capture, about two million samples are used, from all along it.
    cores : int, optional
        For a time-interleaved converter: offsets that are equal modulo this share one gain, DC
        offset and skew. It must divide the period.

    Returns
    -------
    Calibration
        With a tone or `blind`, it has standard errors, and a `verdict` on what was determined.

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

    With no tone, the signals on the air will do:

    >>> scene = mc.signals.white(1e-6) + mc.signals.band(0.3, 0.05) + mc.signals.band(-0.1, 0.05)
    >>> y = scene.sample(pattern, 8192, seed=0, faults=faults)
    >>> np.round(mc.calibrate(y, pattern, blind=True).skews, 3).tolist()
    [0.01, -0.01, 0.02, -0.02]
    """
    fs = checks.positive("fs", fs)
    center_frequency = checks.finite("center_frequency", center_frequency)
    checks.instance("pattern", pattern, Pattern)
    tones = _checked_tones(tone)
    check_method(pattern, tones, blind, cores)
    if tones:
        captures = _captures(y, pattern, len(tones))
        plan = TonePlan(pattern, fs, center_frequency, captures[0].is_real)
        measured = from_tones(
            list(map(_centred, captures)), tones, plan, Converters(pattern, cores)
        )
        return replace(measured, dc_units=units_of(captures[0].array))
    block = as_one_capture(y, pattern)
    if blind:
        return calibrate_blindly(block.array, pattern, cores=cores, strict=True)

    converters = Converters(pattern, cores)
    capture, units = _centred(block), units_of(block.array)
    levels = capture.levels()
    require_live(levels)
    gains, means = converters.pooling @ (levels / levels.mean()), converters.pooling @ capture.means
    return Calibration(pattern, gains, means, dc_units=units)


def _checked_tones(tone: Any) -> list[float]:
    if tone is None or np.ndim(tone) == 0:
        return [] if tone is None else [checks.finite("tone", tone)]
    if np.ndim(tone) > 1 or not 1 <= len(tone) <= MOST_TONES:
        raise ValueError(f"tone must be a frequency, or a list of 1 to {MOST_TONES}")
    return [checks.finite("each tone", one) for one in tone]


def _captures(y: Any, pattern: Pattern, tones: int) -> list[blocks.Block]:
    """Return the one capture of all the tones, or that of each."""
    if tones == 1:
        return [as_one_capture(y, pattern)]
    is_list = isinstance(y, list | tuple) and len(y) and np.ndim(y[0]) == 2
    captures = [as_one_capture(one, pattern) for one in (y if is_list or np.ndim(y) == 3 else [y])]
    if len(captures) not in (1, tones):
        raise ValueError(
            f"there are {len(captures)} captures and {tones} tones; "
            "give one capture of all the tones, or one of each in the same order"
        )
    if len({capture.is_real for capture in captures}) > 1:
        raise ValueError("some captures are real and some complex; they must be of one sampler")
    return captures


def _centred(block: blocks.Block) -> CentredSamples:
    blocks.require_length(block.length, FEWEST_SAMPLES, "a calibration")
    block.require_finite()
    return CentredSamples.of(block.array)


def check_method(pattern: Pattern, tones: Sequence[float], blind: bool, cores: int | None) -> None:
    """Refuse what can be refused without a sample."""
    if blind and tones:
        raise ValueError(phrase("give either {tone} or {blind}, but not both"))
    Converters(pattern, cores)
    if len(tones) > 1 and pattern.period > checks.MAX_DENSE_PERIOD:
        raise ValueError(f"several tones need a period of at most {checks.MAX_DENSE_PERIOD}")
    if blind:
        require_supported(pattern)
