"""The bands of the steady emitters in a spectrum.

There are three steps. Lines are lifted off the shelves that they stand on. What remains above the
floor is cut at its deep valleys. The teeth of a comb are then put together again as one carrier.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from .floor import LEAST_CONTRAST

# A peak stands this factor, 3 dB, above its valleys, and by this many standard errors.
_PROMINENCE, _ERRORS = 2, 3
# A valley parts two emitters if it is this factor, 10 dB, under the stronger. Less is ripple.
_VALLEY = 10
# A shelf keeps within this factor, over this many times the width of what stands on it.
_LEVEL, _SHELF_WIDTHS = 1.5, 3
# A line is at most this many frequencies wide, as a Hann window's main lobe is.
LINE_WIDTH = 4
# A comb has at least this many teeth. Its valleys are within this factor of them, 17 dB, as the
# sidelobes of OFDM pilots keep them. Those between stations are deeper.
_FEWEST_TEETH, _COMB_DEPTH = 12, 50
# The share of an emitter's power that its bandwidth holds, as ITU-R SM.328 defines it.
_OCCUPIED_SHARE = 0.99


class SteadyBand(NamedTuple):
    first: int  # the index of the first frequency that it covers
    excess: Array  # its own power at each frequency from there on
    under: Array  # the power there that is not its own
    valley: float = 0.0  # the excess where it meets a neighbour, whose skirts fill that

    @property
    def run(self) -> slice:
        return slice(self.first, self.first + len(self.excess))

    def edges(self) -> tuple[float, float]:
        """Return the edges of the 99% bandwidth, where frequency i's step is i ± 1/2."""
        skirts = min(_PROMINENCE * self.valley, self.excess.max() / _VALLEY)
        own = np.maximum(self.excess - skirts, 0)
        totals = np.append(0, np.cumsum(own)) / own.sum()
        outside = (1 - _OCCUPIED_SHARE) / 2
        low, high = np.interp([outside, 1 - outside], totals, np.arange(len(totals)))
        return float(self.first + low - 0.5), float(self.first + high - 0.5)


def steady_bands(power: Array, errors: Array, floor: Array, is_sure: Array) -> list[SteadyBand]:
    """`is_sure` marks the powers that are above the floor, but for the false-alarm rate."""
    from scipy import ndimage

    is_sure = is_sure & (power > 10 ** (LEAST_CONTRAST / 10) * floor)
    rest, lines = power.copy(), []
    while lifted := _on_shelves(rest, errors, floor, is_sure):
        for line in lifted:
            rest[line.run] = np.minimum(rest[line.run], line.under)
        lines += lifted
    peaks, found = _peaks(rest, errors, is_sure), []
    in_comb = _combs(rest, peaks)
    # The floor has followed the valleys of a comb, which are its own.
    beside = np.flatnonzero(~ndimage.binary_dilation(in_comb, iterations=LINE_WIDTH**2))
    if beside.size:
        floor = np.minimum(floor, np.interp(np.arange(len(floor)), beside, floor[beside]))
    excess = np.maximum(rest - floor, 0)
    is_above = is_sure | (excess > np.maximum(errors, floor / 10))
    valleys = _valleys(rest, peaks)
    for (run,) in ndimage.find_objects(ndimage.label(is_above | in_comb)[0]):
        cuts = [at for at in valleys if run.start < at < run.stop and not in_comb[at]]
        for part in (slice(*ends) for ends in pairwise([run.start, *cuts, run.stop])):
            if (is_sure[part] & (excess[part] > 0)).any():
                valley = max(
                    (excess[at] for at in (part.start, part.stop) if at in cuts), default=0
                )
                found.append(SteadyBand(part.start, excess[part], floor[part], valley))
    return lines + found


def _peaks(power: Array, errors: Array, is_sure: Array) -> Array:
    from scipy import signal

    peaks, found = signal.find_peaks(np.pad(power, 1), prominence=0)
    peaks, height = peaks - 1, found["prominences"]
    least = np.maximum((1 - 1 / _PROMINENCE) * power[peaks], _ERRORS * errors[peaks])
    return peaks[is_sure[peaks] & (height > least)]


def _on_shelves(power: Array, errors: Array, floor: Array, is_sure: Array) -> list[SteadyBand]:
    """Return the peaks beside which the spectrum stays level, well above the floor."""
    from scipy import signal

    peaks, excess = _peaks(power, errors, is_sure), power - floor
    found: list[SteadyBand] = []
    for peak, width in zip(peaks, signal.peak_widths(np.pad(power, 1), peaks + 1)[0], strict=True):
        near, length = int(width) + 2, _SHELF_WIDTHS * max(int(width), LINE_WIDTH)
        flanks = [excess[peak::way][near : near + length] for way in (-1, 1)]
        ranges = [np.quantile(flank, [0.2, 0.5, 0.7]) for flank in flanks if len(flank) == length]
        shelf = max((middle for low, middle, high in ranges if high < _LEVEL * low), default=0)
        base = floor[peak] + shelf
        # Something wider than a line may be a busy part of the signal under it.
        height = _PROMINENCE if width <= LINE_WIDTH else _VALLEY
        if base > _LEVEL * floor[peak] and power[peak] > height * base:
            reach = [np.argmax(np.append(power[peak::way], 0) <= _LEVEL * base) for way in (-1, 1)]
            run = slice(max(peak - reach[0], 0), peak + reach[1] + 1)
            under = np.minimum(power[run], base)
            if not found or run.start >= found[-1].run.stop - 1:
                found.append(SteadyBand(run.start, power[run] - under, under))
    return found


def _valleys(power: Array, peaks: Array) -> list[int]:
    lowest = [a + int(power[a:b].argmin()) for a, b in pairwise(peaks)]
    stronger = np.maximum(power[peaks[1:]], power[peaks[:-1]])
    return [at for at, peak in zip(lowest, stronger, strict=True) if _VALLEY * power[at] < peak]


def _combs(power: Array, peaks: Array) -> Array:
    """Return where regular teeth of like height stand, with shallow valleys between them."""
    from scipy import ndimage

    in_comb = np.zeros(len(power), bool)
    if len(peaks) < _FEWEST_TEETH:
        return in_comb
    teeth = peaks[_PROMINENCE**2 * power[peaks] > ndimage.maximum_filter1d(power[peaks], 3)]
    spacings = np.diff(teeth)
    usual = ndimage.median_filter(spacings, 5, mode="mirror")
    # A carrier may leave out a tooth or two, as OFDM does at its centre.
    is_link = (np.abs(np.diff(np.log(power[teeth]))) < np.log(_PROMINENCE**2)) & (
        spacings < 3.5 * usual
    )
    for (links,) in ndimage.find_objects(ndimage.label(is_link)[0]):
        own = teeth[links.start : links.stop + 1]
        is_regular = np.abs(spacings[links] - usual[links]) <= 1 + usual[links] / 4
        is_filled = _COMB_DEPTH * np.minimum.reduceat(power[: own[-1]], own[:-1]) > power[own[1:]]
        if len(own) >= _FEWEST_TEETH and is_regular.mean() > 0.75 and is_filled.mean() > 0.5:
            in_comb[own[0] : own[-1]] = True
    return in_comb
