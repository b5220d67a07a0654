"""The public way to measure a sampler's faults."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.calibration import Calibration, units_of
from .._sampler.pattern import Pattern
from .._support import checks
from .._support.phrases import phrase
from .blind import calibrate_blindly, require_supported
from .capture import FEWEST_SAMPLES, Capture, as_one_capture, require_live
from .converters import Converters
from .tone import from_tone


def calibrate(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    tone: float | None = None,
    *,
    center_frequency: float = 0.0,
    blind: bool = False,
    cores: int | None = None,
) -> Calibration:
    """Measure each channel's gain, DC offset and timing skew, from a test tone or blindly.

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
    blind : bool
        Fit the faults together with the spectrum of whatever strong signals the capture holds.
        Faults are corrected only as far as the capture shows them, and the signal's own DC is
        kept. Of a long capture, about two million samples are used, from all along it.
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
    block = as_one_capture(y, pattern)
    fs = checks.positive("fs", fs)
    center_frequency = checks.finite("center_frequency", center_frequency)
    check_method(pattern, tone, blind, cores)
    if blind:
        return calibrate_blindly(block.array, pattern, cores=cores, strict=True)

    converters = Converters(pattern, cores)
    blocks.require_length(block.length, FEWEST_SAMPLES, "a calibration")
    block.require_finite()
    capture, units = Capture.of(block.array), units_of(block.array)
    if tone is not None:
        tone = checks.finite("tone", tone)
        measured = from_tone(capture, pattern, converters, fs, tone, center_frequency)
        return replace(measured, dc_units=units)
    levels = capture.levels()
    require_live(levels)
    gains, means = converters.pooling @ (levels / levels.mean()), converters.pooling @ capture.means
    return Calibration(pattern, gains, means, dc_units=units)


def check_method(pattern: Pattern, tone: float | None, blind: bool, cores: int | None) -> None:
    """Refuse what can be refused without a sample."""
    if blind and tone is not None:
        raise ValueError(phrase("give either {tone} or {blind}, but not both"))
    Converters(pattern, cores)
    if blind:
        require_supported(pattern)
