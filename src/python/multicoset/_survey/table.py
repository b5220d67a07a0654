"""From steady emitters and transmissions to the table of a survey."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._frontend.options import Options
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from . import records
from .background import Steady
from .emitters import Emitter, Transmission
from .transmitters import Transmitter, overlap, transmitters

# An I/Q mixer leaves an image that is at least this factor, 15 dB, weaker.
_IMAGE_REJECTION = 30
# A carrier's load raises its density by up to this factor, 10 dB.
_LOAD = 10
# Something that is on this often, for this share of the time, owns what is steady in its band.
_BUSY_BURSTS, _BUSY_DUTY = 50, 0.4

_Row = tuple[Emitter, Array]  # with the indices of its transmissions


class Selection(NamedTuple):
    """What the user wants listed."""

    ignore: Sequence[tuple[float, float]] = ()
    min_snr: float = -math.inf

    @classmethod
    def checked(cls, ignore: Any, min_snr: float | None) -> Selection:
        text = "{ignore} must be a list of (low, high) with low under high; got {given!r}"
        try:
            bands = np.array([] if ignore is None else ignore, float)
        except (TypeError, ValueError):
            raise TypeError(phrase(text, given=ignore)) from None
        if bands.size and (bands.shape[1:] != (2,) or not (bands[:, 0] < bands[:, 1]).all()):
            raise ValueError(phrase(text, given=ignore))
        least = -math.inf if min_snr is None else checks.finite("min_snr", min_snr)
        return cls([(low, high) for low, high in bands.reshape(-1, 2).tolist()], least)

    def is_ignored(self, centres: Array) -> Array:
        low, high = np.reshape(self.ignore, (-1, 2, 1)).transpose(1, 0, 2)
        return ((low <= centres) & (centres <= high)).any(axis=0)


class Tabulator:
    """Turns snapshots into seconds, and cycles a sample into hertz."""

    def __init__(self, options: Options, selection: Selection, is_real: bool, start: float) -> None:
        self._start = start
        self._options, self._selection, self._is_real = options, selection, is_real

    def seconds(self, snapshots: Any) -> Any:
        return self._start + self.duration(snapshots)

    def duration(self, snapshots: Any) -> Any:
        return snapshots * self._options.pattern.period / self._options.fs

    def hertz(self, frequency: Any) -> Any:
        return self._options.center_frequency + self._options.fs * frequency

    def wanted(self, rows: Array) -> Array:
        return rows[~self._selection.is_ignored(self.hertz(records.centres(rows)))]

    def boxes(self, rows: Array, emitters: Array | int = -1) -> list[Transmission]:
        """Return the transmissions that pass `min_snr` alone, or that have an emitter."""
        columns = (
            *(self.seconds(rows[name]) for name in ("start", "stop")),
            *(self.hertz(rows[name]) for name in ("low", "high")),
            records.powers(rows),
            snrs := records.snrs(rows),
            owners := np.broadcast_to(emitters, len(rows)),
        )
        is_kept = (rows["count"] == 1) & ((owners >= 0) | (snrs >= self._selection.min_snr))
        return list(map(Transmission, *(column[is_kept].tolist() for column in columns)))

    def table(
        self, steady: list[Steady], rows: Array, length: float, frame: float
    ) -> tuple[list[Emitter], list[Transmission]]:
        """`length` is the record's, and `frame` a frame's, in snapshots."""
        found = [
            (self._moving(one, rows, length), one.rows) for one in transmitters(rows, length, frame)
        ]
        found = _as_carriers(found, [self._steady(one, length) for one in steady])
        everyone = [emitter for emitter, _ in found]
        listed = [
            (replace(emitter, suspect=emitter.suspect or self._image(emitter, everyone)), own)
            for emitter, own in sorted(found, key=lambda pair: pair[0].center)
            if emitter.snr >= self._selection.min_snr
            and (len(own) or not self._selection.is_ignored(np.array([emitter.center]))[0])
        ]
        owners = np.full(len(rows), -1)
        for number, (_, own) in enumerate(listed):
            owners[own] = number
        kept = np.flatnonzero(owners >= 0)
        kept = kept[np.argsort(rows["start"][kept], kind="stable")]
        return [emitter for emitter, _ in listed], self.boxes(rows[kept], owners[kept])

    def _steady(self, one: Steady, length: float) -> Emitter:
        low, high = self.hertz(one.low), self.hertz(one.high)
        snr, always = _decibels(one.power, one.noise), ((self._start, self.seconds(length)),)
        is_dc = one.is_line and (
            one.low <= 0
            if self._is_real
            else 4 * abs(one.low + one.high) < 2 * (one.high - one.low)
        )
        facts = (one.power, one.error, snr, 1.0, always, "steady", "dc" if is_dc else None)
        return Emitter(low, high, (low + high) / 2, *facts)

    def _moving(self, one: Transmitter, rows: Array, length: float) -> Emitter:
        own, every = rows[one.own], rows[one.rows]
        usual, total, time_on = records.summed(own), records.summed(every), records.time_on(own)
        ends = (
            (usual["low"], usual["high"])
            if one.kind == "bursts"
            else (own["low"].min(), own["high"].max())
        )
        low, high = (float(self.hertz(end)) for end in ends)
        power, error = (float(total[name]) / length for name in ("energy", "error"))
        snr = _decibels(float(total["energy"]) / time_on, float(usual["noise"]))
        bursts = tuple(map(tuple, self.seconds(records.spans(own)).tolist()))
        duty = min(time_on / length, 1.0)
        return Emitter(low, high, (low + high) / 2, power, error, snr, duty, bursts, one.kind)

    def _image(self, emitter: Emitter, others: list[Emitter]) -> str | None:
        """Return "image" if a much stronger emitter lies opposite the tuning, and is on as much."""
        mirror = 2 * self._options.center_frequency - emitter.center
        is_image = not self._is_real and any(
            abs(other.center - mirror) < other.bandwidth / 4
            and other.bandwidth / 4 < emitter.bandwidth < 2 * other.bandwidth
            and other.power > _IMAGE_REJECTION * emitter.power
            and (other.kind == "steady") == (emitter.kind == "steady")
            and _shared_time(emitter, other) > 0.8
            for other in others
        )
        return "image" if is_image else None


def _as_carriers(moving: list[_Row], steady: list[Emitter]) -> list[_Row]:
    """Make one row of a carrier that is partly steady and partly bursts, as a cell's is."""
    found = []
    for emitter, own in moving:
        for other in list(steady) * (emitter.kind == "bursts"):
            shared = overlap(emitter.low, emitter.high, other.low, other.high)
            is_load = shared > emitter.bandwidth / 2 and other.bandwidth > emitter.bandwidth / 2
            if is_load and _density(emitter) < _LOAD * _density(other):
                steady[steady.index(other)] = _added(other, emitter)
                break
            is_busy = emitter.duty_cycle > _BUSY_DUTY and len(emitter.bursts) >= _BUSY_BURSTS
            if (
                is_busy
                and shared > other.bandwidth / 2
                and _density(other) < _LOAD * _density(emitter)
            ):
                emitter = _added(emitter, steady.pop(steady.index(other)))
        else:
            found.append((emitter, own))
    return found + [(emitter, np.zeros(0, int)) for emitter in steady]


def _density(emitter: Emitter) -> float:
    """Return the power per hertz while it is on."""
    return emitter.power / emitter.duty_cycle / (emitter.bandwidth or math.inf)


def _added(host: Emitter, part: Emitter) -> Emitter:
    power, stderr = host.power + part.power, math.hypot(host.stderr, part.stderr)
    return replace(host, power=power, stderr=stderr, snr=host.snr + _decibels(power, host.power))


def _shared_time(emitter: Emitter, other: Emitter) -> float:
    """Return the share of one emitter's bursts whose middles lie in another's."""
    middles = np.reshape(emitter.bursts, (-1, 2)).mean(axis=1)
    return float(records.is_within(middles, other.bursts).mean()) if middles.size else 0


def _decibels(power: float, noise: float) -> float:
    return 10 * math.log10(power / noise) if noise > 0 else math.inf
