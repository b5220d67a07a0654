"""Estimates from a record that arrives in chunks."""

from __future__ import annotations

import os
import threading
import weakref
from typing import Any

from numpy.typing import ArrayLike

from .. import _solvers
from .._covariance import checkpoint
from .._covariance.accumulator import Accumulator
from .._covariance.stream import StreamState
from .._frontend.filter_bank import FilterBank
from .._frontend.options import Options
from .._sampler import blocks
from .._sampler.calibration import Calibration
from .._sampler.pattern import Pattern
from .._support import checks, storage
from .._support.runtime import thread_count
from .solving import solve
from .spectrum import Spectrum


class Estimator:
    """Estimates a spectrum from chunks of any size, in constant memory.

    The result equals that of `estimate` on the whole record, to rounding. An estimator can be
    pickled, and shared between threads: updates then take turns, and `spectrum` never waits.

    Parameters
    ----------
    pattern, fs, center_frequency, filter_bank, calibration, zoom, workers, grid
        As for `estimate`.
    time_constant : float, optional
        For live monitoring: the age, in seconds of signal, at which samples' weight has fallen to
        1/e. By default all samples count equally.
    bursts : bool
        Also keep separate sums for up to eight sets of emitters that take turns, as `estimate`
        does for ``solver="adaptive"``. Without this, that solver sees only their average.

    Examples
    --------
    >>> pattern = mc.design_pattern(16)
    >>> y = mc.sample(np.random.default_rng(0).standard_normal(16_000), pattern)
    >>> estimator = mc.Estimator(pattern, fs=1e6)
    >>> for chunk in np.array_split(y, 7, axis=-1):
    ...     _ = estimator.update(chunk)
    >>> bool(np.allclose(estimator.spectrum().power, mc.estimate(y, pattern).power))
    True
    """

    def __init__(
        self,
        pattern: Pattern,
        fs: float = 1.0,
        *,
        center_frequency: float = 0.0,
        filter_bank: FilterBank | None = None,
        calibration: Calibration | None = None,
        zoom: int = 1,
        time_constant: float | None = None,
        bursts: bool = False,
        workers: int | None = None,
        grid: str = "centres",
    ) -> None:
        options = Options(
            pattern,
            fs,
            center_frequency,
            filter_bank,
            calibration,
            zoom,
            time_constant,
            bursts,
            grid,
        )
        self._start(Accumulator(options), workers)

    def _start(self, accumulator: Accumulator, workers: int | None) -> None:
        thread_count(workers)
        self._accumulator = accumulator
        self._workers = workers
        self._lock = threading.Lock()
        _LIVE.add(self)

    @property
    def pattern(self) -> Pattern:
        """The sampling pattern."""
        return self._accumulator.options.pattern

    @property
    def fs(self) -> float:
        """The Nyquist rate."""
        return self._accumulator.options.fs

    @property
    def samples(self) -> int:
        """The samples per channel taken in so far, which is where a resumed run goes on."""
        return self._accumulator.samples

    def update(self, chunk: ArrayLike) -> Estimator:
        """Take in the record's next samples, of shape (..., q, n), and return self.

        If the chunk is refused, or the call is interrupted, the estimator stays as it was.
        """
        block = blocks.as_block(chunk, self.pattern)
        workers = thread_count(self._workers)
        with self._lock:
            self._accumulator.add(block, workers)
        return self

    def merge(self, other: Estimator) -> Estimator:
        """Add another estimator's record, taken with the same options, and return self.

        The two count as separate captures, so no filter spans the join. Later updates continue
        this estimator's own record, and `other` is unchanged.
        """
        checks.instance("other", other, Estimator)
        if other is self:
            raise ValueError("merging an estimator with itself would count its samples twice")
        with self._lock:
            self._accumulator.merge(other._accumulator, thread_count(self._workers))
        return self

    def reset(self) -> None:
        """Forget all samples."""
        with self._lock:
            self._accumulator.restore(StreamState())

    def spectrum(
        self, solver: str = "nnls", *, sparsity: int | None = None, tolerance: float | None = None
    ) -> Spectrum:
        """Return the spectrum so far. The parameters are those of `estimate`."""
        method = _solvers.choose(solver, self.pattern, sparsity, tolerance)
        accumulator, workers = self._accumulator, thread_count(self._workers)
        # Taking waiting chunks in for good spares the next call from filtering them again. With
        # bursts, that would make the states depend on when the caller looked.
        if not accumulator.options.bursts and self._lock.acquire(blocking=False):
            try:
                accumulator.settle(workers)
            finally:
                self._lock.release()
        return solve(accumulator.covariance(workers), method, accumulator.options, workers)

    def save(self, path: storage.PathLike) -> None:
        """Write a checkpoint atomically: a versioned NPZ file, with no pickle inside."""
        checkpoint.save(path, self._accumulator.options, self._settled())

    @classmethod
    def load(cls, path: storage.PathLike, *, workers: int | None = None) -> Estimator:
        """Return a checkpoint's estimator, whose record goes on from sample `samples`."""
        options, state, _ = checkpoint.load(path)
        estimator = cls(**vars(options), workers=workers)
        estimator._accumulator.restore(state)
        return estimator

    def _settled(self) -> StreamState:
        with self._lock:
            return self._accumulator.settle(thread_count(self._workers))

    def __getstate__(self) -> dict[str, Any]:
        header, arrays = checkpoint.encode(self._accumulator.options, self._settled())
        return {"header": header, "arrays": arrays, "workers": self._workers}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(
            Accumulator(*checkpoint.decode(state["header"], state["arrays"])), state["workers"]
        )


_LIVE: weakref.WeakSet[Estimator] = weakref.WeakSet()


def _renew_locks() -> None:
    """A lock that another thread held during fork() would never be released in the child."""
    for estimator in _LIVE:
        estimator._lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_locks)
