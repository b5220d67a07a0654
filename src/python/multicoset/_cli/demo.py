"""Estimate a simulated scene, and compare with the full-rate spectrum. Needs no file."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _plots, _solvers, design_pattern, estimate, sample, signals, simd_target, survey
from .._support import checks
from .._support.checks import Array
from . import outputs, summary
from .survey_table import print_survey
from .terminal import print_facts

EXAMPLES = """\
examples:
  multicoset demo
  multicoset demo --survey
  multicoset demo --solver ml --plot demo.svg
"""
_FS, _PERIOD, _SAMPLES = 2e9, 64, 16_384
_MOVING_FS, _MOVING_TUNING = 100e6, 2.45e9
_PICTURE = "multicoset-demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    dense = [name for name, kind in _solvers.SOLVERS.items() if "sparsity" not in kind.takes]
    parser.add_argument("--solver", choices=dense, default="adaptive")
    parser.add_argument("--survey", action="store_true", help="survey a band whose signals move")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the simulation")
    parser.add_argument("--plot", metavar="FILE", help=f"the picture (default: {_PICTURE})")


def run(flags: argparse.Namespace) -> None:
    outputs.check([] if flags.plot else [_PICTURE], flags.plot)
    (_survey if flags.survey else _estimate)(flags)


def _survey(flags: argparse.Namespace) -> None:
    pattern = design_pattern(61, channels=16)
    x = _moving_scene(np.random.default_rng(checks.integer("--seed", flags.seed, 0)))
    found = survey(sample(x, pattern), pattern, _MOVING_FS, _MOVING_TUNING)
    print_facts({"scene": "a hopper, a sweep, packets and a weak carrier, simulated"})
    print_survey(found, 1, None, None)
    title = f"From {pattern.average_rate():.0%} of the samples"
    _save(lambda: found.plot(title=title), flags.plot or _PICTURE)


def _moving_scene(rng: np.random.Generator) -> Array:
    length, hop, sweep, packet = 1 << 19, 1 << 13, 1 << 17, 1 << 15
    n = np.arange(length)

    def link(centre: float, width: float, snr: float) -> Array:
        return signals.band(centre, width, width * 10 ** (snr / 10)).full_rate(length, rng)

    def gate(period: int, share: float) -> Array:
        return (
            np.sin(
                np.pi / 2 * np.clip(np.minimum(n % period, share * period - n % period) / 200, 0, 1)
            )
            ** 2
        )

    channels = rng.integers(-22, -2, length // hop).repeat(hop) / 50
    hopper = link(0, 0.01, 35) * gate(hop, 0.7) * np.exp(2j * np.pi * channels * n)
    chirp = 3 * np.exp(2j * np.pi * np.cumsum(0.24 + 0.22 * (n % sweep) / sweep))
    packets = link(0.08, 0.12, 22) * np.roll(gate(3 * packet, 0.25), packet)
    steady = signals.white().full_rate(length, rng) + link(0.19, 0.01, 10)
    return (steady + hopper + chirp + packets).astype(np.complex64)


def _estimate(flags: argparse.Namespace) -> None:
    scene = (
        signals.white(1.0)
        + signals.band(-546.875e6, 156.25e6, 0.8, fs=_FS)
        + signals.band(203.125e6, 62.5e6, 0.6, fs=_FS)
        + signals.band(500e6, 93.75e6, 0.08, fs=_FS)
        + signals.tone(778e6, 0.3, fs=_FS)
    )
    pattern = design_pattern(_PERIOD)
    x = scene.full_rate(_PERIOD * _SAMPLES, flags.seed).astype(np.complex64)
    y = sample(x, pattern)
    estimate(y[:, :1000], pattern, solver=flags.solver)  # so that the time leaves out imports
    started = time.perf_counter()
    spectrum = estimate(y, pattern, _FS, solver=flags.solver)
    elapsed = time.perf_counter() - started
    reference = signals.subband_power(x, _PERIOD)
    error = signals.normalised_squared_error(spectrum.power, reference)
    print_facts(
        {
            "scene": "three bands and a tone in white noise, simulated",
            **summary.spectrum_facts(spectrum, spectrum.occupied_bands()),
            "used": f"{y.size / x.size:.1%} of the samples",
            "error": f"{error:.4f} (normalised squared error against the full-rate spectrum)",
            "time": f"{1e3 * elapsed:.1f} ms, with {simd_target()} kernels",
        }
    )

    def draw() -> Any:
        ax = spectrum.plot(title=f"From {y.size / x.size:.0%} of the samples")
        level = 10 * np.log10(reference / spectrum.resolution)
        ax.plot(spectrum.frequencies / 1e9, level, "k.", ms=4, label="from all samples")
        ax.legend(loc="upper right", ncols=4, fontsize="small")
        return ax.figure

    _save(draw, flags.plot or _PICTURE)


def _save(draw: Callable[[], Any], path: str) -> None:
    try:
        _plots.save_figure(draw(), path)
    except ImportError as missing:
        print_facts({"plot": f"none, since {missing}"})
    else:
        print_facts({"wrote": path})
