"""The linear model ``R = A diag(power) Aᴴ``, as the normal equations of the paper's Ψ̃.

Solvers work on a model's *unknowns*. For complex input these are the subbands' powers. For real
input each is the power of a subband and its mirror image together, so the result is exactly
symmetric. Arrays may have leading batch dimensions throughout.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .. import _core
from .._sampler import lags
from .._sampler.pattern import Pattern
from .._support.checks import Array

# Extra columns at ±fs/2 are kept unless they multiply the spectrum's noise power by more.
_EDGE_NOISE_LIMIT = 4
# Up to this size, multiplying by the DFT matrix takes less time than calling an FFT.
_SHORT_DFT_ENTRIES = 8192


class Model(ABC):
    """With G = Ψ̃ᵀΨ̃ and h = Ψ̃ᵀũ, least squares minimises ``xᵀGx/2 − hᵀx``."""

    rank: int

    def __init__(self, pattern: Pattern, is_real: bool, bands: Array, shift: float = 0.0) -> None:
        self.pattern, self.shift = pattern, shift  # band m is centred on m + shift
        self.is_real = is_real
        # Unknown j spreads its power evenly over the signed bands bands[:, j].
        self.bands = bands
        self.size = bands.shape[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return model_for, (self.pattern, self.is_real, self.shift)

    @property
    def is_determined(self) -> bool:
        return self.rank == self.size

    @cached_property
    def steering(self) -> Array:
        """A, with shape (bands per unknown, q, unknowns)."""
        return self.pattern._steering(self.bands)

    @cached_property
    def multiplicity(self) -> Array:
        """The number of subbands that each unknown fills."""
        return 1 + (np.ptp(self.bands % self.pattern.period, axis=0) > 0)

    @cached_property
    def compiled_steering(self) -> _core.Steering:
        """A, for the core's likelihood and error bars."""
        return _core.Steering(
            self.steering, self.is_real, self.multiplicity, self.rank, self.pattern._mismatch()
        )

    @cached_property
    def readout(self) -> tuple[Array, Array]:
        """The few unknowns behind each subband's power, and their shares: both (L, few)."""
        period = self.pattern.period
        cells = (self.bands + period // 2) % period * self.size + np.arange(self.size)
        cells, counts = np.unique(cells, return_counts=True)
        subbands, unknowns = np.divmod(cells, self.size)
        places = np.arange(len(cells)) - np.searchsorted(subbands, subbands)
        sources = np.zeros((period, places.max() + 1), np.int64)
        shares = np.zeros(sources.shape)
        sources[subbands, places], shares[subbands, places] = unknowns, counts / len(self.bands)
        return sources, shares

    @abstractmethod
    def right_side(self, covariance: Array) -> Array:
        """Return h."""

    @abstractmethod
    def gram_times(self, x: Array) -> Array:
        """Return G x."""

    @abstractmethod
    def gram_rows(self, unknowns: Array) -> Array:
        """Return the given rows of G."""

    def gram_block(self, unknowns: Array) -> Array:
        """Return G between the given unknowns."""
        return self.gram_rows(unknowns)[:, unknowns]

    @property
    def active_set_work(self) -> int:
        """About how many multiply-adds NNLS takes to bring in as many unknowns as it can."""
        return self.size * self.rank**2

    @abstractmethod
    def invert(self, right_side: Array) -> Array:
        """Return the solution of ``G x = h`` whose spectrum has the least norm."""

    @property
    @abstractmethod
    def compiled_gram(self) -> _core.GramMatrix:
        """G, for the core's NNLS."""

    @abstractmethod
    def covariance(self, x: Array) -> Array:
        """Return the R that the unknowns predict."""

    @abstractmethod
    def power(self, x: Array) -> Array:
        """Return the L subbands' powers, from the lowest frequency up."""

    def unknowns(self, power: Array) -> Array:
        """Return unknowns that give these subband powers, with no power beyond ±fs/2."""
        period = self.pattern.period
        subbands = (self.bands + period // 2) % period
        inside = np.abs(self.bands + self.shift) <= period / 2
        sharers = np.bincount(subbands[inside], minlength=period)
        return (power[..., subbands] * inside / sharers[subbands]).sum(axis=-2)


class CirculantModel(Model):
    """Whole offsets: G is circulant, so it is one vector and its inverse is an FFT."""

    def __init__(self, pattern: Pattern, is_real: bool) -> None:
        from scipy import fft

        period, channels = pattern.period, pattern.channels
        signed = lags.signed_bands(period)
        super().__init__(pattern, is_real, _mirrored(period // 2) if is_real else signed[None])
        self._fft = fft
        self.weights = lags.lag_weights(period, pattern.offsets)[: period // 2 + 1]
        self._covered = np.flatnonzero(self.weights)
        self.rank = len(self._covered) if is_real else pattern.rank
        self._inverse_weights = np.zeros(len(self.weights))
        self._inverse_weights[self._covered] = 1 / self.weights[self._covered]
        self._gram_column = lags.gram_entries(period, pattern.offsets, period - 1)

        # Entries of R sorted by lag, so that one reduceat adds up each lag's.
        self._lags = np.subtract.outer(pattern.offsets, pattern.offsets) % period
        order = np.argsort(self._lags, axis=None, kind="stable")
        self._entries = order[self._lags.flat[order] <= period // 2]
        self._lag_starts = np.searchsorted(self._lags.flat[self._entries], self._covered)
        self._lag_scale = np.where(self._covered == 0, 1 / channels, 0.5)

        self._unknown_of = np.abs(signed) if is_real else np.arange(period)
        self._share = 1 / self.multiplicity[self._unknown_of]
        self._fft_bins = self.bands[0] % period
        self._fft_order = np.fft.ifftshift(np.arange(period))
        self._short_dft = None
        if len(self._covered) * self.size <= _SHORT_DFT_ENTRIES:
            sides = np.where(2 * self._covered % period, 2, 1)
            dft = lags.steering(period, self._covered, -self.bands[0])
            dft *= (sides * self._lag_scale)[:, None]
            self._short_dft = dft.real.copy() if is_real else dft

    def right_side(self, covariance: Array) -> Array:
        batch = covariance.shape[:-2]
        entries = covariance.reshape((*batch, self._lags.size)).take(self._entries, axis=-1)
        sums = np.add.reduceat(entries, self._lag_starts, axis=-1)
        if self._short_dft is not None:
            return (sums @ self._short_dft).real
        by_lag = np.zeros((*batch, len(self.weights)), covariance.dtype)
        by_lag[..., self._covered] = sums * self._lag_scale
        return self._from_lags(by_lag)

    def gram_times(self, x: Array) -> Array:
        return self._from_lags(self._to_lags(self.power(x)) * self.weights)

    def gram_rows(self, unknowns: Array) -> Array:
        distances = self.bands[0, unknowns, None] - self.bands[:, None, :]
        return self._gram_column[distances % self.pattern.period].mean(axis=0)

    def gram_block(self, unknowns: Array) -> Array:
        distances = self.bands[0, unknowns, None] - self.bands[:, None, unknowns]
        return self._gram_column[distances % self.pattern.period].mean(axis=0)

    def invert(self, right_side: Array) -> Array:
        by_lag = self._to_lags(right_side.take(self._unknown_of, axis=-1)) * self._inverse_weights
        return self._from_lags(by_lag) * (self.multiplicity / self.pattern.period**2)

    @cached_property
    def compiled_gram(self) -> _core.GramMatrix:
        return _core.GramMatrix.circulant(self._gram_column, self.is_real, self.rank)

    def covariance(self, x: Array) -> Array:
        in_fft_order = self.power(x).take(self._fft_order, axis=-1)
        by_lag = self._fft.ifft(in_fft_order, norm="forward")
        return (by_lag.real if self.is_real else by_lag).take(self._lags, axis=-1)

    def power(self, x: Array) -> Array:
        return x.take(self._unknown_of, axis=-1) * self._share if self.is_real else x.copy()

    def _to_lags(self, by_subband: Array) -> Array:
        return self._fft.rfft(by_subband.take(self._fft_order, axis=-1)).conj()

    def _from_lags(self, by_lag: Array) -> Array:
        by_subband = self._fft.irfft(by_lag.conj(), self.pattern.period, norm="forward")
        return by_subband.take(self._fft_bins, axis=-1)


class DenseModel(Model):
    """Any offsets. Off the Nyquist grid, bands m and m ± L no longer share a column."""

    def __init__(self, pattern: Pattern, is_real: bool, bands: Array, shift: float = 0.0) -> None:
        super().__init__(pattern, is_real, bands, shift)
        self._gram = pattern._gram(bands)
        scale = np.sqrt(self.multiplicity)
        # G⁺ stays in factors: multiplied out, a nearly dependent pair would swamp the rest.
        self._root = scale[:, None] * _inverse_root(self._gram * np.outer(scale, scale))
        self.rank = self._root.shape[1]

    @property
    def noise_gain(self) -> float:
        return float(np.sum(self._spread(self._root.T) ** 2))

    def right_side(self, covariance: Array) -> Array:
        trace = np.trace(covariance, axis1=-2, axis2=-1).real[..., None]
        beamformed = quadratic_forms(self.steering, covariance)
        return (beamformed - trace) / 2 + trace / self.pattern.channels

    def gram_times(self, x: Array) -> Array:
        return x @ self._gram

    def gram_rows(self, unknowns: Array) -> Array:
        return self._gram[unknowns]

    def invert(self, right_side: Array) -> Array:
        return right_side @ self._root @ self._root.T

    @cached_property
    def compiled_gram(self) -> _core.GramMatrix:
        return _core.GramMatrix.dense(self._gram, self.rank)

    def covariance(self, x: Array) -> Array:
        terms = ((a * x[..., None, :]) @ a.conj().T for a in self.steering)
        total = sum(terms, np.zeros(())) / len(self.steering)
        return total.real if self.is_real else total

    def power(self, x: Array) -> Array:
        power = self._spread(x)
        if self.is_real:
            period = self.pattern.period
            power = (power + power[..., (period // 2 - lags.signed_bands(period)) % period]) / 2
        return power

    def _spread(self, x: Array) -> Array:
        sources, shares = self.readout
        terms = (x[..., source] * share for source, share in zip(sources.T, shares.T, strict=True))
        return sum(terms, np.zeros(()))


def model_for(pattern: Pattern, is_real: bool, shift: float = 0.0) -> Model:
    # A cache would take a shift that is left out and one of 0 for two models.
    return _build(pattern, is_real, shift)


@lru_cache(maxsize=16)
def _build(pattern: Pattern, is_real: bool, shift: float) -> Model:
    if pattern.is_integer:
        return CirculantModel(pattern, is_real)
    # The filters pass a little of the band just beyond ±fs/2, and one subband may
    # lie on both sides. These get columns of their own where the pattern can tell them apart.
    period = pattern.period
    reach = (period + 1) // 2
    wide_bands = _mirrored(reach) if is_real else np.arange(-reach, reach + 1)[None]
    bands = _mirrored(period // 2) if is_real else lags.band_columns(period)[: 2 - period % 2]
    if shift:
        wide_bands = np.arange(-(period // 2) - 1, period // 2 + 1)[None]
        bands = np.tile(lags.signed_bands(period), (1 + period % 2, 1))
        bands[1:, -1] -= period
    wide, narrow = (DenseModel(pattern, is_real, each, shift) for each in (wide_bands, bands))
    affordable = wide.is_determined and wide.noise_gain <= _EDGE_NOISE_LIMIT * narrow.noise_gain
    return wide if affordable or not narrow.is_determined else narrow


def quadratic_forms(vectors: Array, matrix: Array) -> Array:
    """Return ``vᴴ M v`` for each unknown, averaged over its vectors."""
    forms = ((v.conj() * (matrix @ v)).real.sum(axis=-2) for v in vectors)
    return sum(forms, np.zeros(())) / len(vectors)


def squared_products(left: Array, right: Array, is_real: bool) -> Array:
    """Return ``|uᴴv|²`` between the unknowns' vectors, averaged over each one's."""
    # A real model's second vectors are the conjugates of its first, so half the blocks repeat.
    products = [u.conj().T @ v for u in (left[:1] if is_real else left) for v in right]
    return sum((p.real**2 + p.imag**2 for p in products), np.zeros(())) / len(products)


def _inverse_root(gram: Array) -> Array:
    """Return F with FFᵀ = G⁺, and as many columns as G's rank."""
    from scipy.linalg import lapack

    # Where it proves the rank full, a triangular factor takes a tenth of the eigenvectors' time.
    factor, failed = lapack.dpotrf(gram)
    if not failed:
        root = lapack.dtrtri(factor, overwrite_c=True)[0]
        if np.linalg.norm(root) ** 2 * np.linalg.norm(gram, 1) < 1 / lags.RANK_TOLERANCE:
            return root
    values, vectors = np.linalg.eigh(gram)
    kept = values > lags.RANK_TOLERANCE * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept])


def _mirrored(highest: int) -> Array:
    return np.outer([1, -1], np.arange(highest + 1))
