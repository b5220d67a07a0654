"""One band's waveform, from a whole record."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._extraction.extractor import Extractor, precision_for
from .._extraction.output import BandOutput
from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._support.runtime import thread_count


class Waveform(tuple[Array, float]):
    """The pair ``(samples, rate)`` that `extract` returns, with the SNR to expect of it.

    Attributes
    ----------
    samples : (..., n) ndarray
    rate : float
        Samples per second.
    snr : float or ndarray
        In decibels, for each record: the mean power of the band's signal, over that of the noise
        and interference in `samples`. It is -inf if nothing stands above those.

    Examples
    --------
    >>> pattern = mc.design_pattern(64, channels=16)
    >>> y = mc.signals.white().sample(pattern, 1000, seed=0)
    >>> samples, rate = mc.extract(y, pattern, 64e6, band=(4.7e6, 5.5e6))
    >>> samples.shape, rate
    ((1000,), 1000000.0)
    """

    snr: Any

    def __new__(cls, samples: Array, rate: float, snr: Any) -> Waveform:
        self = super().__new__(cls, (samples, rate))
        self.snr = snr
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return *self, self.snr

    def __repr__(self) -> str:
        snr = np.round(self.snr, 1)
        return f"<Waveform: {self.samples.shape} samples at rate {self.rate:g}, SNR {snr} dB>"

    @property
    def samples(self) -> Array:
        """The complex baseband."""
        return self[0]

    @property
    def rate(self) -> float:
        """Samples per second."""
        return self[1]


def extract(
    y: ArrayLike,
    pattern: Pattern,
    fs: float = 1.0,
    *,
    band: tuple[float, float],
    center_frequency: float = 0.0,
    calibration: Calibration | None = None,
    zoom: int | None = None,
    full_rate: bool = False,
    workers: int | None = None,
    rate: float | None = None,
) -> Waveform:
    """Return one band as complex baseband, from the multi-coset samples alone.

    The spectrum P is estimated for each short frame, as `survey` does it. Each frequency of the
    band then comes from its row of the Wiener filter ``diag(P) Aᴴ R⁻¹``, scaled to a gain of 1.
    That nulls other emitters, as long as fewer than q of the L frequencies that alias together are
    strong. Noise cannot be nulled, so the SNR is at best ``10·log10(L/q)`` below the full rate's.

    Parameters
    ----------
    y : (..., channels, N) array_like
        Real or complex samples, with a row for each of the pattern's offsets.
    pattern : Pattern
        The pattern with which `y` was sampled.
    fs : float, default 1.0
        The Nyquist rate in hertz, which is the period times each channel's rate.
    band : (float, float)
        The lower and upper edge, on the axis of `Spectrum.frequencies`. The gain is flat between
        them, and 90 dB down from a fortieth of the width beyond them.
    center_frequency : float, default 0.0
        The tuning in hertz, which `band` includes.
    calibration : Calibration, optional
        The sampler's measured faults, which are corrected.
    zoom : int, optional
        Frequencies per subband in P, at least 2. More separate narrow emitters better, and fewer
        follow brief bursts better. By default it suits the band and the first samples.
    full_rate : bool, default False
        Whether `y` is at the Nyquist rate, and the pattern is to sample it.
    workers : int, optional
        The number of threads. By default there is one for each core.
    rate : float, optional
        The output's samples per second, which must be at least the band's width. By default it is
        `fs` over a whole number, and at least 1.25 times the width unless it is `fs` itself.

    Returns
    -------
    Waveform
        It unpacks as ``z, rate``. ``z[..., k]`` is the band's content at time ``k / rate`` after
        ``x[0]``, times ``exp(-2πj·f·k / rate)``, where f is the band's middle less the tuning. Of a
        real signal it is one side, not doubled. It covers the whole record, and is complex64
        if that holds `y` exactly.

    Warns
    -----
    CrowdingWarning
        If too many strong frequencies alias together for the band to be separated.

    Examples
    --------
    A tone of amplitude 2 comes out from under one 100 times as large that aliases onto it:

    >>> pattern, t = mc.design_pattern(64, channels=16), np.arange(64_000) / 64e6
    >>> x = 2 * np.exp(2j * np.pi * 5.1e6 * t) + 200 * np.exp(2j * np.pi * -9.9e6 * t)
    >>> z, rate = mc.extract(mc.sample(x, pattern), pattern, 64e6, band=(4.7e6, 5.5e6))
    >>> rate, round(float(z[500].real), 2)
    (1000000.0, 2.0)
    """
    options = Options(pattern, fs, center_frequency, calibration=calibration)
    block, threads = blocks.as_block(y, pattern, full_rate), thread_count(workers)

    def extractor() -> Extractor:
        outputs = [BandOutput(options, band, rate)]
        return Extractor(options, outputs, zoom, block.is_real, block.length, threads)

    one, batch = extractor(), block.array.shape[:-2]
    (layout,) = one.outputs
    length = layout.length(block.length)
    z = np.empty((*batch, length), precision_for(block.array))
    snr = np.empty(batch)
    for record in np.ndindex(batch):
        one, done = extractor() if any(record) else one, 0
        for (part,) in one.waveforms([block._replace(array=block.array[record])]):
            z[record][done : done + len(part)] = part
            done += len(part)
        snr[record] = one.outputs[0].quality.snr
        one.outputs[0].quality.warn_if_crowded(pattern)
    return Waveform(z, layout.rate, snr if batch else float(snr))
