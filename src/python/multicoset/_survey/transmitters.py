"""Which transmissions come from one transmitter, and of what kind that is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.checks import Array
from . import records
from .channels import channels_of
from .hoppers import hoppers_of

# An emitter is steady if it is on for this share of the time.
STEADY_SHARE = 0.95
# One row is on with another if this share of its time is.
MOSTLY = 0.8
# A part of a signal is under this many times as dense as the whole, 10 dB.
_ON_TOP = 10
# It lies within this many of the whole's widths from its centre.
_REACH = 0.6
# A transmitter keeps its power within this factor, whatever it sends.
_SAME_POWER = 1.5


class Transmitters(NamedTuple):
    owners: Array  # each transmission's transmitter, or -1 for a part of another
    totals: Array  # a row for each transmitter, whose duration is the time for which it is on
    kinds: Array
    spans: list[Array]  # in which it is on

    def with_parts(self, hosts: Array) -> Transmitters:
        """Give each one's energy to the one that `hosts` names, whose band and times stay."""
        totals, is_part = self.totals.copy(), hosts != np.arange(len(hosts))
        np.add.at(totals["energy"], hosts[is_part], totals["energy"][is_part])
        np.hypot.at(totals["error"], hosts[is_part], totals["error"][is_part])
        kept = np.flatnonzero(~is_part)
        owners = np.append(np.where(is_part, -1, np.cumsum(~is_part) - 1), -1)[self.owners]
        return Transmitters(owners, totals[kept], self.kinds[kept], [self.spans[i] for i in kept])


def transmitters_of(rows: Array, heard: float, frame: float, tile: float) -> Transmitters:
    """`heard` is the record's length, and `frame` is the length to which times are known."""
    owners = channels_of(rows, tile)
    fixed = np.flatnonzero(
        (rows["drift"] == 0) & (rows["is_impulse"] == 0) & (rows["duration"] < heard / 2)
    )
    is_hop = np.zeros(len(rows), bool)
    for number, hops in enumerate(hoppers_of(rows[fixed], owners[fixed], frame)):
        owners[fixed[hops]], is_hop[fixed[hops]] = len(rows) + number, True
    fixed = rows[~is_hop]
    channels = channels_of(fixed, tile) if is_hop.any() else owners
    # A channel's leader may have been an odd burst, so the channels' usual bands are compared too.
    owners[~is_hop] = channels_of(records.summed(fixed, channels), tile)[channels]
    _, firsts, owners = np.unique(owners, return_index=True, return_inverse=True)
    totals, spans = _totals(rows, owners)
    tests = [is_hop[firsts], totals["drift"] != 0, totals["duration"] >= STEADY_SHARE * heard]
    kinds = np.select(tests, ["hopping", "sweeping", "steady"], "bursts")
    lines, sidebands = _carriers(totals, spans, frame, tile)
    hosts = _hosts(totals, spans, (kinds == "bursts") & (totals["is_impulse"] == 0), frame)
    hosts[lines] = sidebands
    for number in np.flatnonzero((kinds == "hopping") | (kinds == "sweeping")).tolist():
        own = rows[owners == number]
        totals["low"][number], totals["high"][number] = own["low"].min(), own["high"].max()
    return Transmitters(owners, totals, kinds, spans).with_parts(hosts)


def _hosts(totals: Array, spans: list[Array], is_bursty: Array, frame: float) -> Array:
    """Return each channel's own number, or that of a channel which holds it in band and in time."""
    hosts, widths, centres = np.arange(len(totals)), records.widths(totals), records.centres(totals)
    powers = records.powers(totals)
    densities, order = powers / widths, np.argsort(centres)
    firsts, stops = (
        np.searchsorted(centres[order], centres + way * _REACH * widths) for way in (-1, 1)
    )
    for host in np.argsort(-totals["energy"], kind="stable"):
        if hosts[host] != host or not is_bursty[host] or stops[host] - firsts[host] < 2:
            continue
        near = order[firsts[host] : stops[host]]
        near = near[
            is_bursty[near]
            & (hosts[near] == near)
            & (totals["energy"][near] < totals["energy"][host])
        ]
        # A bare carrier before or after a burst is dense, but has the burst's own power.
        is_bare = records.within(_SAME_POWER, powers[near], powers[host]) & (
            totals["duration"][near] < (1 - STEADY_SHARE) * totals["duration"][host]
        )
        is_part = is_bare | (densities[near] < _ON_TOP * densities[host])
        for part in near[is_part & (widths[near] < widths[host])]:
            if records.share_within(spans[part], spans[host], 2 * frame) >= MOSTLY:
                hosts[part] = host
    return hosts


def _carriers(
    totals: Array, spans: list[Array], frame: float, tile: float
) -> tuple[list[int], list[int]]:
    """Return the lines that stand in the middle of a band and are on with it, and those bands."""
    widths, centres = records.widths(totals), records.centres(totals)
    lines, sidebands = [], []
    for line in np.flatnonzero((widths < 2 * tile) & (np.abs(centres) > tile)).tolist():
        is_round = (widths > 4 * tile) & (np.abs(centres - centres[line]) < tile + widths / 50)
        for band in np.flatnonzero(is_round & (totals["energy"] < totals["energy"][line])).tolist():
            if records.share_within(spans[band], spans[line], 2 * frame) >= MOSTLY:
                lines.append(line)
                sidebands.append(band)
                break
    return lines, sidebands


def _totals(rows: Array, owners: Array) -> tuple[Array, list[Array]]:
    totals, own_rows = records.summed(rows, owners), [rows[own] for own in records.members(owners)]
    spans = [records.spans(own) for own in own_rows]
    totals["duration"] = [records.time_on(*pair) for pair in zip(own_rows, spans, strict=True)]
    return totals, spans
