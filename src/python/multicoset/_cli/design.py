"""Design a sampling pattern, list the best for a resolution, or explain one."""

from __future__ import annotations

import argparse

from .. import Pattern, _plots, calibration_tones, design_pattern, plan, random_pattern
from .._support import checks
from .._support.units import engineering
from . import inputs, outputs
from .terminal import hertz, say

EXAMPLES = """\
examples:
  multicoset design --rate 2e9 --resolution 5e6 --sparsity 16
  multicoset design --rate 2e9 --resolution 5e6 --choose 2 -o pattern.json
  multicoset design --rate 2e9 --resolution 20e6 --occupancy 0.1 --dynamic-range 50 --duration 1e-3
  multicoset design --period 64 --channels 16 -o pattern.json --plot pattern.png
  multicoset design --pattern pattern.json --tones 2e9
  multicoset design --period 128 --offsets 1,3,4,11,17,22,26
"""
_SCENE = "occupancy dynamic_range_db duration relative_error real"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("planner").add_argument
    add("--rate", type=hertz, metavar="HZ", help="the Nyquist rate")
    add("--resolution", type=hertz, metavar="HZ", help="list the best choices for this resolution")
    add(
        "--choose", type=int, metavar="K", help="the listed choice to explain and save (default: 1)"
    )
    add = parser.add_argument_group("a scene to plan for").add_argument
    add("--occupancy", type=float, metavar="SHARE", help="of the band that is strong, from 0 to 1")
    add(
        "--dynamic-range-db",
        "--dynamic-range",
        type=float,
        metavar="DB",
        help="how far the strong signals lie above the floor",
    )
    add("--duration", type=float, metavar="SECONDS", help="the observation time")
    add("--relative-error", type=float, metavar="E", help="allowed in any subband (default: 0.1)")
    add("--real", action="store_true", help="the signal is real")
    inputs.add_pattern_arguments(parser, "design for this period")
    add = parser.add_argument_group("constraints").add_argument
    add("--sparsity", type=int, metavar="S", help="occupied subbands to guarantee")
    add("--channels", type=int, metavar="Q", help="use this many channels")
    add("--min-spacing", type=int, metavar="G", help="least Nyquist periods between samples")
    add("--random", action="store_true", help="draw --channels offsets at random")
    add("--seed", type=int, metavar="N", help="for the search or the draw")
    add("--budget", type=float, metavar="B", help="search B times as long")
    add = parser.add_argument_group("output").add_argument
    add("--tones", type=hertz, metavar="RATE", help="list test tones for this Nyquist rate")
    add("-o", "--output", metavar="FILE", help="save the pattern, as JSON")
    add("--plot", metavar="FILE", help="a picture of the pattern and its lags")


def run(flags: argparse.Namespace) -> None:
    outputs.check([flags.output], flags.plot, [flags.pattern])
    pattern = _planned(flags) if flags.resolution is not None else _designed(flags)
    tones = flags.tones and calibration_tones(pattern, flags.tones, real=flags.real)
    writers = {
        flags.output: pattern.save,
        flags.plot: lambda path: _plots.save_figure(pattern.plot(), path),
    }
    with outputs.written_first({path: write for path, write in writers.items() if path}) as wrote:
        say(pattern.describe())
        if tones:
            say(f"{'test tones':<21}{' '.join(f'--tone={tone:.12g}' for tone in tones)}")
        for name, paths in wrote.items():
            say(f"{name:<21}{paths}")


def _refuse(flags: argparse.Namespace, names: str, reason: str) -> None:
    for name in names.split():
        value = getattr(flags, name)
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} does not go with {reason}")


def _planned(flags: argparse.Namespace) -> Pattern:
    _refuse(flags, "period offsets pattern channels min_spacing random seed budget", "--resolution")
    if flags.rate is None:
        raise ValueError("--resolution needs --rate")
    scene = {name: getattr(flags, name) for name in _SCENE.split()}
    plans = plan(flags.rate, flags.resolution, sparsity=flags.sparsity, **scene)
    chosen = checks.integer("--choose", 1 if flags.choose is None else flags.choose, 1, len(plans))
    say(f"choice  period  channels  {'resolution':>12}  {'sampling rate':>13}  recovers")
    for number, choice in enumerate(plans, 1):
        pattern = choice.pattern
        scope = (
            "any spectrum" if pattern.is_full_rank else f"{pattern.guaranteed_sparsity} subbands"
        )
        if choice.relative_error is not None:
            scope = f'the scene to {100 * choice.relative_error:.2g}% with "ml"'
        coarser = choice.resolution > flags.resolution * (1 + 1e-9)
        say(
            f"{number:>6}{pattern.period:>8}{pattern.channels:>10}"
            f"{engineering(choice.resolution, digits=4):>14}"
            f"{engineering(choice.average_rate, 'S/s', 4):>15}  {scope}"
            + ", but coarser than asked"
            * coarser
        )
    say(f"\nchoice {chosen}:")
    return plans[chosen - 1].pattern


def _designed(flags: argparse.Namespace) -> Pattern:
    scene = _SCENE.replace("real", "") if flags.tones else _SCENE
    _refuse(flags, f"choose rate {scene}", "a given period; it is for --resolution")
    if pattern := inputs.given_pattern(flags):
        _refuse(flags, "sparsity channels min_spacing random seed budget", "given offsets")
        return pattern
    if flags.period is None:
        raise ValueError("give --rate and --resolution, or --period")
    names = ("channels", "sparsity", "min_spacing", "seed", "budget")
    given = {name: value for name in names if (value := getattr(flags, name)) is not None}
    if not flags.random:
        return design_pattern(flags.period, **given)
    _refuse(flags, "sparsity budget", "--random")
    if flags.channels is None:
        raise ValueError("--random needs --channels")
    return random_pattern(flags.period, **given)
