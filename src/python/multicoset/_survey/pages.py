"""Joining the transmissions that run from one of the detector's pages into the next."""

from __future__ import annotations

import numpy as np

from .._support.checks import Array
from . import records

# Two parts are one transmission if their bands have this IoU.
_SAME_BAND = 0.3


class PageJoiner:
    def __init__(self, tile: float, open_rows: Array = records.NONE) -> None:
        self.tile = tile
        self.open = open_rows  # those that reach the end of the last page

    def add(self, rows: Array) -> Array:
        """Take a page's rows, and return those of any page that have now ended."""
        rows, ended = rows.copy(), np.ones(len(self.open), bool)
        coming = np.flatnonzero(rows["is_first"])
        earlier, later = (records.widened(one, 2 * self.tile) for one in (self.open, rows[coming]))
        scores = _scores(earlier[:, None], later)
        # Each continues into the one most like it, which takes only the one most like itself.
        for old in np.flatnonzero(scores.max(axis=1, initial=0) >= _SAME_BAND):
            new = scores[old].argmax()
            if scores[:, new].argmax() == old:
                rows[coming[new]], ended[old] = _joined(self.open[old], rows[coming[new]]), False
        done = np.concatenate([self.open[ended], rows[rows["is_last"] == 0]])
        self.open = rows[rows["is_last"] != 0]
        return done


def _scores(earlier: Array, later: Array) -> Array:
    """Return the IoU, or a half where a part moved or was too brief to be measured alike."""
    outer = [rows.copy() for rows in (earlier, later)]
    for rows in outer:
        rows["low"], rows["high"] = rows["outer_low"], rows["outer_high"]
    is_sweep = (earlier["drift"] * later["drift"] > 0) & (records.overlaps(*outer) > 0)
    may_be_one = ~records.within(4, earlier["duration"], later["duration"]) | (
        records.likeness(*outer) > 0.5
    )
    may_be_one |= records.within(2, records.powers(earlier), records.powers(later))
    is_end = may_be_one & (
        2 * records.overlaps(earlier, later)
        > np.minimum(records.widths(earlier), records.widths(later))
    )
    return np.maximum(records.likeness(earlier, later), (is_sweep | is_end) / 2)


def _joined(earlier: Array, later: Array) -> Array:
    both = np.array([earlier, later])
    row = records.summed(both, np.zeros(2, int))[0]
    for name in ("low", "high"):
        row[name] = np.average(both[name], weights=both["energy"])
    if row["drift"]:
        row["low"], row["high"] = both["low"].min(), both["high"].max()
    row["is_first"], row["is_last"], row["count"] = earlier["is_first"], later["is_last"], 1
    return row
