"""Calibrating from whatever signals a capture holds, and saying what they determined."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._sampler import blocks
from .._sampler.calibration import Calibration, units_of
from .._sampler.pattern import Pattern
from .._support.checks import Array
from .._support.phrases import phrase
from .._support.runtime import thread_count
from .blind_wiring import rewired
from .capture import (
    FEWEST_SAMPLES,
    CentredSamples,
    Converters,
    as_one_capture,
    dead_channel,
    require_live,
)
from .dc_offsets import dc_offsets, mean_noise
from .joint_fit import STRETCHES, Fit, JointFit
from .shrinkage import shrunk
from .signal_kind import SignalKind, classify
from .wiring import describe_wiring

# Samples of all channels together. More adds nothing that a sampler holds steady.
MOST_SAMPLES = 1 << 21
# A round's cost grows with the cube of either. At these limits a calibration takes seconds.
_LONGEST_PERIOD, _MOST_CHANNELS = 1024, 128
# A gain or skew is determined if its standard error is below the size of a typical fault.
_DETERMINED = 0.01
# With larger errors than this, a periodic signal's coherence can be mistaken for skews.
_USABLE = 0.03
# DC offsets that differ by this many times the signal's rms are themselves the signal.
_LARGEST_OFFSETS = 10
# A fit that needs a larger change has explained the signal's own coherence, or wrong offsets.
_LARGEST_GAIN_RATIO, _LARGEST_SKEW = 1.5, 0.6
# From this misfit on, the verdict blames the signal for large errors.
_POOR_FIT = 2

Obstacles: TypeAlias = tuple[str | None, str | None]


def require_supported(pattern: Pattern) -> None:
    if pattern.period > _LONGEST_PERIOD or pattern.channels > _MOST_CHANNELS:
        text = (
            "blind calibration takes periods up to {L} and up to {q} channels, got {period} and "
            "{channels}; calibrate with a test {tone}"
        )
        sizes = {"period": pattern.period, "channels": pattern.channels}
        raise ValueError(phrase(text, L=_LONGEST_PERIOD, q=_MOST_CHANNELS, **sizes))


def calibrate_blindly(
    y: ArrayLike,
    pattern: Pattern,
    previous: Calibration | None = None,
    *,
    cores: int | None = None,
    workers: int | None = None,
    strict: bool = False,
) -> Calibration:
    """Return `previous`, or an ideal sampler, with the changes that (q, N) raw samples show.

    The result equals `previous` if they show none, and its `verdict` is one line. It neither warns
    nor prints, and reads at most MOST_SAMPLES. A short block or a dead channel changes nothing, or
    raises an error if `strict`.
    """
    block = as_one_capture(y, pattern)
    converters, threads = Converters(pattern, cores), thread_count(workers)
    require_supported(pattern)
    start = previous or Calibration(pattern, dc_units=units_of(block.array))
    start._require_pattern(pattern)
    if block.length < FEWEST_SAMPLES and not strict:
        return _unchanged(start, "there are too few samples")
    blocks.require_length(block.length, FEWEST_SAMPLES, "a calibration")
    start._require_suitable(block.array)
    capture = CentredSamples.of(_excerpt(block))
    levels = capture.levels() / np.abs(start.gains)
    if (dead := dead_channel(levels)) is not None and not strict:
        return _unchanged(start, f"lane {dead} is dead, with no signal")
    require_live(levels)
    if converters.count == 1:
        return _unchanged(start, "one converter has no other to be compared with")

    scene = classify(capture.values / levels[:, None] / np.array(start.gains)[:, None])
    obstacles = _obstacles(pattern, scene, cores is not None)
    # Wiring does not drift, and a stream's channels must keep their shifts.
    if previous is None and scene is SignalKind.VARIED and not any(obstacles):
        start = rewired(capture.values, start, threads)
    joint, fit = _fit(capture, start, converters, threads, may_have_phases=not any(obstacles))
    correction, errors, findings = _small_faults(joint, fit, obstacles)
    sampler = joint.sampler(correction)

    findings = describe_wiring(sampler) + findings

    rest = (capture.means - start.dc_offsets) / capture.scale
    offsets, dc_errors = dc_offsets(rest, mean_noise(capture.values), sampler, converters)
    if np.std(offsets) > _LARGEST_OFFSETS * capture.levels().mean():
        offsets, dc_errors = 0 * offsets, dc_errors + np.inf
        findings.append("DC offsets not determined, as the signal repeats with the pattern")
    else:
        findings.append("DC offsets corrected" if offsets.any() else "DC offsets show no fault")
    changes: dict[str, Any] = {
        "gains": sampler.gains,
        "skews": sampler.skews,
        "dc_offsets": start.dc_offsets + capture.scale * offsets,
        "gain_stderr": errors[0] * np.abs(sampler.gains),
        "skew_stderr": errors[1],
        "dc_stderr": capture.scale * dc_errors,
    }
    return replace(start, verdict="; ".join(findings), **changes)


def _unchanged(start: Calibration, reason: str) -> Calibration:
    unknown = (math.inf,) * start.pattern.channels
    verdict = f"nothing determined, as {reason}"
    return replace(
        start, gain_stderr=unknown, dc_stderr=unknown, skew_stderr=unknown, verdict=verdict
    )


def _excerpt(block: blocks.Block) -> Array:
    """Return (pieces, q, N): the whole capture, or pieces from all along a long one."""
    most = MOST_SAMPLES // len(block.array)
    count, length = (1, block.length) if block.length <= most else (STRETCHES, most // STRETCHES)
    starts = np.linspace(0, block.length - length, count).astype(int).tolist()
    pieces = [block.between(start, start + length) for start in starts]
    for piece in pieces:
        piece.require_finite()
    return np.array([piece.array for piece in pieces])


def _fit(
    capture: CentredSamples,
    start: Calibration,
    converters: Converters,
    workers: int,
    may_have_phases: bool,
) -> tuple[JointFit, Fit]:
    """Phases are fitted only where they show something that gains and skews cannot explain."""
    if may_have_phases and not capture.is_real:
        joint = JointFit(capture.values, start, converters.differences(), workers, kinds=3)
        fit = joint.run()
        is_phase = np.repeat([False, False, True], converters.count - 1)
        fisher = _marginal(fit.fisher, is_phase)[np.ix_(is_phase, is_phase)]
        if fit.converged and shrunk(fisher, fisher @ fit.peak[is_phase]).any():
            return joint, fit
    joint = JointFit(capture.values, start, converters.differences(), workers, kinds=2)
    return joint, joint.run()


def _small_faults(
    joint: JointFit, fit: Fit, obstacles: Obstacles
) -> tuple[Array, list[Array], list[str]]:
    """Return the correction to make, and each kind's standard errors and finding."""

    def fisher_for(kinds: list[bool]) -> Array:
        return _marginal(fit.fisher, np.repeat(kinds, len(fit.peak) // joint.kinds))

    count, reasons = joint.kinds, [*obstacles, None][: joint.kinds]
    errors = np.split(_standard_errors(joint.basis, fisher_for([not o for o in reasons])), count)
    fisher = fisher_for([bool(stderr.max() <= _USABLE) for stderr in errors])
    correction = shrunk(fisher, fisher @ fit.peak, kinds=count)
    log_gains, skews, *_ = np.split(np.abs(joint.basis @ correction), count)
    is_large = log_gains.max() > math.log(_LARGEST_GAIN_RATIO) or skews.max() > _LARGEST_SKEW
    if is_large or not fit.converged:
        finding = "gains and skews not determined, as no small faults explain the signal"
        return 0 * correction, [stderr + np.inf for stderr in errors], [finding]
    names = ("gains", "skews", "phases")[:count]
    kinds = zip(names, np.split(correction, count), errors, reasons, strict=True)
    findings = [
        _finding(name, bool(change.any()), stderr.max(), obstacle, fit.misfit)
        for name, change, stderr, obstacle in kinds
    ]
    return correction, errors, findings


def _obstacles(pattern: Pattern, scene: SignalKind, has_cores: bool) -> Obstacles:
    """Return why the gains, and why the skews, must be left alone whatever the fit says."""
    if scene is SignalKind.LONE_TONE and not has_cores:
        return ("the signal is a lone tone",) * 2
    if scene is SignalKind.WHITE:
        return None, "the signal is nearly white"
    # The diagonal's equations are spare in any pattern, but hold only gains.
    if pattern.channels * (pattern.channels - 1) < pattern.rank:
        return None, "the pattern has no spare equations"
    return None, None


def _marginal(fisher: Array, free: Array) -> Array:
    """Return the information on the `free` parameters if the others are unknown, and 0 on those."""
    others = (fisher + np.eye(len(fisher)))[np.ix_(~free, ~free)]
    explained = fisher[:, ~free] @ np.linalg.solve(others, fisher[~free])
    return (fisher - explained) * np.outer(free, free)


def _standard_errors(basis: Array, fisher: Array) -> Array:
    """An error of a whole Nyquist period, or of a gain's own size, counts as infinite."""
    covariance = np.linalg.inv(fisher + 1e-4 * np.eye(len(fisher)))
    errors = np.sqrt(np.abs((basis @ covariance * basis).sum(axis=1)))
    return np.where(errors < 1, errors, np.inf)


def _finding(name: str, changed: bool, error: float, obstacle: str | None, misfit: float) -> str:
    if obstacle is None and error <= _DETERMINED:
        return f"{name} {'corrected' if changed else 'show no fault'} (±{error:.1g})"
    if changed:
        return f"{name} corrected in part (±{error:.1g})"
    weak = "the signals are too weak, wide or brief"
    cause = obstacle or ("the signal fits the model poorly" if misfit > _POOR_FIT else weak)
    return f"{name} not determined, as {cause}"
