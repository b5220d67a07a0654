"""Search for difference covers that beat the constructions, and update the package's table.

    python tools/find_covers.py 256 256 --budget 100

A cover is recorded only if it has fewer offsets than the package's design, so that samples stored
with the old pattern are refused and never misread.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import multicoset as mc
from multicoset._design import constructions, covers
from multicoset._design.search import Search
from multicoset._sampler.lags import lag_counts

TABLE = Path(__file__).parents[1] / "src/python/multicoset/_design/smaller_covers.txt"
HEADER = "# Written by tools/find_covers.py. Each line is a period, and offsets with every lag.\n"
BOSE_CHOWLA_STARTS = 8


def near_misses(period: int, channels: int) -> Iterator[list[int]]:
    """Yield constructions with this many offsets that fall just short of the period."""
    for reach in range(period // 2, period * 4 // 10, -max(1, period // 200)):
        for ruler in (constructions.wichmann_ruler(reach), *constructions.leech_rulers(reach)):
            if len(offsets := sorted({mark % period for mark in ruler})) == channels:
                yield offsets


def bose_chowla_starts(period: int, channels: int, search: Search) -> list[list[int]]:
    """Return the multiples and turns of nearby Bose–Chowla covers that miss fewest lags."""
    starts = []
    for near in range(period * 9 // 10, period * 11 // 10 + 1):
        cover = covers.bose_chowla_cover(near)
        for unit in constructions.units(near) if cover else ():
            marks = unit * np.array(cover)
            starts += [np.unique((marks - first) % near % period)[:channels] for first in marks]
    starts.sort(key=lambda offsets: -np.count_nonzero(lag_counts(period, offsets)))
    return [search.padded(start.tolist(), channels) for start in starts[:BOSE_CHOWLA_STARTS]]


def improve(period: int, known: list[int], search: Search) -> list[int]:
    starts = [*near_misses(period, len(known) - 1)]
    starts += bose_chowla_starts(period, len(known) - 1, search)
    for start in sorted(set(map(tuple, starts))):
        offsets, covered = search.improve(start, share=0.25)
        if covered:
            known = offsets
    fewest = search.shrink(known, period // 2)
    brief = Search(period, search.draw(2**53), search.budget / 8)
    return covers.best_conditioned(fewest, len(fewest), brief)


def record(period: int, offsets: list[int]) -> None:
    lines = {int(line.split()[0]): line for line in TABLE.read_text().splitlines(True)[1:]}
    lines[period] = " ".join(map(str, [period, *(c - offsets[0] for c in offsets)])) + "\n"
    TABLE.write_text(HEADER + "".join(lines[key] for key in sorted(lines)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--budget", type=float, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for period in range(options.first, options.last + 1):
        if constructions.singer_order(period):
            continue
        known = [int(offset) for offset in mc.design_pattern(period).offsets]
        found = improve(period, known, Search(period, options.seed, options.budget))
        if len(found) < len(known):
            record(period, found)
            print(period, len(known), "->", len(found), flush=True)


if __name__ == "__main__":
    main()
