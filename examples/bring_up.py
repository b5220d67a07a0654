"""Measure the figures of docs/calibration.md for a miswired sampler.

Run it as ``python examples/bring_up.py``. It takes about three minutes.
"""

import numpy as np

import multicoset as mc
from calibration import three_emitters
from faulty_board import Board

PATTERN, SAMPLES = mc.design_pattern(64, channels=16), 8192


def worst_quiet_db(board, seed, calibration, real=False):
    """Return how far the highest subband that is not beside an emitter lies above the noise."""
    scene = three_emitters(seed, real)
    y = board.sample(scene.full_rate(64 * SAMPLES, seed))
    if calibration == "blind":
        calibration = mc.calibrate(y, PATTERN, blind=True)
    strong = scene.subband_power(64) > 1.5
    quiet = ~(strong | np.roll(strong, 1) | np.roll(strong, -1))
    power = mc.estimate(y, PATTERN, solver="ml", zoom=8, calibration=calibration).power
    return 10 * np.log10(np.roll(power, 4).reshape(64, 8).sum(axis=1)[quiet].max())


def with_tones(seed, real=False, whole_samples=True, one_at_a_time=False):
    board = Board.on_its_first_day(PATTERN, seed, real, whole_samples)
    tones = mc.calibration_tones(PATTERN, real=real)
    if one_at_a_time:
        y = [board.sample_tones([f], SAMPLES, 8 * seed + i) for i, f in enumerate(tones)]
    else:
        y = board.sample_tones(tones, SAMPLES, seed, real=real)
    return board, mc.calibrate(y, PATTERN, tone=tones)


def blindly(seed, late=1, inverted=1, swaps=0, degrees=2.0, image_db=-np.inf):
    board, rng = Board.mismatched(PATTERN, seed, degrees), np.random.default_rng([6, seed])
    lanes = iter(rng.permutation(16))
    for _ in range(late):
        board.make_late(next(lanes))
    for _ in range(inverted):
        board.gains[next(lanes)] *= -1
    for _ in range(swaps):
        board.swap(next(lanes), next(lanes))
    board.images = 10 ** (image_db / 20) * np.exp(2j * np.pi * rng.random(16))
    return board, "blind"


CASES = {
    "a perfect sampler": lambda seed: (Board.ideal(PATTERN), None),
    "eight tones": with_tones,
    "eight tones, one at a time": lambda seed: with_tones(seed, one_at_a_time=True),
    "eight tones, delays of any size": lambda seed: with_tones(seed, whole_samples=False),
    "a perfect sampler, real": lambda seed: (Board.ideal(PATTERN), None),
    "eight tones, real": lambda seed: with_tones(seed, real=True),
    "blind": blindly,
    "blind, and a swapped pair": lambda seed: blindly(seed, swaps=1),
    "blind, and three swapped pairs": lambda seed: blindly(seed, swaps=3),
    "blind, four late and four inverted": lambda seed: blindly(seed, 4, 4),
    "blind, phases of 15°": lambda seed: blindly(seed, degrees=15),
    "blind, images at -60 dB": lambda seed: blindly(seed, image_db=-60),
    "blind, images at -50 dB": lambda seed: blindly(seed, image_db=-50),
    "blind, images at -30 dB": lambda seed: blindly(seed, image_db=-30),
}


def main(scenes=10):
    print(f"{'worst quiet subband, dB':<38}{'before':>8}{'median':>8}{'worst':>8}")
    for name, case in CASES.items():
        before, after = [], []
        for seed in range(scenes):
            board, calibration = case(seed)
            before.append(worst_quiet_db(board, seed, None, "real" in name))
            after.append(worst_quiet_db(board, seed, calibration, "real" in name))
        print(
            f"{name:<38}{np.median(before):8.1f}{np.median(after):8.1f}{max(after):8.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
