"""Simulated bands at their real sizes, whose transmitters are known.

Only the sampler's channels are formed, in noise of unit power. Levels are in dB over the noise
within a signal's own band. Run it to score the survey on each band, and to draw it.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, signal

import multicoset as mc

PATTERN = mc.design_pattern(61, channels=16)


class Transmitter(NamedTuple):
    name: str
    width: float
    level: float
    boxes: np.ndarray  # each burst's start, stop, low and high

    @property
    def band(self) -> tuple[float, float]:
        return self.boxes[:, 2].min(), self.boxes[:, 3].max()


class RealBand:
    def __init__(self, fs: float, seconds: float, seed: int, pattern: mc.Pattern) -> None:
        self.fs, self.pattern, self.rng = fs, pattern, np.random.default_rng(seed)
        self.rate = fs / pattern.period
        length = fft.next_fast_len(round(seconds * self.rate))
        self.seconds, self.transmitters = length / self.rate, list[Transmitter]()
        self.y = self._noise(pattern.channels, length)
        # Narrow signals are added up here, so that one inverse FFT serves them all.
        self._spectra = np.zeros_like(self.y)

    def _noise(self, *shape: int) -> np.ndarray:
        parts = self.rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
        return parts.view(np.complex64)[..., 0]

    def _baseband(self, count: int, share: float, is_fsk: bool) -> np.ndarray:
        """Return samples of unit power, whose band is this share of their rate."""
        if not is_fsk:
            return (
                fft.ifft(self._noise(count) * (np.abs(fft.fftfreq(count)) < share / 2))
                * (count / share) ** 0.5
            )
        symbols = self.rng.integers(2, size=round(count * share) + 2) - 0.5
        tones = np.interp(np.arange(count) * share, np.arange(len(symbols)), symbols)
        return np.exp(1j * np.pi * share * np.cumsum(tones))

    def _mix(
        self, spectra: np.ndarray, one: Transmitter, centre: float, spans: np.ndarray, is_fsk: bool
    ) -> None:
        """Add a signal to the channels' DFTs. Its `spans` count seconds from their start."""
        length = spectra.shape[1]
        count = fft.next_fast_len(
            int((3 if is_fsk else 1.25) * one.width * length / self.rate) + 16
        )
        per_second = count * self.rate / length
        keying = np.zeros(count)
        for first, stop in np.rint(spans * per_second).astype(int).clip(0, count):
            keying[first:stop] = signal.windows.tukey(
                stop - first, min(24 / max(stop - first, 1), 0.4) * (stop - first < count)
            )
        wave = keying * self._baseband(count, one.width / per_second, is_fsk)
        lines = (
            fft.fftshift(fft.fft(wave, norm="forward"))
            * (10 ** (one.level / 10) * one.width / self.fs) ** 0.5
        )
        steps = np.arange(count) - count // 2 + round(centre * length / self.rate)
        for row, offset in zip(spectra, self.pattern.offsets, strict=True):
            delayed = lines * np.exp(2j * np.pi * steps * (offset / self.pattern.period / length))
            np.add.at(row, steps % length, delayed.astype(np.complex64))

    def add(
        self,
        name: str,
        centres: np.ndarray | float,
        width: float,
        levels: tuple[float, float],
        on: tuple[float, float] | None = None,
        off: tuple[float, float] = (0, 0),
        is_fsk: bool = False,
    ) -> None:
        """Add a transmitter. It is steady unless `on` and `off` give ranges of times."""
        spans = np.array([[0, self.seconds]])
        if on:
            count = int(self.seconds / (on[0] + off[0])) + 1
            times = np.cumsum(self.rng.uniform((off[0], on[0]), (off[1], on[1]), (count, 2)))
            spans = times.reshape(-1, 2) - self.rng.uniform(0, 0.95) * times[0]
            spans = spans[spans[:, 1] < self.seconds]
        if not len(spans):
            return
        places = self.rng.choice(np.atleast_1d(centres), len(spans))
        boxes = np.column_stack([spans, places - width / 2, places + width / 2])
        self.transmitters.append(one := Transmitter(name, width, self.rng.uniform(*levels), boxes))
        if np.isscalar(centres) and (not on or width < self.rate / 10):
            self._mix(self._spectra, one, places[0], spans, is_fsk)
            return
        for span, centre in zip(spans, places, strict=True):
            first = int(span[0] * self.rate)
            room = self.y[:, first : int(span[1] * self.rate) + 2]
            spectra = np.zeros(room.shape, np.complex64)
            self._mix(spectra, one, centre, span[None] - first / self.rate, is_fsk)
            room += fft.ifft(spectra, norm="forward")

    def raster(self, low: float, high: float, step: float, count: int) -> np.ndarray:
        return low + step * self.rng.permutation(round((high - low) / step))[:count]

    def finished(self) -> RealBand:
        self.y += fft.ifft(self._spectra, norm="forward", overwrite_x=True)
        del self._spectra
        return self


def land_mobile(
    seed: int, seconds: float = 3, pattern: mc.Pattern = PATTERN, scale: int = 10
) -> RealBand:
    """20 MHz of two-way radio, with 9 transmitters for each step of `scale`."""
    band = RealBand(20e6, seconds, seed, pattern)
    centres = np.split(band.raster(-9.4e6, 9.4e6, 25e3, 9 * scale), [2 * scale, 8 * scale])
    kinds = (
        ("control", None, (0, 0)),
        ("talker", (0.3, 1), (0.4, 2)),
        ("slotted", (0.0275, 0.0275), (0.03, 0.2)),
    )
    for own, (name, on, off) in zip(centres, kinds, strict=True):
        for centre in own:
            band.add(name, centre, 8e3, (15 + 5 * (name == "slotted"), 45), on, off, True)
    return band.finished()


def uhf(seed: int, seconds: float = 0.1, pattern: mc.Pattern = PATTERN) -> RealBand:
    """1 GHz around 600 MHz, from 20 kHz carriers to 10 µs pulses."""
    band = RealBand(1e9, seconds, seed, pattern)
    services = [  # in MHz and ms: the raster, its users, their width and levels, and their times
        ("FM", (102, 108, 0.4), 10, 0.15, (25, 50), None, (0, 0)),
        ("television", (474, 690, 16), 5, 7.6, (15, 35), None, (0, 0)),
        ("LTE", (763, 823, 20), 3, 9, (20, 35), None, (0, 0)),
        ("GSM", (935, 960, 0.4), 12, 0.2, (20, 45), None, (0, 0)),
        ("TETRA", (390, 395, 0.1), 8, 0.02, (25, 45), None, (0, 0)),
        ("TETRA handset", (380, 385, 0.1), 8, 0.02, (25, 45), (14.2, 14.2), (42.5, 42.5)),
        ("GSM handset", (890, 915, 0.4), 6, 0.2, (20, 45), (0.577, 0.577), (4.04, 4.04)),
        ("LTE handset", (835, 865, 10), 2, 1.8, (20, 35), (1, 1), (2, 10)),
        ("aircraft", (1090, 1091, 1), 1, 2, (25, 25), (0.064, 0.12), (1, 6)),
        ("radar", (435, 436, 1), 1, 4, (35, 35), (0.01, 0.01), (2.5, 2.5)),
    ]
    for name, raster, users, width, levels, on, off in services:
        times = (on and (on[0] / 1e3, on[1] / 1e3)), (off[0] / 1e3, off[1] / 1e3)
        for centre in band.raster(*raster, users):
            band.add(
                name, 1e6 * (centre - 600), 1e6 * width, levels, *times, name[:3] in ("FM", "GSM")
            )
    return band.finished()


def ism(seed: int, seconds: float = 0.25, pattern: mc.Pattern = PATTERN) -> RealBand:
    """100 MHz around 2.44 GHz, with Wi-Fi, a Bluetooth hopper and ZigBee."""
    band = RealBand(100e6, seconds, seed, pattern)
    for centre in -28e6, -3e6, 22e6:
        band.add("Wi-Fi", centre, 16.6e6, (15, 30), (1e-4, 1.5e-3), (2e-3, 2e-2))
    band.add(
        "Bluetooth",
        1e6 * np.arange(-38, 41),
        1e6,
        (30, 30),
        (366e-6, 366e-6),
        (884e-6, 884e-6),
        True,
    )
    for centre in -15e6, 10e6:
        band.add("ZigBee", centre, 2e6, (15, 30), (1e-3, 4e-3), (1e-2, 4e-2), True)
    return band.finished()


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the intersection over the union of every pair of intervals."""
    a, b = np.reshape(first, (-1, 1, 2)), np.reshape(second, (1, -1, 2))
    shared = (np.minimum(a[..., 1], b[..., 1]) - np.maximum(a[..., 0], b[..., 0])).clip(0)
    return shared / (np.diff(a)[..., 0] + np.diff(b)[..., 0] - shared)


def scores(band: RealBand, report: mc.Survey) -> list[float]:
    """Return the shares of the transmitters found and of the rows that are true, and so for bursts.

    A match has an IoU of 0.3, and a burst's in time too. Each thing matches once.
    """
    rows = overlaps(
        [one.band for one in band.transmitters], [(e.low, e.high) for e in report.emitters]
    )
    known = np.vstack([one.boxes for one in band.transmitters if one.boxes[0, 0] > 0])
    found = np.reshape([(t.start, t.stop, t.low, t.high) for t in report.transmissions], (-1, 4))
    boxes = np.minimum(overlaps(known[:, :2], found[:, :2]), overlaps(known[:, 2:], found[:, 2:]))
    shares = []
    for matches in rows > 0.3, boxes > 0.3:
        count = matches[optimize.linear_sum_assignment(matches, maximize=True)].sum()
        shares += [count / max(size, 1) for size in matches.shape]
    return shares


def ghosts(band: RealBand, report: mc.Survey) -> float:
    """Return the share of the tiles 10 dB over the floor, and two widths from any signal."""
    frequencies, is_far = report.spectrum.frequencies, True
    for one in band.transmitters:
        is_far &= (frequencies < one.band[0] - 2 * one.width) | (
            frequencies > one.band[1] + 2 * one.width
        )
    return float(np.mean((report.waterfall * band.fs > 10) & is_far))


def held_width(one: Transmitter, report: mc.Survey) -> float:
    """Return its width in the max-hold spectrum at -10 dB, over its true width."""
    near = np.abs(report.spectrum.frequencies - np.mean(one.band)) < 1.5 * one.width
    power = report.max_hold.power[near]
    return float(np.sum(power > power.max() / 10) * report.spectrum.resolution / one.width)


def main(folder: Path | None) -> None:
    print(
        "| band | zoom | found, % | true, % | bursts found, % | true, % | guessed, % | ghosts, % |"
    )
    print("|---" * 8 + "|")
    few = mc.design_pattern(40, channels=8)
    for make, pattern in (land_mobile, PATTERN), (land_mobile, few), (uhf, PATTERN), (ism, PATTERN):
        figures = []
        for seed in range(5):
            band = make(seed, pattern=pattern)
            report = mc.survey(band.y, pattern, band.fs)
            figures.append([*scores(band, report), report.guessed.mean(), ghosts(band, report)])
        name = f"{make.__name__}, {pattern.channels} of {pattern.period}"
        cells = [
            f"{share:.{1 if i < 4 else 3}f}" for i, share in enumerate(100 * np.mean(figures, 0))
        ]
        print(f"| {name} | {report.spectrum.zoom} | {' | '.join(cells)} |")
        if folder and pattern is PATTERN:
            folder.mkdir(exist_ok=True)
            report.plot(title=name).savefig(folder / f"{make.__name__}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
