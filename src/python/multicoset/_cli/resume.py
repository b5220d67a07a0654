"""Checkpoints of the command, which also say what recording they belong to."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy as np

from .._estimation import checkpoint
from .._estimation.estimator import Estimator
from .inputs import Job

_PROBES = 64
_PROBE_SAMPLES = 64


def save(job: Job, estimator: Estimator) -> None:
    stream = estimator._stream
    fingerprint = _fingerprint(job, stream.samples)
    checkpoint.save(job.options.checkpoint, estimator._options, stream, fingerprint)


def restore(job: Job, estimator: Estimator) -> None:
    """Give the estimator the checkpoint's state, if there is one."""
    path = job.options.checkpoint
    if job.recording.samples is None:
        raise ValueError("--checkpoint needs a file: a pipe cannot be resumed")
    if not Path(path).exists():
        return
    options, stream, fingerprint = checkpoint.load(path)
    options.require_same(estimator._options, "resume a checkpoint")
    same = fingerprint in (None, _fingerprint(job, stream.samples))
    # The library's checkpoints have no fingerprint, but hold the last few samples.
    if stream.pending is not None and (held := stream.pending.shape[-1]):
        chunk = next(job.recording.chunks(held, stream.samples - held), None)
        same &= chunk is not None and np.array_equal(job.prepare(chunk), stream.pending)
    if not same:
        raise ValueError(f"the checkpoint {path} belongs to another recording")
    estimator._stream = stream


def _fingerprint(job: Job, samples: int) -> str:
    """Hash short stretches from all over the first `samples`."""
    digest = hashlib.sha256()
    for start in sorted({probe * samples // _PROBES for probe in range(_PROBES if samples else 0)}):
        chunk = next(job.recording.chunks(min(_PROBE_SAMPLES, samples - start), start), None)
        digest.update(b"" if chunk is None else chunk.astype("<c16").tobytes())
    return digest.hexdigest()
