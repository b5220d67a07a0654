"""Estimates from a record that arrives in chunks."""

from __future__ import annotations

import os
import threading
import weakref
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks, _samples, _solvers, _storage
from .._calibration import Calibration
from .._filter_bank import FilterBank
from .._patterns.pattern import Pattern
from .._runtime import thread_count
from . import checkpoint
from .analysers import analyser_for
from .evidence import Evidence
from .one_shot import measure
from .spectrum import Spectrum
from .stream import Stream


class Estimator:
    """Estimates a spectrum from chunks of any size, in constant memory.

    The result equals that of `estimate` on the whole record, to rounding. An estimator can be
    pickled, and shared between threads: updates then take turns, and `spectrum` never waits.

    Parameters
    ----------
    pattern, fs, center_frequency, filter_bank, calibration, zoom, workers
        As for `estimate`.
    time_constant : float, optional
        For live monitoring: the age, in seconds of signal, at which samples' weight has fallen to
        1/e. By default all samples count equally.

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
        workers: int | None = None,
    ) -> None:
        _checks.instance("pattern", pattern, Pattern)
        thread_count(workers)
        self._analyser = analyser_for(pattern, filter_bank, calibration, zoom)
        if time_constant is not None:
            time_constant = _checks.positive("time_constant", time_constant)
        self._options = checkpoint.Options(
            pattern,
            _checks.positive("fs", fs),
            _checks.finite("center_frequency", center_frequency),
            filter_bank,
            calibration,
            self._analyser.zoom,
            time_constant,
        )
        self._workers = workers
        self._stream = Stream()
        self._lock = threading.Lock()
        _LIVE.add(self)

    @property
    def pattern(self) -> Pattern:
        """The sampling pattern."""
        return self._options.pattern

    @property
    def fs(self) -> float:
        """The Nyquist rate."""
        return self._options.fs

    @property
    def samples(self) -> int:
        """The samples per channel taken in so far, which is where a resumed run goes on."""
        return self._stream.samples

    def update(self, chunk: ArrayLike) -> Estimator:
        """Take in the record's next samples, of shape (..., q, n), and return self.

        If the chunk is refused, or the call is interrupted, the estimator stays as it was.
        """
        array = _samples.as_block(chunk, self.pattern).array
        seconds = self._options.time_constant
        in_samples = None if seconds is None else seconds * self.fs / self.pattern.period
        workers = thread_count(self._workers)
        with self._lock:
            self._stream = self._stream.advanced(array, self._analyser, in_samples, workers)
        return self

    def merge(self, other: Estimator) -> Estimator:
        """Add another estimator's record, taken with the same options, and return self.

        The two count as separate captures, so no filter spans the join. Later updates continue
        this estimator's own record, and `other` is unchanged.
        """
        _checks.instance("other", other, Estimator)
        if other is self:
            raise ValueError("merging an estimator with itself would count its samples twice")
        self._options.require_same(other._options, "merge estimators")
        if self._options.time_constant is not None:
            raise ValueError("estimators with a time_constant have no common clock to merge by")
        with self._lock:
            self._stream = self._stream.joined(other._stream, self._analyser)
        return self

    def reset(self) -> None:
        """Forget all samples."""
        with self._lock:
            self._stream = Stream()

    def _start_new_record(self) -> None:
        """Keep the totals, but let no filter span the samples so far and the next."""
        with self._lock:
            self._stream = self._stream.interrupted()

    def spectrum(
        self, solver: str = "nnls", *, sparsity: int | None = None, tolerance: float | None = None
    ) -> Spectrum:
        """Return the spectrum so far. The parameters are those of `estimate`."""
        method = _solvers.choose(solver, sparsity, tolerance, self.pattern)
        stream, options, workers = self._stream, self._options, thread_count(self._workers)
        analyser = analyser_for(
            options.pattern, options.filter_bank, options.calibration, options.zoom, stream.samples
        )
        if stream.pending is None:
            raise ValueError("too few samples: there are none yet")
        if stream.opening is not None and analyser.bank != self._analyser.bank:
            evidence = measure(_samples.Block(stream.opening), analyser, analyser.batches, workers)
        else:
            self._analyser.require_groups(stream.samples)
            is_real = stream.pending.dtype.kind != "c"
            evidence = Evidence.from_totals(self._analyser, is_real, stream.samples, stream.totals)
        return Spectrum(evidence, method, options.fs, options.center_frequency, workers)

    def save(self, path: _storage.PathLike) -> None:
        """Write a checkpoint atomically: a versioned NPZ file, with no pickle inside."""
        checkpoint.save(path, self._options, self._stream)

    @classmethod
    def load(cls, path: _storage.PathLike, *, workers: int | None = None) -> Estimator:
        """Read a checkpoint. Updates from sample `samples` on give the uninterrupted result."""
        options, stream, _ = checkpoint.load(path)
        estimator = cls(**options._asdict(), workers=workers)
        estimator._stream = stream
        return estimator

    def __getstate__(self) -> dict[str, Any]:
        header, arrays = checkpoint.encode(self._options, self._stream)
        return {"header": header, "arrays": arrays, "workers": self._workers}

    def __setstate__(self, state: dict[str, Any]) -> None:
        options, stream = checkpoint.decode(state["header"], state["arrays"])
        Estimator.__init__(self, **options._asdict(), workers=state["workers"])
        self._stream = stream


_LIVE: weakref.WeakSet[Estimator] = weakref.WeakSet()


def _renew_locks() -> None:
    """A lock that another thread held during fork() would never be released in the child."""
    for estimator in _LIVE:
        estimator._lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_locks)
