"""Testing the covariance against the model, with the equations that the spectrum leaves spare."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._covariance.sample_covariance import SampleCovariance
from .._solvers.interface import model_of
from .._support.checks import Array

# Below this misfit the filters' own imperfection would be reported, given a long enough record:
# their spurs lie near −60 dB at worst.
_NEGLIGIBLE_MISFIT = 1e-3
# A channel is suspect if its row holds this much of the misfit. One faulty channel's row holds a
# little under a half, and its column as much again; sound channels share the rest.
_SUSPECT_SHARE = 0.35


@dataclass(frozen=True)
class FitCheck:
    """The result of `Spectrum.check_fit`. It is true if the covariance fits.

    Attributes
    ----------
    ok : bool
    misfit : float
        The part of the covariance that no spectrum explains, relative to the whole, by norm.
    p_value : float
        The probability that estimation noise alone leaves so much.
    spare_equations : int
        How many equations the check had to work with.
    suspect_channel : int or None
        The channel behind most of a misfit, if there is one.
    """

    ok: bool
    misfit: float
    p_value: float
    spare_equations: int
    suspect_channel: int | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if not self.spare_equations:
            return "the pattern has no spare equations to check the fit with"
        if self.ok:
            return "the covariance fits the model"
        suspect = self.suspect_channel
        return (
            f"the covariance does not fit the model ({self.misfit:.1%} is unexplained"
            + ("" if suspect is None else f", mostly in channel {suspect}")
            + "): check the offsets, the channels' order and gains, and whether tones lie a "
            "multiple of the subband width apart"
        )


def check_fit(measured: SampleCovariance, false_alarm: float) -> FitCheck:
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

    by_channel = (np.abs(unexplained(covariance)) ** 2).sum(axis=-1).reshape(-1, channels).sum(0)
    misfit = math.sqrt(by_channel.sum()) / float(np.linalg.norm(covariance / scale))

    # The noise's expected size, and its degrees of freedom by Satterthwaite's approximation.
    products = np.zeros(())
    for record in np.ndindex(covariance.shape[:-2]):
        noise = unexplained(measured.deviations(record)).reshape(-1, channels**2)
        products = products + (noise @ noise.conj().T).real
    expected, stretches = np.trace(products), len(products)
    if expected > 0:
        excess = (products**2).sum() / expected**2 - 1 / (stretches - 1)
        most = spare * covariance.size // channels**2
        freedom = min(max(1 / max(excess, 1 / most), 1), most)
        p_value = float(
            special.fdtrc(freedom, freedom * (stretches - 1), by_channel.sum() / expected)
        )
    else:
        p_value = float(misfit < _NEGLIGIBLE_MISFIT)

    ok = p_value >= false_alarm or misfit < _NEGLIGIBLE_MISFIT
    stands_out = not ok and channels > 3 and by_channel.max() > _SUSPECT_SHARE * by_channel.sum()
    return FitCheck(ok, misfit, p_value, spare, int(by_channel.argmax()) if stands_out else None)
