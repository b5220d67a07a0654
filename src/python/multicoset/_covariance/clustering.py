"""Sorting short frames of a record by which emitters are on.

A frame's *signature* is the covariance of its raw channels. Frames are sorted by the Gaussian
likelihood of their signatures, which notices a weak emitter beside a strong one too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._support.checks import Array

MOST_STATES = 8
# Two states differ if one has this many times the other's power in some direction. Sorting a
# steady narrowband signal by its random amplitude gives ratios of up to 8. On real recordings,
# 10 and 30 gave the same mean error to 0.02 dB, and 4 was worse.
_DISTINCT = 20
# States are merged only up to that ratio of 8, since a little of another emitter spoils a state.
_ALIKE = 8
# Halves that start out closer than this do not get there, and a steady signal's start near 1.5.
_HOPELESS = 2.5
# A state needs this many frames, each of at least two snapshots per channel, so that chance alone
# spreads its eigenvalues by less than a factor of 5.
_FEWEST_FRAMES = 4
# A frame is familiar if its whitened power is within this factor of its state's.
_FAMILIAR = 2.5
# Steady sums stay within this share of their state's whitened power, plus this many standard
# errors. A burst that adds less is at most a few times the floor, and needs no state of its own.
_DRIFT, _CHANCE_ERRORS = 0.1, 6
# States are learnt from this many evenly spread frames, and a few of the most unusual.
_TRAINING_FRAMES, _UNUSUAL_FRAMES = 256, 32
_ROUNDS = 4
# White power added to a signature, as a share of its own. It is above single-precision rounding.
_LOADING = 1e-6
_SILENCE = 1e-20  # a power, where the frames at hand have about 1


class _Split(NamedTuple):
    gain: float  # in log-likelihood
    halves: tuple[Array, Array]


def assign(frames: Array, centres: Array) -> tuple[Array, Array]:
    """Return the likeliest centre for each frame, and the frame's power once whitened by it."""
    unit = _unit(centres)
    costs, powers = _costs(frames, centres / unit, unit)
    labels = costs.argmin(axis=1)
    seen = powers[np.arange(len(frames)), labels] / frames.shape[-1]
    return labels, np.where((seen == 0) & (_power(centres)[labels] == 0), 1, seen)


def is_familiar(whitened_power: Array) -> Array:
    return (whitened_power < _FAMILIAR) & (whitened_power > 1 / _FAMILIAR)


def is_same(covariance: Array, known: Array, snapshots: float) -> bool:
    """Whether a covariance, whitened by a known one, has the power that it would have by chance."""
    power = assign(covariance[None], known[None])[1][0]
    return bool(abs(power - 1) < _DRIFT + _CHANCE_ERRORS / math.sqrt(snapshots * len(known)))


def learn(frames: Array) -> Array:
    """Return a label for each frame, splitting a state only where its halves clearly differ."""
    states = [_training_set(frames) / _unit(frames)]
    splits = [_best_split(states[0])]
    while len(states) < MOST_STATES - 1 and any(splits):
        best = max(range(len(splits)), key=lambda i: (splits[i] or (0,))[0])
        split = splits.pop(best)
        assert split is not None
        del states[best]
        states += split.halves
        splits += map(_best_split, split.halves)
    labels = assign(frames, np.array([state.mean(axis=0) for state in states]) * _unit(frames))[0]
    # A frame in which one emitter stops and another starts would bring both into a state, which
    # could then null neither. Such frames get a state of their own. They would hide in a mean that
    # they are part of, so the frames on either side of a change are left out of it.
    strays = np.zeros(len(frames), bool)
    for _ in range(2):
        changes = np.diff(labels, prepend=labels[0], append=labels[-1]) != 0
        inner = ~(changes[:-1] | changes[1:])
        members = (labels == np.unique(labels[~strays])[:, None]) & ~strays
        members &= inner | ((members & inner).sum(axis=1, keepdims=True) < _FEWEST_FRAMES)
        means = combined(members / members.sum(axis=1, keepdims=True), frames)
        labels, seen = assign(frames, means)
        strays = seen > max(_FAMILIAR, np.median(seen))
    return np.unique(np.where(strays, len(means), labels), return_inverse=True)[1]


def pair_to_merge(centres: Array, weights: Array, frame_weight: float) -> tuple[int, int] | None:
    """Return the two states that lose least by merging, if they are alike or there are too many."""
    first, second = np.triu_indices(len(centres), 1)
    if not first.size:
        return None
    centres = centres / _unit(centres)
    # Too few frames have no shape to compare, so they need only be familiar to the other state.
    lighter, heavier = np.where(weights[first] < weights[second], [first, second], [second, first])
    seen = _costs(centres, centres)[1][lighter, heavier] / centres.shape[-1]
    alike = (weights[lighter] < _FEWEST_FRAMES * frame_weight) & is_familiar(seen)
    alike |= _contrast(centres[first], centres[second]) < _ALIKE
    if not alike.any() and len(centres) <= MOST_STATES:
        return None
    totals = weights[:, None, None] * centres
    together = weights[first] + weights[second]
    mixed = (totals[first] + totals[second]) / together[:, None, None]
    own = weights * _log_determinant(centres)
    loss = together * _log_determinant(mixed) - own[first] - own[second]
    best = np.where(alike | ~alike.any(), loss, np.inf).argmin()
    return int(first[best]), int(second[best])


def combined(shares: Array, items: Array) -> Array:
    """Return the sums of items, weighted by each row of shares."""
    flat = np.ascontiguousarray(items).reshape(len(items), -1)
    return (shares.astype(float) @ flat.view(float)).view(items.dtype).reshape(-1, *items.shape[1:])


def _training_set(frames: Array) -> Array:
    if len(frames) <= _TRAINING_FRAMES + _UNUSUAL_FRAMES:
        return frames
    spread = np.linspace(0, len(frames) - 1, _TRAINING_FRAMES).astype(int)
    unit = _unit(frames)
    powers = _costs(frames, frames[spread].mean(axis=0)[None] / unit, unit)[1][:, 0]
    return frames[np.union1d(spread, np.argsort(powers)[-_UNUSUAL_FRAMES:])]


def _best_split(frames: Array) -> _Split | None:
    """Try parting the loud frames from the quiet, and parting along the largest variation."""
    if len(frames) < 2 * _FEWEST_FRAMES:
        return None
    count, channels = frames.shape[:2]
    mean = frames.mean(axis=0)
    whitener = np.linalg.inv(np.linalg.cholesky(_loaded(mean)))
    whitened = whitener @ frames @ whitener.conj().T
    levels = np.log(_power(whitened) + _LOADING)
    changes = (whitened - np.eye(channels)).reshape(count, -1).view(float)
    direction = changes[np.einsum("ij,ij->i", changes, changes).argmax()]
    for _ in range(3):  # the power method
        direction = changes @ direction @ changes
        direction /= np.linalg.norm(direction) or 1
    unsplit = _costs(frames, mean[None])[0].sum()
    found = (
        _refined(frames, side, unsplit)
        for side in (levels > levels.mean(), changes @ direction > 0)
    )
    return max(filter(None, found), key=lambda split: split.gain, default=None)


def _refined(frames: Array, side: Array, unsplit: float) -> _Split | None:
    for _ in range(_ROUNDS):
        members = np.array([~side, side], float)
        if (counts := members.sum(axis=1)).min() < _FEWEST_FRAMES:
            return None
        centres = combined(members / counts[:, None], frames)
        if _contrast(*centres) < _HOPELESS:
            return None
        costs = _costs(frames, centres)[0]
        side, before = costs[:, 1] < costs[:, 0], side
        if (side == before).all():
            break
    if min(side.sum(), (~side).sum()) < _FEWEST_FRAMES or _contrast(*centres) < _DISTINCT:
        return None
    return _Split(unsplit - costs.min(axis=1).sum(), (frames[~side], frames[side]))


def _costs(frames: Array, centres: Array, unit: float = 1.0) -> tuple[Array, Array]:
    """Return ``log det C + tr(C⁻¹F)`` and its second term, with shape (frames, centres)."""
    inverses = np.linalg.inv(_loaded(centres)).reshape(len(centres), -1) / unit
    powers = frames.reshape(len(frames), -1).view(float) @ inverses.view(float).T
    return _log_determinant(centres) + powers, powers


def _contrast(first: Array, second: Array) -> Array:
    """Return the largest ratio of two covariances' powers in any one direction."""
    whitener = np.linalg.inv(np.linalg.cholesky(_loaded(first)))
    ratios = np.linalg.eigvalsh(whitener @ _loaded(second) @ whitener.conj().swapaxes(-1, -2))
    return np.maximum(ratios[..., -1], 1 / np.maximum(ratios[..., 0], _SILENCE))


def _log_determinant(covariance: Array) -> Array:
    return np.linalg.slogdet(_loaded(covariance))[1]


def _loaded(covariance: Array) -> Array:
    loading = _LOADING * _power(covariance) * covariance.shape[-1] + _SILENCE
    return covariance + loading[..., None, None] * np.eye(covariance.shape[-1])


def _power(covariance: Array) -> Array:
    return np.einsum("...aa->...", covariance).real / covariance.shape[-1]


def _unit(covariances: Array) -> float:
    return max(float(_power(covariances).max()), 1e-280)
