"""The rows of a survey."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Emitter:
    """One transmitter of a `Survey`. A real signal's emitters are listed on the upper side only.

    Attributes
    ----------
    low, high, center : float
        The edges of the band that holds 99% of its power, and their middle, in hertz. The band of
        a hopper or a sweep is all that it visits.
    power, stderr : float
        Its mean power over the whole record, without the noise under it, and the standard error of
        that. For a real signal it includes the mirror image.
    snr : float
        Its power while it is on, over the noise within its band or a hop's, in decibels.
    duty_cycle : float
        The share of the time for which it is on.
    bursts : tuple of (float, float)
        When each burst starts and stops, in seconds. A steady emitter has one, the whole record.
    kind : {"steady", "bursts", "hopping", "sweeping"}
    suspect : {None, "dc", "image", "splatter", "impulse"}
        Set if it is probably no transmitter: a line at the tuning, the faint mirror image of
        another emitter, what a much stronger one spills as it switches, or a jump of the whole
        band.
    label : str or None
        The name of the narrowest of the survey's `labels` that holds its centre.

    Examples
    --------
    >>> pattern = mc.design_pattern(64, channels=16)
    >>> scene = mc.signals.white(1.0) + mc.signals.band(300e6, 50e6, power=1.0, fs=2e9)
    >>> report = mc.survey(scene.sample(pattern, 8192, seed=0), pattern, fs=2e9)
    >>> (emitter,) = report.emitters
    >>> round(emitter.center / 1e7), emitter.kind, emitter.duty_cycle
    (30, 'steady', 1.0)
    """

    low: float
    high: float
    center: float
    power: float
    stderr: float
    snr: float
    duty_cycle: float
    bursts: tuple[tuple[float, float], ...]
    kind: str = "steady"
    suspect: str | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        # Programs and pickles of the releases that had no `kind` give only the duty cycle.
        if self.kind == "steady" and self.duty_cycle < 1:
            object.__setattr__(self, "kind", "bursts")

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def bandwidth(self) -> float:
        """``high - low``."""
        return self.high - self.low


@dataclass(frozen=True)
class Transmission:
    """One burst, hop or sweep of a `Survey`: a box in time and frequency.

    Attributes
    ----------
    start, stop : float
        In seconds.
    low, high : float
        The edges of the band that holds 99% of its energy, in hertz.
    power : float
        Its mean power while it is on, without the background under it.
    snr : float
        That power over the background within its band, in decibels.
    emitter : int
        Its transmitter's index in `Survey.emitters`.

    Examples
    --------
    >>> x = mc.signals.white(1.0).full_rate(600_000, seed=0)
    >>> burst = mc.signals.band(200e3, 20e3, power=5.0, fs=1e6)
    >>> x[250_000:300_000] += burst.full_rate(50_000, seed=1)
    >>> pattern = mc.design_pattern(61, channels=16)
    >>> (one,) = mc.survey(x, pattern, fs=1e6, full_rate=True).transmissions
    >>> round(one.start, 2), round(one.stop, 2), round((one.low + one.high) / 2e4)
    (0.25, 0.3, 20)
    """

    start: float
    stop: float
    low: float
    high: float
    power: float
    snr: float
    emitter: int
