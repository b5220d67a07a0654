"""Sweep the scale of the adaptive solver's prior, and how it falls with the number of frequencies.

python tools/tune_prior.py RECORDINGS

Each cell is the mean error in decibels over zooms 2, 8 and 32, with 16 and nine of 64 channels: on
the eight recordings that the constants are chosen by, and then on the others.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np

import multicoset as mc
from multicoset._solvers import adaptive

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))
import recordings

SCALES, EXPONENTS, ZOOMS = (0.11, 0.22, 0.44), (0.0, 0.35, 0.7), (2, 8, 32)


def measured(signals):
    """Return an estimator and the full-rate spectrum for each case, since only the solve varies."""
    cases = []
    for x, zoom in product(signals, ZOOMS):
        reference = recordings.welch(x, 64 * zoom)
        for pattern in recordings.PATTERNS:
            estimator = mc.Estimator(pattern, zoom=zoom, bursts=True).update(mc.sample(x, pattern))
            cases.append((estimator, reference))
    return cases


def mean_error(cases, scale, exponent):
    adaptive._SCALE, adaptive._SCALE_EXPONENT = scale, exponent
    adaptive.grid_for.cache_clear()
    return np.mean([recordings.error(e.spectrum("adaptive").power, truth) for e, truth in cases])


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", mc.MulticosetWarning)
    folder = Path(sys.argv[1])
    eight = measured(mc.read(folder / name).load()[0] for name in recordings.NAMES)
    others = measured(recordings.others(folder).values())
    print("scale \\ exponent", *(f"{exponent:>13}" for exponent in EXPONENTS))
    for scale in SCALES:
        cells = ([mean_error(cases, scale, e) for cases in (eight, others)] for e in EXPONENTS)
        print(f"{scale:<16}", *(f"{one:6.2f} / {other:.2f}" for one, other in cells), flush=True)


if __name__ == "__main__":
    main()
