"""From the transmissions to the table of a survey. Nothing here changes a measurement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._frontend.options import Options
from .._support import checks
from .._support.checks import Array
from .._support.phrases import phrase
from . import records
from .emitters import Emitter, Transmission
from .faint import with_faint_signals
from .observer import Observation
from .suspects import Suspicion
from .transmitters import transmitters_of

# Only a record without noise has such an SNR.
_NOISE_FREE_DB = 70
# A window's sidelobes leave ghosts at up to this share of the strongest power, which show only if
# the whole band has less noise than that.
_LEAKAGE = 2e-7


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


class Table(NamedTuple):
    emitters: list[Emitter]
    transmissions: list[Transmission]
    listed: Array  # the rows behind both, in the order in which they start


class Tabulator:
    """Turns snapshots into seconds from `start` on, and cycles a sample into hertz."""

    def __init__(self, options: Options, selection: Selection, start: float) -> None:
        self._options, self._selection, self._start = options, selection, start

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

    def table(self, seen: Observation, false_alarm: float, imbalance: float) -> Table:
        """`imbalance` is the variance of the channels' relative gains."""
        rows = with_faint_signals(seen, false_alarm)
        # Digital silence is no data, unless there is no noise in the rest of the record either.
        heard = seen.seen - seen.silence * (records.snrs(rows).max(initial=0) < _NOISE_FREE_DB)
        rows = self.wanted(_without_leakage(rows))
        found = transmitters_of(rows, heard, seen.frame, 1 / seen.grid.count)
        suspicion = Suspicion(found, seen.grid, heard, seen.frame)
        found.kinds[suspicion.is_masked()] = "steady"
        found = found.with_parts(suspicion.hosts())
        (owners, totals, kinds, spans), is_steady = found, found.kinds == "steady"
        suspicion = Suspicion(found, seen.grid, heard, seen.frame)
        is_alias = suspicion.is_alias(self._options.pattern, imbalance)
        snrs, whole = records.snrs(totals), np.array([[seen.times[0, 0], seen.times[-1, 1]]])
        order = np.argsort(records.centres(totals), kind="stable")
        order = order[snrs[order] >= self._selection.min_snr]
        emitters = []
        for i in order:
            low, high = (float(self.hertz(totals[i][name])) for name in ("low", "high"))
            power, error = (float(totals[i][name]) / seen.seen for name in ("energy", "error"))
            duty = 1.0 if is_steady[i] else min(float(totals[i]["duration"] / heard), 1.0)
            bursts = tuple(map(tuple, self.seconds(whole if is_steady[i] else spans[i]).tolist()))
            suspect = "image" if is_alias[i] else suspicion.of(i)
            facts = float(snrs[i]), duty, bursts, str(kinds[i]), suspect
            emitters.append(Emitter(low, high, (low + high) / 2, power, error, *facts))
        numbers = np.full(len(totals) + 1, -1)
        numbers[order] = np.arange(len(order))
        listed = np.flatnonzero(numbers[owners] >= 0)
        listed = listed[np.argsort(rows["start"][listed], kind="stable")]
        moving = listed[~is_steady[owners[listed]]]
        return Table(emitters, self.boxes(rows[moving], numbers[owners[moving]]), rows[listed])


def _without_leakage(rows: Array) -> Array:
    least = _LEAKAGE * records.powers(rows).max(initial=0)
    return rows[np.maximum(records.powers(rows), rows["noise"] / records.widths(rows)) > least]
