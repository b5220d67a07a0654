"""Which rows are probably no transmitter. They keep their measurements, and so do their hosts."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._tiles.solver import TileGrid
from . import records
from .transmitters import MOSTLY, Transmitters

# Splatter is at least 10 dB weaker than its host, an image 15 dB, and a sidelobe 26 dB.
_SPLATTER, _IMAGE, _SIDELOBE = 10, 30, 400
# What has so many times less power than a signal does not count in its 99% band.
_IN_BAND = 100
# A marginal row has under this SNR in its tiles, 9 dB.
_MARGINAL = 8
# An alias takes up to this many channels' shares of the power that unequal gains scatter.
_ALIAS_SHARES = 6
# Chance alone would give such an agreement in time with any host no more often than this.
_CHANCE = 0.05
# So many of a row's bursts are tried, against so many of its nearest hosts.
_TRIED_BURSTS, _TRIED_HOSTS = 64, 16


class Suspicion:
    """`heard` is the record's length, and `frame` is the length to which times are known."""

    def __init__(self, found: Transmitters, grid: TileGrid, heard: float, frame: float) -> None:
        self._totals, self._spans, self._is_steady = (
            found.totals,
            found.spans,
            found.kinds == "steady",
        )
        self._tile, self._is_real, self._heard, self._frame = (
            1 / grid.count,
            grid.is_real,
            heard,
            frame,
        )
        totals = found.totals
        self._centres, self._powers = records.centres(totals), records.powers(totals)
        self._widths = np.maximum(records.widths(totals), 2 * self._tile)
        self._tile_snrs = records.tile_snrs(totals, self._tile)
        self._is_faint = records.is_faint(totals, self._tile)
        self._is_marginal = self._tile_snrs < _MARGINAL
        self._is_fixed = self._is_steady | (found.kinds == "bursts")
        self._reach = np.array([totals["outer_low"], totals["outer_high"]])
        self._horizon = totals["stop"].max(initial=0) + 4 * frame
        self._may_host = totals["is_impulse"] == 0
        energies = totals["energy"] * self._may_host
        # A leader has most of the band's energy, so that few other signals can be on with it.
        self._leaders = np.flatnonzero((2 * energies > energies.sum()) & ~self._is_steady)

    @cached_property
    def _all_spans(self) -> Array:
        """Every row's spans, a frame wider, one horizon after another."""
        starts, stops = np.vstack(
            [spans + self._horizon * row for row, spans in enumerate(self._spans)]
        ).T
        return records.union(starts - self._frame, stops + self._frame)

    def hosts(self) -> Array:
        """Return each row's own number, or that of the row whose sidelobe or click it is."""
        hosts, totals = np.arange(len(self._totals)), self._totals
        for row in np.argsort(-self._powers, kind="stable"):
            is_near = self._may_host & ~self._is_steady & (hosts == np.arange(len(hosts)))
            is_near &= self._is_beside(row) & (self._powers > _IN_BAND * self._powers[row])
            found = [
                host
                for host in np.flatnonzero(is_near)
                if self._is_during(row, self._spans[host])
                and (
                    (self._is_faint[row] and self._powers[host] > _SIDELOBE * self._powers[row])
                    or totals[row]["is_splatter"]
                    or self._keeps_time(row)
                )
            ]
            found += [host for host in self._mirrored_about(row) if hosts[host] == host]
            leaders = self._leaders[self._powers[self._leaders] > _SPLATTER * self._powers[row]]
            found += [host for host in leaders if self._is_click(row, host)]
            if found:
                hosts[row] = host = found[0]
                if is_near[host]:
                    self._reach[0, host] = min(self._reach[0, host], totals[row]["outer_low"])
                    self._reach[1, host] = max(self._reach[1, host], totals[row]["outer_high"])
        return hosts

    def is_masked(self) -> Array:
        """Return which weak rows are off only while a leader is on, which hides them."""
        is_masked = np.zeros(len(self._totals), bool)
        for host in self._leaders:
            for row in np.flatnonzero(
                (self._tile_snrs < _IN_BAND)
                & self._is_fixed
                & (self._powers[host] > _SPLATTER * self._powers)
            ):
                on = np.diff(self._spans[host]).sum()
                both = np.vstack([self._spans[row], self._spans[host]])
                alone = np.diff(records.union(*both.T)).sum() - on
                is_masked[row] = alone > max(MOSTLY * (self._heard - on), 4 * self._frame)
        return is_masked

    def is_alias(self, pattern: Pattern, imbalance: float) -> Array:
        """Return which rows may be what channels of unequal gain leave of a stronger one."""
        is_alias = np.zeros(len(self._totals), bool)
        sides, spans = np.array([[1], [-1]][: 1 + self._is_real]), self._widths * pattern.period
        # The imbalance spreads over the channels' dimensions, and a wide row holds several aliases.
        shares = imbalance * (_ALIAS_SHARES + 2 * spans) / pattern.channels
        for host in np.flatnonzero(self._is_fixed):
            is_weak = self._powers < np.minimum(shares, 1 / _IMAGE) * self._powers[host]
            if not is_weak.any():
                continue
            steps = (self._centres - sides * self._centres[host]) * pattern.period
            is_at = (np.abs(steps - steps.round()) < np.maximum(spans, spans[host]) / 2).any(axis=0)
            for row in np.flatnonzero(is_at & is_weak):
                is_alias[row] |= self._is_during(int(row), self._spans[host])
        return is_alias

    def of(self, row: int) -> str | None:
        own = self._totals[row]
        if own["is_impulse"]:
            return "impulse"
        is_line = self._is_steady[row] and self._widths[row] <= 2 * self._tile
        if is_line and abs(own["low"] if self._is_real else self._centres[row]) <= self._tile / 2:
            return "dc"
        if not self._is_real and self._is_image(row):
            return "image"
        if self._is_faint[row] and self._is_skirt(row):
            return "splatter"
        if self._is_steady[row] or not len(self._spans[row]):
            return None
        if self._is_marginal[row] and own["is_splatter"]:
            return "splatter"
        return "splatter" if self._follows_leader(row) or self._keeps_time(row) else None

    def _is_skirt(self, row: int) -> bool:
        """Whether a faint row lies beside a stronger steady one. A marginal one need only touch."""
        ratios = self._powers / self._powers[row]
        touches = np.abs(records.overlaps(self._totals, self._totals[row])) < 2 * self._tile
        is_host = (ratios > _SIDELOBE) | (touches & self._is_marginal[row] & (ratios > _IMAGE))
        return bool(np.any(is_host & self._is_steady & self._is_beside(row)))

    def _mirrored_about(self, row: int) -> list[np.intp]:
        """Return the hosts whose sidelobe this is, which shows on their other side too."""
        totals, offsets = self._totals, self._centres[row] - self._centres
        is_host = self._is_beside(row) & self._may_host & (self._widths > 2 * self._widths[row])
        is_host &= (self._powers > _SIDELOBE * self._powers[row]) & (
            2 * np.abs(offsets) > self._widths
        )
        found = []
        for host in np.flatnonzero(is_host):
            mirror = self._centres[host] - offsets[host]
            is_lobe = self._powers[host] > _SIDELOBE * self._powers
            is_lobe[host] = True
            is_lobe &= (totals["outer_low"] < mirror) & (mirror < totals["outer_high"])
            follows = not self._is_steady[row] and self._is_during(row, self._spans[host])
            if is_lobe.any() and (follows or self._is_marginal[row]):
                found.append(host)
        return found

    def _is_image(self, row: int) -> bool:
        hosts = (
            (np.abs(self._centres + self._centres[row]) < self._widths / 4)
            & records.within(4, self._widths, self._widths[row])
            & (self._powers > _IMAGE * self._powers[row])
            & (self._is_steady == self._is_steady[row])
        )
        # An image is on whenever its host is, though a faint one may not show.
        return any(
            self._is_during(row, self._spans[host])
            and (self._is_faint[row] or self._is_during(int(host), self._spans[row]))
            for host in np.flatnonzero(hosts)
        )

    def _is_click(self, row: int, host: int) -> bool:
        """Whether a row is on only as the host switches, which it seldom does."""
        switches = self._switches(host)
        is_seldom = 4 * self._frame * len(switches) < self._heard / 2
        return is_seldom and not self._is_steady[row] and self._is_during(row, switches)

    def _switches(self, host: int) -> Array:
        return np.repeat(self._spans[host].reshape(-1, 1), 2, axis=1)

    def _follows_leader(self, row: int) -> bool:
        for host in self._leaders[self._powers[self._leaders] > _SPLATTER * self._powers[row]]:
            on, own, is_beside = self._spans[host], self._totals[row], self._is_beside(row)[host]
            switches = self._switches(host)
            # An oscillator leaks while it warms up, before its transmitter is keyed.
            meets = records.is_within(
                self._spans[row], records.union(*(switches + np.array([-2, 2]) * self._frame).T)
            )
            is_leak = records.overlaps(own, self._totals[host]) > 0 and meets.any(axis=1).all()
            return bool(
                own["is_splatter"]
                or ((is_beside or self._is_product(row, host)) and self._is_during(row, on))
                or (
                    self._is_faint[row]
                    and is_leak
                    and self._powers[host] > _SIDELOBE * self._powers[row]
                )
            )
        return False

    def _is_product(self, row: int, host: int) -> bool:
        """An overloaded receiver makes marginal rows, or several faint ones."""
        if self._is_marginal[row] or not self._is_faint[row]:
            return bool(self._is_marginal[row])
        is_weak = ~self._is_steady & (_IN_BAND * self._powers < self._powers[host])
        others = (int(other) for other in np.flatnonzero(is_weak) if other != row)
        return any(self._is_during(other, self._spans[host]) for other in others)

    def _keeps_time(self, row: int) -> bool:
        hosts = np.flatnonzero(
            self._may_host & ~self._is_steady & (self._powers > _SPLATTER * self._powers[row])
        )
        distances = np.abs(self._centres[hosts] - self._centres[row]) / self._widths[hosts]
        hosts = hosts[np.argsort(distances)[:_TRIED_HOSTS]]
        bursts = self._spans[row][:: -(-len(self._spans[row]) // _TRIED_BURSTS)]
        times = bursts + self._horizon * hosts[:, None, None]
        is_inside = records.is_within(times, self._all_spans).all(axis=2).mean(axis=1) >= MOSTLY
        if not is_inside.any():
            return False
        chances = np.array([self._chance(bursts, self._spans[host]) for host in hosts[is_inside]])
        # What keeps time with many stronger stations only shares their clock.
        pairs = len(hosts) * (1 if self._is_faint[row] else np.sum(~self._is_steady))
        most = 1 + self._is_faint[row]
        return bool(np.any(chances * pairs < _CHANCE) and np.sum(chances < 4 * _CHANCE) <= most)

    def _is_beside(self, row: int) -> Array:
        own = self._totals[row]
        gaps = np.maximum(self._reach[0] - own["high"], own["low"] - self._reach[1])
        return (gaps < self._widths) & self._is_fixed

    def _is_during(self, row: int, spans: Array) -> bool:
        return records.share_within(self._spans[row], spans, 2 * self._frame) >= MOSTLY

    def _chance(self, bursts: Array, host: Array) -> float:
        """Return the chance that independent bursts would keep to the host's time as these do."""
        frame = self._frame
        # Users with one period meet every time or never, so one burst holds all the evidence.
        if len(host) > 4 and np.ptp(np.diff(host[1:, 0])) < 2 * frame:
            bursts = bursts[len(bursts) // 2 :][:1]
        during = records.union(host[:, 0] - frame, host[:, 1] + frame)
        visits = len(np.unique(np.searchsorted(during[:, 0], bursts[:, 0])))
        by_time = min(np.diff(during).sum() / self._heard, 1) ** visits
        switching = records.union(host.ravel() - 1.5 * frame, host.ravel() + 1.5 * frame)
        at_edges = records.is_within(bursts, switching)
        if at_edges.any(axis=1).mean() < MOSTLY:
            return float(by_time)
        # A brief burst's two edges are one piece of evidence.
        edges = at_edges.any(axis=1).sum() + np.sum(
            at_edges.all(axis=1) & (np.diff(bursts)[:, 0] > 3 * frame)
        )
        return float(min(by_time, min(np.diff(switching).sum() / self._heard, 1) ** edges))
