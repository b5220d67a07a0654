"""Search for difference covers that beat the constructions, and update the package's table.

    python tools/find_covers.py 2 150 --budget 200

An entry is replaced only by one with fewer offsets or a better condition number, so runs with
other seeds and larger budgets can only improve the table.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import multicoset as mc
from multicoset._design import constructions, covers
from multicoset._design.search import Search

TABLE = Path(__file__).parents[1] / "src/python/multicoset/_design/found_covers.txt"
HEADER = "# Written by tools/find_covers.py. Each line is a period, and offsets with every lag.\n"


def quality(period: int, offsets: list[int]) -> tuple[int, float]:
    return len(offsets), mc.Pattern(period, offsets).condition_number


def near_misses(period: int, channels: int) -> Iterator[list[int]]:
    """Yield constructions with this many offsets that fall just short of the period."""
    for reach in range(period // 2, period * 4 // 10, -max(1, period // 200)):
        for ruler in (constructions.wichmann_ruler(reach), *constructions.leech_rulers(reach)):
            if len(offsets := sorted({mark % period for mark in ruler})) == channels:
                yield offsets


def improve(period: int, known: list[int], search: Search) -> list[int]:
    for start in sorted(set(map(tuple, near_misses(period, len(known) - 1)))):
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
        known = covers.best_known(period, period // 2)
        found = improve(period, known, Search(period, options.seed, options.budget))
        if quality(period, found) < quality(period, known):
            record(period, found)
            print(period, quality(period, known), "->", quality(period, found), flush=True)


if __name__ == "__main__":
    main()
