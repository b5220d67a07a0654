"""Checkpoints of the command, which also say what recording they belong to."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._covariance import checkpoint
from .._covariance.accumulator import Accumulator
from .._support.runtime import thread_count
from .inputs import Job
from .patterns import BLIND
from .terminal import complain

_PROBES = 64
_PROBE_SAMPLES = 64


def save(job: Job, accumulator: Accumulator, path: str) -> None:
    state = accumulator.settle(thread_count(job.flags.workers))
    checkpoint.save(path, accumulator.options, state, _fingerprint(job, state.samples))


def calibrated(job: Job, settings: dict[str, Any], facts: dict[str, str]) -> dict[str, Any] | None:
    """Return settings with a checkpoint's blind calibration. A new one's last bits may differ."""
    path = job.flags.checkpoint
    if job.flags.calibration != BLIND or not (path and Path(path).exists()):
        return None
    stored = checkpoint.load(path)[0].calibration
    if stored is None or stored.pattern != job.pattern:
        return None
    facts["calibration"] = f"that of the checkpoint: {stored.verdict or 'no verdict'}"
    return settings | {"calibration": stored}


def restored(job: Job, accumulator: Accumulator, path: str) -> Accumulator:
    """Return the checkpoint's accumulator in place of this new one, if there is a checkpoint."""
    if not Path(path).exists():
        return accumulator
    options, state, fingerprint = checkpoint.load(path)
    # A run goes on as it began, whichever solver is asked for now.
    options.require_same(replace(accumulator.options, bursts=options.bursts), "resume a checkpoint")
    same = fingerprint in (None, _fingerprint(job, state.samples))
    # The library's checkpoints have no fingerprint, but hold the last few samples.
    if state.pending is not None and (held := state.pending.shape[-1]):
        chunk = next(job.reader.chunks(held, state.samples - held), None)
        same &= chunk is not None and np.array_equal(chunk, state.pending)
    if not same:
        raise ValueError(f"the checkpoint {path} belongs to another recording")
    if accumulator.options.bursts and not options.bursts:
        complain(
            "warning",
            f"the checkpoint {path} was made without keeping bursts apart, so this solver sees "
            "only their average; start afresh with another checkpoint for its best result",
        )
    return Accumulator(options, state)


def _fingerprint(job: Job, samples: int) -> str:
    """Hash short pieces from all over the first `samples`."""
    digest = hashlib.sha256()
    for start in sorted({probe * samples // _PROBES for probe in range(_PROBES if samples else 0)}):
        chunk = next(job.whole.chunks(min(_PROBE_SAMPLES, samples - start), start), None)
        digest.update(b"" if chunk is None else chunk.astype("<c16").tobytes())
    return digest.hexdigest()
