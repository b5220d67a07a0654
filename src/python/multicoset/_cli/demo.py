"""Estimate a simulated scene, and compare with the full-rate spectrum. Needs no file."""

from __future__ import annotations

import argparse
import time

import numpy as np

from .. import _plots, _solvers, design_pattern, estimate, sample, signals, simd_target
from . import outputs, summary
from .terminal import print_facts

EXAMPLES = """\
examples:
  multicoset demo
  multicoset demo --solver ml --plot demo.svg
"""
_FS, _PERIOD, _SAMPLES = 2e9, 64, 16_384
_PICTURE = "multicoset-demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    dense = [name for name, kind in _solvers.SOLVERS.items() if "sparsity" not in kind.takes]
    parser.add_argument("--solver", choices=dense, default="adaptive")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the simulation")
    parser.add_argument("--plot", metavar="FILE", help=f"the picture (default: {_PICTURE})")


def run(flags: argparse.Namespace) -> None:
    outputs.check([] if flags.plot else [_PICTURE], flags.plot)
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

    try:
        ax = spectrum.plot(title=f"From {y.size / x.size:.0%} of the samples")
    except ImportError as missing:
        print_facts({"plot": f"none, since {missing}"})
        return
    level = 10 * np.log10(reference / spectrum.resolution)
    ax.plot(spectrum.frequencies / 1e9, level, "k.", ms=4, label="from all samples")
    ax.legend(loc="upper right", ncols=4, fontsize="small")
    _plots.save_figure(ax.figure, flags.plot or _PICTURE)
    print_facts({"wrote": flags.plot or _PICTURE})
