"""Keeping the page of `--serve` up to date."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from .. import Survey
from .._api.surveying import sheet_of
from .._monitor.server import PageServer
from .._plots import PageContents, Sheet

# Reporting takes at most this share of the survey's time, and happens at most this often.
_REPORTING_SHARE, _SHORTEST_SECONDS = 0.1, 0.5


class LivePage:
    def __init__(self, server: PageServer, offset: float | None, tunings: int) -> None:
        self.server, self.offset, self.tunings = server, offset, tunings
        self.sheets: list[Sheet] = []  # of the tunings that have ended
        self.due, self.is_fresh = 0.0, True

    def grow_stale(self) -> None:
        self.is_fresh = False

    def offer(
        self,
        report: Callable[[], Survey | None],
        skipped: Sequence[tuple[float, float]],
        note: str,
    ) -> None:
        """Call `report` only if a browser is waiting, and there is time and something new."""
        if self.is_fresh or not self.server.is_waited_for or time.monotonic() < self.due:
            return
        started = time.monotonic()
        sheets = self.sheets + ([self.sheet(found)] if (found := report()) else [])
        self.server.publish(PageContents(sheets, list(skipped), note, False))
        pause = max((time.monotonic() - started) / _REPORTING_SHARE, _SHORTEST_SECONDS)
        self.due, self.is_fresh = started + pause, True

    def end_tuning(self, found: Survey) -> None:
        self.sheets.append(self.sheet(found))

    def end(self, skipped: Sequence[tuple[float, float]], note: str) -> None:
        self.server.publish(PageContents(self.sheets, list(skipped), f"Ended: {note}"))

    def sheet(self, found: Survey) -> Sheet:
        first = 1 + sum(len(sheet.rows) for sheet in self.sheets)
        return sheet_of(found, first, self.offset, self.tunings)
