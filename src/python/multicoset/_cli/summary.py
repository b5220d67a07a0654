"""A spectrum in a few lines of text."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .. import FitCheck, Spectrum, _solvers
from .._solvers.adaptive import largest_zoom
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
# Advice is given once this share of the band is under the detection limit.
_HIDDEN_SHARE = 0.1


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
    if hint := _hint(spectrum):
        facts["hint"] = hint
    return facts


def depth(spectrum: Spectrum, offset: float | None) -> str:
    """Say how weak a signal the estimate could have seen, at the typical frequency."""
    limit, peak = float(np.median(spectrum.detection_limit)), spectrum.density.max()
    if not (limit > 0 and peak > 0):
        return "unknown, since the samples have no noise"
    below = 10 * np.log10(peak / limit)
    side = "under" if below >= 0 else "over"
    hidden = _hidden_share(spectrum)
    text = f"sees down to {level(limit, offset)}/Hz, {abs(below):.0f} dB {side} the peak"
    return text + f"; {hidden:.0%} of the band is too quiet to be measured" * (hidden >= 0.005)


def _hidden_share(spectrum: Spectrum) -> float:
    return float(np.mean(spectrum.density < spectrum.detection_limit))


def _hint(spectrum: Spectrum) -> str | None:
    """Say what the levels under the detection limit mean, and how to see deeper."""
    if _hidden_share(spectrum) < _HIDDEN_SHARE:
        return None
    deeper = "more channels or a longer record would see deeper"
    if _solvers.SOLVERS[spectrum.solver].separates_bursts:
        return f"those quiet parts' levels are inferred from their neighbours; {deeper}"
    period = spectrum.pattern.period
    can_adapt = period <= checks.MAX_DENSE_PERIOD and spectrum.zoom <= largest_zoom(period)
    cure = "try --solver adaptive" if can_adapt else deeper
    return f"those quiet parts show the estimate's own noise, and not their true level; {cure}"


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
