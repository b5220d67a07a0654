"""A spectrum in a few lines of text."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .. import FitCheck, Spectrum, _solvers
from .._support import checks
from .._support.checks import Array
from .._support.units import engineering, frequency, level
from .inputs import Job
from .patterns import BLIND
from .terminal import complain

_BARS = "▁▂▃▄▅▆▇█"
_CHART_WIDTH = 64
_CHART_DEPTH_DB = 80
_LISTED_BANDS = 4
# A better solver is suggested if this share of the powers is lost in noise, and R is this far from
# white, so that the noise comes from strong emitters. White noise stays under 10 from 4q snapshots.
_HIDDEN_SHARE = 0.1
_EIGENVALUE_SPREAD = 30
_BINS_INSPECTED = 64


def band(spectrum: Spectrum, low: float, high: float) -> str:
    return " to ".join(frequency(edge, spectrum.resolution) for edge in (low, high))


def chart(density: Array) -> str:
    """Return one bar for each run of frequencies, as high as its peak, and the bars' range."""
    peaks = np.array(
        [run.max() for run in np.array_split(density, min(_CHART_WIDTH, len(density)))]
    )
    if peaks.max() <= 0:
        return _BARS[0] * len(peaks)
    lowest = max(peaks[peaks > 0].min(), peaks.max() * 10 ** (-_CHART_DEPTH_DB / 10))
    levels = 10 * np.log10(np.maximum(peaks, lowest) / lowest)
    heights = np.rint(levels / max(levels.max(), 3) * (len(_BARS) - 1)).astype(int)
    return "".join(_BARS[height] for height in heights) + f"  {levels.max():.0f} dB range"


def spectrum_facts(
    spectrum: Spectrum, occupied: Sequence[tuple[float, float]], offset: float | None = None
) -> dict[str, str]:
    centre, half = spectrum.center_frequency, spectrum.fs / 2
    peak = len(spectrum.power) - 1 - spectrum.power[::-1].argmax()  # of a real pair, the positive
    seconds = spectrum.samples * spectrum.pattern.period / spectrum.fs
    listed = ", ".join(band(spectrum, *edges) for edges in occupied[:_LISTED_BANDS]) or "nothing"
    more = len(occupied) - _LISTED_BANDS
    share = spectrum.pattern.average_rate()
    facts = {
        "samples": (
            f"{spectrum.pattern.channels} channels × {spectrum.samples} "
            f"({engineering(seconds, 's', 4)}, {share:.1%} of the Nyquist rate)"
        ),
        "band": f"{band(spectrum, centre - half, centre + half)}, "
        f"{len(spectrum.power)} steps of {engineering(spectrum.resolution)}",
        "spectrum": chart(spectrum.density),
        "power": f"{level(spectrum.power.sum(), offset)} in all, by {spectrum.solver}; "
        f"strongest {level(spectrum.power[peak], offset)} "
        f"at {frequency(spectrum.frequencies[peak], spectrum.resolution)}",
        "occupied": listed + f", and {more} more" * (more > 0),
        "depth": depth(spectrum, offset),
    }
    if spectrum.is_real and centre:
        facts["mirror"] = "the samples are real, so one side of the centre is the other's image"
    if hidden := _hidden_frequencies(spectrum):
        facts["hint"] = f"estimation noise hides {hidden} weak frequencies; try --solver adaptive"
    return facts


def depth(spectrum: Spectrum, offset: float | None) -> str:
    """Say how weak a signal the estimate could have seen, at the typical frequency."""
    limit, peak = float(np.median(spectrum.detection_limit)), spectrum.density.max()
    if not (limit > 0 and peak > 0):
        return "unknown, since the samples have no noise"
    below = 10 * np.log10(peak / limit)
    side = "under" if below >= 0 else "over"
    unseen = np.mean(spectrum.density < spectrum.detection_limit)
    return (
        f"sees down to {level(limit, offset)}/Hz, {abs(below):.0f} dB {side} "
        f"the peak; {unseen:.0%} of the band is too weak to measure alone"
    )


def _hidden_frequencies(spectrum: Spectrum) -> int:
    """Count powers lost in noise that comes from strong emitters, rather than a short record."""
    is_too_long = spectrum.pattern.period > checks.MAX_DENSE_PERIOD
    if is_too_long or _solvers.SOLVERS[spectrum.solver].separates_bursts:
        return 0
    hidden = int(np.count_nonzero(spectrum.power < 2 * spectrum.stderr))
    channels = spectrum.pattern.channels
    if (
        hidden < _HIDDEN_SHARE * len(spectrum.power)
        or spectrum.samples < 4 * channels * spectrum.zoom
    ):
        return 0
    covariances = spectrum.covariance.reshape(-1, channels, channels)
    values = np.linalg.eigvalsh(covariances[:: len(covariances) // _BINS_INSPECTED + 1])
    return hidden if (values[:, -1] > _EIGENVALUE_SPREAD * values[:, 0]).any() else 0


def warn_of_misfit(job: Job, spectrum: Spectrum) -> None:
    if text := misfit(job, spectrum):
        complain("warning", text)


def misfit(job: Job, spectrum: Spectrum) -> str | None:
    """Say why the covariance does not fit the model, if it does not, and what to do."""
    is_simulated = job.reader.is_full_rate
    # With every sample kept, nothing aliases, and so a misfit does no harm.
    if (is_simulated and job.pattern.average_rate() == 1) or (fit := spectrum.check_fit()):
        return None
    if fit.disagreement is not None:
        return str(fit)
    if is_simulated:
        return _simulated_misfit(fit, job.pattern.period)
    blind = ", or try --calibration blind" * (job.flags.calibration != BLIND)
    cure = f"; if the sampler is at fault, run 'multicoset calibrate' with test tones{blind}"
    return str(fit) + cure * (fit.carriers is None)


def _simulated_misfit(fit: FitCheck, period: int) -> str:
    """The command did the sampling, so only the signal can be at fault."""
    # A prime period has no multiple of its subband width in common with any raster of carriers.
    longer = itertools.count(period + 1)
    prime = next(n for n in longer if all(n % d for d in range(2, math.isqrt(n) + 1)))
    if fit.carriers is not None:
        return f"{fit}; --period {prime} avoids that"
    return (
        f"the covariance does not fit the model ({fit.misfit:.1%} is unexplained): some signals "
        f"are coherent at a multiple of the subband width apart; try --period {prime}"
    )
