"""What a survey's page shows, in the compact form that `page.js` reads."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from .canvas import decibel_range
from .survey import SurveyPicture

# A page's tunings share this many entries of waterfall, and this many of each spectrum.
_WATERFALL_ENTRIES, _SPECTRUM_ENTRIES = 1 << 23, 1 << 20
# A level is a 16-bit code: its steps above the lowest, and then one bit that marks a guess. The
# largest code is thus the highest level, and 0 is free to stand for no data.
_LOWEST_DB, _STEP_DB, _MOST_STEPS = -1600, 0.1, (1 << 15) - 1


class LevelGrid(NamedTuple):
    """Codes for equal steps of frequency, in rows of time."""

    low: float  # the first column's lower edge, in hertz
    step: float
    edges: Array  # of the rows, in seconds
    codes: Array

    def within(self, entries: int) -> LevelGrid:
        """Merge neighbours along the longer axis until they fit. They keep their peak."""
        low, step, edges, codes = self
        while codes.size > max(entries, 1):
            axis = int(codes.shape[1] >= len(codes))
            codes = np.maximum.reduceat(codes, np.arange(0, codes.shape[axis], 2), axis)
            if axis:
                step *= 2
            else:
                edges = np.append(edges[:-1:2], edges[-1])
        return LevelGrid(low, step, edges, codes)

    def packed(self) -> dict[str, Any]:
        arrays = {"edges": _packed(self.edges, "<f8"), "codes": _packed(self.codes, "<u2")}
        return {"low": self.low, "step": self.step, "columns": self.codes.shape[1]} | arrays


class Sheet(NamedTuple):
    """One tuning."""

    mean: LevelGrid
    max_hold: LevelGrid
    waterfall: LevelGrid
    levels: tuple[float, float]  # the range worth showing, in decibels
    bands: Sequence[tuple[float, float]]  # one for each of the rows
    rows: Sequence[tuple[str, ...]]
    boxes: Array  # (transmissions, 5): low, high, start, stop and the index of its row

    @classmethod
    def of(
        cls,
        picture: SurveyPicture,
        rows: Sequence[tuple[str, ...]],
        owners: Sequence[int],
        tunings: int,
    ) -> Sheet:
        """`owners` are the boxes' rows, and `tunings` is how many share the page."""
        trace, count = picture.trace, len(picture.max_hold)
        step, first = trace.fs / count, count // 2 * picture.upper_side_only
        low = trace.center_frequency + step * (first - count // 2 - 0.5)

        def grid(density: Array, edges: Array, entries: int, guessed: Any = None) -> LevelGrid:
            codes = _codes(np.atleast_2d(density), guessed)[:, first:]
            return LevelGrid(low, step, edges, codes).within(entries // tunings)

        whole = picture.edges[[0, -1]]
        return cls(
            grid(trace.density, whole, _SPECTRUM_ENTRIES),
            grid(picture.max_hold, whole, _SPECTRUM_ENTRIES),
            grid(picture.density, picture.edges, _WATERFALL_ENTRIES, picture.guessed),
            decibel_range(trace.density, picture.max_hold, headroom=0),
            picture.bands,
            rows,
            np.column_stack([picture.boxes, owners]),
        )


class PageContents(NamedTuple):
    sheets: Sequence[Sheet]
    skipped: Sequence[tuple[float, float]] = ()  # when nothing was seen, in seconds
    note: str = ""
    is_final: bool = True

    def as_json(self) -> str:
        sheets = [
            {
                "mean": sheet.mean.packed(),
                "maxHold": sheet.max_hold.packed(),
                "waterfall": sheet.waterfall.packed(),
                "levels": sheet.levels,
                "bands": sheet.bands,
                "rows": sheet.rows,
                "boxes": _packed(sheet.boxes, "<f8"),
            }
            for sheet in self.sheets
        ]
        state = {"skipped": self.skipped, "note": self.note, "isFinal": self.is_final}
        return json.dumps({"sheets": sheets, "lowestDb": _LOWEST_DB, "stepDb": _STEP_DB} | state)


def _codes(density: Array, guessed: Array | None) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.rint((10 * np.log10(density) - _LOWEST_DB) / _STEP_DB)
    codes = np.fmin(np.fmax(steps, 0), _MOST_STEPS).astype(np.uint16) << 1
    return codes if guessed is None else codes | guessed


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(zlib.compress(np.asarray(values, dtype).tobytes(), 1)).decode()
