"""Files that follow each other, as a recorder leaves a long capture, as one source."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from . import datatypes, dates, joining
from .timing import CLOCK_JITTER_SECONDS
from .tracks import Capture, Source, end_to_end


def in_sequence(sources: Sequence[Source]) -> Source | None:
    """Join the sources if their sample counts or clocks show that no two overlap in time."""
    if not all(source.captures and source.captures[0].track.length for source in sources):
        return None
    firsts, rate = [source.captures[0] for source in sources], sources[0].rate
    is_counted = len({capture.stream_index for capture in firsts}) == len(firsts)
    ordered = sorted(sources, key=lambda source: source.captures[0].stream_index)
    if not is_counted:
        if not (rate and all(c.time for source in sources for c in source.captures)):
            return None
        ordered.sort(key=lambda source: _seconds(source.captures[0]))
    seams = [(one.captures[-1], other.captures[0]) for one, other in pairwise(ordered)]
    rows = [
        _timed_gap(*s, rate.hertz) if rate and not is_counted else counted_gap(*s) for s in seams
    ]
    if min(rows) < 0:
        return None
    _require_alike(ordered)
    follows_on = [not missing for missing in rows]
    captures = _joined([_tuned(source) for source in ordered], follows_on)
    first = ordered[0]
    return replace(
        first,
        description=f"{len(sources)} consecutive files of {first.description}{gaps(follows_on)}",
        captures=captures,
        tuning=None if _has_pairs(first) else first.tuning,
        tuning_origin=first.tuning and first.tuning.origin,
        has_uncounted_gaps=not (is_counted or all(follows_on)),
        metadata={},
        data_path=None,
        files=[path for source in sources for path in source.files],
    )


def _joined(files: Sequence[Sequence[Capture]], follows_on: Sequence[bool]) -> list[Capture]:
    """Concatenate the files' captures. The sample count carries on into a file that follows on."""
    captures: list[Capture] = []
    seams: list[bool] = []
    for own, follows in zip(files, [False, *follows_on], strict=True):
        shift = counted_gap(captures[-1], own[0]) if follows else 0
        captures += [one._replace(stream_index=one.stream_index - shift) for one in own]
        seams += [follows, *[False] * (len(own) - 1)]
    return merged(renumbered(captures), seams[1:])


def renumbered(captures: Sequence[Capture]) -> list[Capture]:
    """Set each capture's first row as if they lay end to end in one file."""
    starts = accumulate((capture.rows for capture in captures), initial=0)
    return [capture._replace(start=start) for capture, start in zip(captures, starts, strict=False)]


def merged(
    captures: Sequence[Capture], follows_on: Sequence[bool], rate: float | None = None
) -> list[Capture]:
    """Merge each capture into the one before, if it follows on and has the same tuning.

    With a `rate`, the date of any of the merged captures dates them all.
    """
    runs = [[capture] for capture in captures[:1]]
    for capture, follows in zip(captures[1:], follows_on, strict=True):
        if follows and capture.center_frequency == runs[-1][0].center_frequency:
            runs[-1].append(capture)
        else:
            runs.append([capture])
    dated = (dates.filled_in(run, rate) if rate else run for run in runs)
    return [run[0]._replace(track=end_to_end([one.track for one in run])) for run in dated]


def gaps(follows_on: Sequence[bool]) -> str:
    """Return the number of gaps, as a phrase for a description."""
    return "" if all(follows_on) else f", with {len(follows_on) - sum(follows_on)} gap(s)"


def counted_gap(before: Capture, after: Capture) -> int:
    """Return the rows lost between two captures, according to their sample counts."""
    return after.stream_index - before.stream_index - before.rows


def _timed_gap(before: Capture, after: Capture, rate: float) -> float:
    duration = before.rows / rate
    seconds = _seconds(after) - _seconds(before) - duration
    # A name gives whole seconds.
    is_rounded = not (_seconds(before) % 1 or _seconds(after) % 1)
    slack = min(1 if is_rounded else CLOCK_JITTER_SECONDS, duration / 2)
    if abs(seconds) < slack:
        return 0
    # Simultaneous channels overlap almost wholly. A slight overlap is clock error, so a break.
    return rate * (abs(seconds) if seconds > -duration / 10 else seconds)


def _seconds(capture: Capture) -> float:
    assert capture.time is not None
    return dates.to_unix(capture.time)


def _has_pairs(source: Source) -> bool:
    return bool(source.iq) or datatypes.is_complex(source.captures[0].track.dtype)


def _tuned(source: Source) -> Sequence[Capture]:
    """The tuning may change from one file to the next."""
    if not (source.tuning and _has_pairs(source)) or source.tuning.rival:
        return source.captures
    return [capture._replace(center_frequency=source.tuning.hertz) for capture in source.captures]


def _require_alike(sources: Sequence[Source]) -> None:
    facts = [joining.sample_facts(source, source.captures[0].track) for source in sources]
    for source, fact in zip(sources, facts, strict=True):
        if found := joining.difference(facts[0], fact):
            raise ValueError(
                f"{sources[0].files[-1]} and {source.files[-1]} follow each other, but differ "
                f"in {found}; read each alone"
            )
