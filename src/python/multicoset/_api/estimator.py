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
    """Estimate a spectrum from chunks of any size, in constant memory.

    The result equals that of `estimate` on the whole record, to rounding. An estimator can be
    pickled, and shared between threads: updates then take turns, and `spectrum` never waits.

    Parameters
    ----------
    pattern : Pattern
        The sampler's period and offsets.
    fs : float
        The Nyquist rate, which is L times each channel's rate.
    center_frequency : float
        Added to the frequencies.
    filter_bank : FilterBank, optional
        The delay filters, which are used without zoom.
    calibration : Calibration, optional
        The sampler's faults, to be undone.
    zoom : int
        Frequencies per subband.
    time_constant : float, optional
        For live monitoring: the age, in seconds of signal, at which samples' weight has fallen to
        1/e. By default all samples count equally.
    bursts : bool
        Also keep separate sums for up to eight sets of emitters that take turns, as `estimate`
        does for ``solver="adaptive"``. Without this, that solver sees only their average.
    workers : int, optional
        Threads, by default one for each core. The result does not depend on it.
    grid : {"centres", "edges"}
        With "edges", subband m covers ``[m, m + 1)·fs/L``, and zoom divides that evenly.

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
        """Take in the record's next samples.

        If the chunk is refused, or the call is interrupted, the estimator stays as it was.

        Parameters
        ----------
        chunk : (..., q, n) array_like
            Any number of samples. The caller may reuse the array afterwards.

        Returns
        -------
        Estimator
            This estimator, so that calls can be chained.

        Examples
        --------
        >>> estimator = mc.Estimator(mc.Pattern(7, [0, 1, 3]))
        >>> estimator.update(np.ones((3, 100))).update(np.ones((3, 50))).samples
        150
        """
        block = blocks.as_block(chunk, self.pattern)
        workers = thread_count(self._workers)
        with self._lock:
            self._accumulator.add(block, workers)
        return self

    def merge(self, other: Estimator) -> Estimator:
        """Add another estimator's record.

        The two count as separate captures, so no filter spans the join. Later updates continue
        this estimator's own record.

        Parameters
        ----------
        other : Estimator
            One with the same options. It is not changed.

        Returns
        -------
        Estimator
            This estimator.

        Examples
        --------
        >>> pattern, y = mc.Pattern(7, [0, 1, 3]), np.ones((3, 500))
        >>> mc.Estimator(pattern).update(y).merge(mc.Estimator(pattern).update(y)).samples
        1000
        """
        checks.instance("other", other, Estimator)
        if other is self:
            raise ValueError("merging an estimator with itself would count its samples twice")
        with self._lock:
            self._accumulator.merge(other._accumulator, thread_count(self._workers))
        return self

    def reset(self) -> None:
        """Forget all samples.

        Examples
        --------
        >>> estimator = mc.Estimator(mc.Pattern(7, [0, 1, 3])).update(np.ones((3, 100)))
        >>> estimator.reset()
        >>> estimator.samples
        0
        """
        with self._lock:
            self._accumulator.restore(StreamState())

    def spectrum(
        self, solver: str = "nnls", *, sparsity: int | None = None, tolerance: float | None = None
    ) -> Spectrum:
        """Return the spectrum of the samples so far.

        Parameters
        ----------
        solver : str
            As for `estimate`.
        sparsity : int, optional
            For "cosamp" and "iht": the occupied subbands, counting both sides of a real signal.
        tolerance : float, optional
            For "l1": the residual to allow, relative to ``‖ũ‖``. By default, the expected noise.

        Returns
        -------
        Spectrum
            As from `estimate`. Later updates do not change it.

        Examples
        --------
        A constant has all its power at 0 Hz:

        >>> estimator = mc.Estimator(mc.Pattern(7, [0, 1, 3])).update(np.full((3, 500), 2.0))
        >>> estimator.spectrum().power.round(1).tolist()
        [0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0]
        """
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
        """Write a checkpoint atomically.

        Parameters
        ----------
        path : str or path-like
            The file to write: a versioned NPZ file, with no pickle inside.

        Examples
        --------
        >>> mc.Estimator(mc.Pattern(7, [0, 1, 3])).update(np.ones((3, 100))).save("state.npz")
        """
        checkpoint.save(path, self._accumulator.options, self._settled())

    @classmethod
    def load(cls, path: storage.PathLike, *, workers: int | None = None) -> Estimator:
        """Resume from a checkpoint.

        Parameters
        ----------
        path : str or path-like
            A file that `save` wrote.
        workers : int, optional
            Threads, by default one for each core. The result does not depend on it.

        Returns
        -------
        Estimator
            Its record goes on from sample `samples`.

        Examples
        --------
        >>> mc.Estimator(mc.Pattern(7, [0, 1, 3])).update(np.ones((3, 100))).save("state.npz")
        >>> mc.Estimator.load("state.npz").samples
        100
        """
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
