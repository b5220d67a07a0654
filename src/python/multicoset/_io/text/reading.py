"""CSV and similar text: identifying the columns of samples and of time, and I and Q."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._support.checks import Array
from ..._support.phrases import phrase
from ..._support.warnings import RecordingWarning, warn
from .. import pairing
from ..failures import warn_of_no_effect
from ..timing import Timing
from ..tracks import Source, StoredArray
from . import cells, headings, ila, settings, signaltap
from .columns import Column, as_samples, is_decimal, warn_if_wrapped, with_sign
from .table import PROBE_ROWS, read_table

_SHORTEST_RAMP = 8
# A column with no unit is in seconds if its steps are this fine. Coarser ones could be in any.
_LONGEST_UNNAMED_STEP = 0.01


def open_text(
    path: str,
    decimal: str | None,
    wanted: Sequence[str | int] | None,
    sign: str | None,
    unpack: int | None,
) -> Source:
    lines = cells.lines_of(cells.decode(Path(path).read_bytes()))
    rows, delimiter = cells.split(lines)
    head, ends_mid_line = rows[:PROBE_ROWS], bool(lines[-1])
    source = Source("text", rate=settings.rate(head, lines[:PROBE_ROWS]), is_unpacked=True)
    source.tuning = settings.tuning(lines[:PROBE_ROWS])
    every_column: list[Column] = []
    if (start := ila.heading_row(head)) is not None:
        capture = ila.read_capture(rows[start:], wanted, sign, decimal, ends_mid_line)
        signals, breaks, source.description = capture
    elif (start := signaltap.heading_row(head)) is not None:
        signals, source.timing = signaltap.read_capture(rows, start, wanted, sign)
        source.description = "SignalTap"
    else:
        columns, others = read_table(rows, delimiter, wanted, sign, decimal, ends_mid_line)
        every_column, size = columns + others, settings.segment_size(head)
        breaks = list(range(size, len(columns[0].values), size)) if size else []
        signals = _take_out_time(columns, others, bool(wanted), breaks, source)
    breaks = list(source.timing.breaks) if source.timing else breaks
    # "12,5" could be one number or two, and the mark settles that without being in a cell.
    is_ambiguous = delimiter == "," and len(every_column) == 2 and not every_column[0].heading
    if decimal and not (is_ambiguous or _has_marks(every_column or signals)):
        warn_of_no_effect("decimal", "no number in use has a decimal mark")
    signals = _paired(_signed(signals, sign, unpack), source)
    if wanted:
        labels = [c.heading[0] if len(c.heading) == 1 else str(c.place) for c in signals]
        source.description += f", columns {', '.join(labels)}"
    if len(signals) == 1 and settings.holds_iq(head):
        source.iq = source.may_alternate = True

    words = len(signals[0].values)
    signals = [as_samples(column, unpack, sign) for column in signals]
    if len({len(column.values) for column in signals}) > 1:
        raise ValueError(phrase("its buses differ in width; choose among them with {columns}"))
    source.samples_per_row = count = len(signals[0].values) // max(words, 1) or 1
    source.rate = source.rate and source.rate._replace(hertz=source.rate.hertz * count)
    source.faults = {i: column.fault for i, column in enumerate(signals) if column.fault}
    samples, breaks = np.column_stack([c.values for c in signals]), [count * row for row in breaks]
    source.array = StoredArray(samples.dtype, samples.shape, samples.__getitem__, breaks=breaks)
    return source


def _has_marks(columns: list[Column]) -> bool:
    """A column that could not be read has no cells, and the mark may be the reason."""
    return any(
        column.fault or any("." in cell or "," in cell for cell in column.cells)
        for column in columns
    )


def _signed(signals: list[Column], sign: str | None, unpack: int | None) -> list[Column]:
    """Apply the user's sign to buses that are shown in decimal. Unpacking applies it later."""
    if unpack:
        return signals
    if sign is None:
        for column in signals:
            warn_if_wrapped(column)
        return signals
    signed = [with_sign(column, sign) for column in signals]
    if all(
        is_decimal(old) and np.array_equal(old.values, new.values)
        for old, new in zip(signals, signed, strict=True)
    ):
        warn_of_no_effect("hex", "the samples are decimal numbers that it does not change")
    return signed


def _paired(signals: list[Column], source: Source) -> list[Column]:
    """Put the columns in the order I1, Q1, I2, … if a row of headings names them all so."""
    for row in zip(*(column.heading for column in signals), strict=False):
        order, is_doubtful = pairing.by_name(row)
        if order:
            source.iq, source.iq_origin, source.iq_doubt = True, "the headings", None
            return [signals[i] for i in order]
        if is_doubtful:
            text = (
                "the headings {names} do not pair up in one clear way, so each two columns are "
                "taken for I and Q; choose them with {columns}"
            )
            source.iq_doubt = phrase(text, names=", ".join(row)[:200])
    return signals


def _take_out_time(
    columns: list[Column], others: list[Column], chosen: bool, breaks: list[int], source: Source
) -> list[Column]:
    """Return the columns of samples, and note in `source` what the rest say."""
    taken, is_leading, count = set(), True, len(columns) + len(others)
    for column in sorted(columns + others, key=lambda column: column.place):
        times, is_wanted = column.values.real, any(column is one for one in columns)
        is_named, seconds = headings.time_unit(column.heading)
        is_named &= count > 1
        is_x = column.heading[-1:] in (["X"], ["x"])
        own_breaks = breaks or (_restarts(times) if is_named or (is_x and count > 1) else [])
        may_be_index = (is_leading or is_x) and not (chosen and is_wanted)
        if not (is_named or (may_be_index and _is_ramp(times, own_breaks))):
            is_leading = False
            continue
        taken.add(column.place)
        if column.fault and (is_wanted or not chosen):
            raise ValueError(column.fault)
        if column.fault:
            text = "the time column gives no rate, because {fault}"
            warn(phrase(text, fault=column.fault), RecordingWarning)
            continue
        if not own_breaks and times[-1] < times[0]:
            raise ValueError(
                f"time runs backwards in column {column.place + 1}; sort the rows by it"
            )
        origin = "the file's time column"
        if not is_named and source.rate is None and _seems_seconds(column, own_breaks):
            seconds, origin = 1.0, f"the file's column {column.place + 1}, taken to be in seconds"
        source.description += f", less the {'time' if is_named or seconds else 'index'} column"
        if source.timing is None or (seconds and not source.timing.seconds):
            source.timing = Timing(times, seconds, origin, own_breaks)
    if not (signals := [column for column in columns if column.place not in taken]):
        raise ValueError("it has a time or index column, but no samples")
    return signals


def _restarts(times: Array) -> list[int]:
    """Return the rows at which time starts again, as it does in each of a scope's segments."""
    rows = 1 + np.flatnonzero(np.diff(times) < 0)
    starts = np.array([0, *rows])
    are_long = (np.diff([*starts, len(times)]) >= _SHORTEST_RAMP).all()
    # A few rows out of order step back only a little way.
    go_far_back = (times[rows] <= (times[starts[:-1]] + times[rows - 1]) / 2).all()
    return rows.tolist() if are_long and go_far_back else []


def _is_ramp(times: Array, breaks: list[int]) -> bool:
    steps = np.delete(np.diff(times), [row - 1 for row in breaks])
    is_one_way = (steps >= 0).all() or (steps <= 0).all()
    return len(times) >= _SHORTEST_RAMP and bool(is_one_way and steps.any())


def _seems_seconds(column: Column, breaks: list[int]) -> bool:
    times = column.values.real[: breaks[0] if breaks else None]
    is_unnamed = headings.is_unnamed(column.heading)
    return is_unnamed and 0 < times[-1] - times[0] <= _LONGEST_UNNAMED_STEP * len(times)
