"""Noticing that a live source delivers samples faster than the command can use them."""

from __future__ import annotations

import time
from collections.abc import Callable

from .._support.units import engineering
from .inputs import Job
from .terminal import complain

# The pace is judged over this many seconds, once a first such span has seen to the start-up.
_JUDGED_SECONDS = 2
# The source is ahead of the command if reading has waited for it for under this share of the time.
_IDLE_SHARE = 0.1


class Pace:
    """Passes progress on, and warns once if a pipe is read more slowly than its rate."""

    def __init__(self, job: Job, advance: Callable[[int], object]) -> None:
        self.job, self.progress, self.spans = job, advance, 0
        self.is_watching = job.reader.samples is None and not getattr(job.flags, "keep_up", False)
        self.begin_span()

    def advance(self, snapshots: int) -> None:
        self.progress(snapshots)
        self.snapshots += snapshots
        elapsed = time.monotonic() - self.started
        if not self.is_watching or elapsed < _JUDGED_SECONDS:
            return
        job, waited = self.job, self.job.reader.source.live.waited - self.waited
        sustained = self.snapshots * job.pattern.period / elapsed
        if self.spans and sustained < job.fs and waited < _IDLE_SHARE * elapsed:
            self.is_watching = False
            complain(
                "warning",
                f"the input runs at {engineering(job.fs, 'S/s')}, but this sustains a Nyquist rate "
                f"of only {engineering(sustained, 'S/s', 3)}, so a live source will lose "
                "samples; lower its rate, use more cores, or record to a file first"
                + "; --keep-up skips samples itself, and keeps the times right"
                * ("keep_up" in job.flags),
            )
        self.spans += 1
        self.begin_span()

    def begin_span(self) -> None:
        self.started, self.snapshots = time.monotonic(), 0
        self.waited = self.job.reader.source.live.waited
