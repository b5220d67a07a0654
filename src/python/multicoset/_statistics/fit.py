"""Testing the covariance against the model, with the equations that the spectrum leaves spare."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._covariance.sample_covariance import SampleCovariance
from .._frontend.options import Options
from .._solvers.interface import Solution, model_of
from .._support.checks import Array
from .._support.units import engineering
from . import coherence, trust

# Below this misfit the filters' own imperfection would be reported, given a long enough record:
# their spurs lie near −60 dB at worst.
_NEGLIGIBLE_MISFIT = 1e-3
# A channel is suspect if its row holds this much of the misfit. One faulty channel's row holds a
# little under a half, and its column as much again; sound channels share the rest.
_SUSPECT_SHARE = 0.35
# The test uses this many of the strongest bins, which hold most of any misfit, and bounds its time.
_MOST_BINS = 256


@dataclass(frozen=True)
class FitCheck:
    """The result of `Spectrum.check_fit`. It is true if the covariance fits.

    Attributes
    ----------
    ok : bool
        Whether the covariance fits.
    misfit : float
        The part of the covariance that no spectrum explains, relative to the whole, by norm.
    p_value : float
        The probability that estimation noise alone leaves so much.
    spare_equations : int
        How many equations the check had to work with.
    suspect_channel : int or None
        The channel behind most of a misfit, if there is one.
    carriers : (float, float) or None
        Two frequencies a multiple of ``fs/L`` apart, if their coherence explains a misfit.
    disagreement : float or None
        Below full rank, the normalised squared distance from the likelihood's answer, if that is
        large enough to put this answer in doubt.

    Examples
    --------
    >>> pattern = mc.design_pattern(16)
    >>> y = mc.signals.white().sample(pattern, 4000, seed=0)
    >>> y[2] = 0
    >>> check = mc.estimate(y, pattern).check_fit()
    >>> check.ok, check.suspect_channel
    (False, 2)
    """

    ok: bool
    misfit: float
    p_value: float
    spare_equations: int
    suspect_channel: int | None = None
    carriers: tuple[float, float] | None = None
    disagreement: float | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.disagreement is not None:
            return (
                "the pattern lacks full rank, and the likelihood finds another spectrum "
                f'(normalised squared distance {self.disagreement:.2g}): use the solver "ml", a '
                "longer record or more channels"
            )
        if not self.spare_equations:
            return "the pattern has no spare equations to check the fit with"
        if self.ok:
            return "the covariance fits the model"
        if self.carriers is not None:
            low, high = (engineering(frequency) for frequency in self.carriers)
            return (
                f"the covariance does not fit the model ({self.misfit:.1%} is unexplained): the "
                f"coherent tones near {low} and {high} lie a multiple of the subband width apart, "
                "and so interfere, as a real tone on a subband's centre or edge does with its image"
            )
        suspect = self.suspect_channel
        return (
            f"the covariance does not fit the model ({self.misfit:.1%} is unexplained"
            + ("" if suspect is None else f", mostly in channel {suspect}")
            + "): check the offsets, the channels' order and gains, and whether tones lie a "
            "multiple of the subband width apart"
        )


def check_fit(solution: Solution, options: Options, false_alarm: float) -> FitCheck:
    check = _check_covariance(solution.measured, options, false_alarm)
    if check.ok and (distance := trust.disagreement(solution)) is not None:
        return replace(check, ok=False, disagreement=distance)
    return check


def _check_covariance(measured: SampleCovariance, options: Options, false_alarm: float) -> FitCheck:
    from scipy import special

    model, covariance = model_of(measured), measured.mean()
    channels = model.pattern.channels
    equations = channels * (channels + 1) // 2 if model.is_real else channels**2
    spare = max(0, equations - model.rank)
    scale = np.abs(covariance).max()
    if not spare or not scale:
        return FitCheck(True, 0.0, 1.0, spare)

    def unexplained(matrices: Array) -> Array:
        unit = matrices / scale
        return unit - model.covariance(model.invert(model.right_side(unit)))

    by_bin = np.abs(unexplained(covariance).reshape(-1, channels, channels)) ** 2
    by_channel = by_bin.sum(axis=(0, 2))
    misfit = math.sqrt(by_channel.sum()) / float(np.linalg.norm(covariance / scale))

    # The noise's expected size, and its degrees of freedom by Satterthwaite's approximation.
    bins = list(np.ndindex(covariance.shape[:-2]))
    tested = np.argsort(np.einsum("...aa->...", covariance).real, axis=None)[-_MOST_BINS:]
    products = np.zeros(())
    for index in tested:
        noise = unexplained(measured.deviations(bins[index])).reshape(-1, channels**2)
        products = products + (noise @ noise.conj().T).real
    expected, stretches = np.trace(products), len(products)
    if expected > 0:
        excess = (products**2).sum() / expected**2 - 1 / (stretches - 1)
        most = spare * len(tested)
        freedom = min(max(1 / max(excess, 1 / most), 1), most)
        p_value = float(
            special.fdtrc(freedom, freedom * (stretches - 1), by_bin[tested].sum() / expected)
        )
    else:
        p_value = float(misfit < _NEGLIGIBLE_MISFIT)

    # Zoom's windows cancel their sidelobes' coherence eight at a time, and the last few are left.
    unfinished = bool(measured.bin_axes) / measured.snapshots
    if p_value >= false_alarm or misfit < max(_NEGLIGIBLE_MISFIT, unfinished):
        return FitCheck(True, misfit, p_value, spare)
    worst = int(by_bin.sum(axis=(1, 2)).argmax())
    pair = coherence.coherent_pair(model.pattern, covariance[bins[worst]], unexplained)
    # In one fine bin, a few carriers could imitate any fault that a lone tone shows.
    pooled = covariance.reshape(-1, channels, channels).mean(axis=0)
    if pair and coherence.coherent_pair(model.pattern, pooled, unexplained):
        front_end, width = measured.front_end, options.fs / model.pattern.period
        shift = (
            front_end.bin_positions(measured.is_real)[worst] + front_end.axis.shift
        ) / front_end.zoom
        low, high = (float(options.center_frequency + (band + shift) * width) for band in pair)
        return FitCheck(False, misfit, p_value, spare, None, (low, high))
    stands_out = channels > 3 and by_channel.max() > _SUSPECT_SHARE * by_channel.sum()
    return FitCheck(False, misfit, p_value, spare, int(by_channel.argmax()) if stands_out else None)
