"""Measure the simulated figures in docs/accuracy.md.

python examples/accuracy.py
"""

import numpy as np
import scipy.signal

import multicoset as mc
from multicoset import signals

RULER = mc.Pattern(64, [1, 2, 7, 11, 24, 27, 35, 42, 54, 56])
SIXTEEN = mc.design_pattern(64, channels=16)


def draws(scene, samples, count):
    return np.array([scene.sample(SIXTEEN, samples, seed) for seed in range(count)])


def filter_banks():
    print("Filter banks: worst spur and worst error in a tone's power")
    banks = {
        "default": mc.FilterBank(),
        "default for N < 256": mc.FilterBank.for_length(255),
        "default for N < 80": mc.FilterBank.for_length(79),
        "ordinary Kaiser window": mc.FilterBank(window=("kaiser", 9.0)),
        "plain": mc.FilterBank.plain(),
    }
    y = np.array([signals.tone(f / 64).sample(RULER, 1000, 0) for f in np.linspace(5, 6, 201)])
    for name, bank in banks.items():
        power = mc.estimate(y, RULER, solver="ls", filter_bank=bank).power
        spur = 10 * np.log10(np.abs(np.delete(power, [37, 38], axis=1)).max())
        print(f"  {name:<24}{spur:.0f} dB, {np.abs(power[:, 37:39].sum(axis=1) - 1).max():.2%}")


def dynamic_range():
    print("Relative rms error in the quiet subbands: NNLS, likelihood, Cramér–Rao bound")
    for decibels in (0, 20, 40, 60, 80):
        power = 10 ** (decibels / 10)
        scene = signals.white(64) + signals.band(10.5 / 64, 1 / 64, power)
        scene += signals.band(-20.5 / 64, 1 / 64, power)
        truth, y = scene.subband_power(64), draws(scene, 8192, 30)
        errors = [mc.estimate(y, SIXTEEN, solver=solver).power - 1 for solver in ("nnls", "ml")]
        errors.append(mc.expected_stderr(SIXTEEN, truth, 8192))
        rms = (np.sqrt(np.mean(error[..., truth < 1.001] ** 2)) for error in errors)
        print(f"  {decibels} dB: " + ", ".join(f"{value:.3g}" for value in rms))


def coverage():
    print("Coverage of 95% intervals (emitter, quiet subbands); false alarms at 0.001")
    for real in (False, True):
        scene = signals.white(64, real=real) + signals.band(10.1 / 64, 0.1 / 64, 100, real=real)
        truth = scene.subband_power(64)
        quiet = truth < 1.001
        for samples, count in ((1000, 1000), (8192, 400)):
            y = draws(scene, samples, count)
            for solver in ("ls", "ml"):
                spectrum = mc.estimate(y, SIXTEEN, 64, solver=solver)
                hits = np.abs(spectrum.power - truth) < 1.96 * spectrum.stderr
                print(
                    f"  {'real' if real else 'complex'}, N = {samples}, {solver}: "
                    f"{hits[:, 42].mean():.1%}, {hits[:, quiet].mean():.1%}, "
                    f"{spectrum.occupied(1e-3, 1.0)[:, quiet].mean():.4f}"
                )


def calibration():
    print("Worst quiet subband beside a 60 dB tone, in dB: before and after calibration")
    errors = 0.01 * np.random.default_rng(0).standard_normal((3, 16))
    faults = mc.Calibration(SIXTEEN, 1 + errors[0], 300 * errors[1], errors[2])

    def capture(frequency, seed):
        scene = signals.white(64) + signals.tone(frequency, 1e6, fs=2e9)
        return scene.sample(SIXTEEN, 8192, seed, faults=faults), scene.subband_power(64) < 2

    measured = mc.calibrate(capture(311e6, 0)[0], SIXTEEN, 2e9, tone=311.01e6)
    for frequency in (311e6, -777e6, 995e6):
        y, quiet = capture(frequency, 1)
        raw, corrected = (
            mc.estimate(y, SIXTEEN, solver="ml", calibration=c).power[quiet]
            for c in (None, measured)
        )
        worst = np.abs(10 * np.log10(corrected)).max()
        print(f"  {frequency / 1e6:g} MHz: {10 * np.log10(raw.max()):.1f}, {worst:.1f}")


def zoom():
    print("Zoom 16 against Welch, two close bands: mean and worst error of 20 records")
    for real in (False, True):
        scene = signals.white(64, real=real)
        for centre in (10, 10 + 1 / 3):
            scene += signals.band(centre / 64, 0.15 / 64, 10**1.5 * 0.15 * (1 + real), real=real)
        x = np.array([scene.full_rate(64 * 8192, seed) for seed in range(20)])
        welch = scipy.signal.welch(x, nperseg=1024, detrend=False, return_onesided=real)[1]
        errors = signals.normalised_squared_error(
            mc.psd(x, SIXTEEN, zoom=16, full_rate=True)[1], welch
        )
        print(f"  {'real' if real else 'complex'}: {errors.mean():.2g}, {errors.max():.2g}")


if __name__ == "__main__":
    for measure in (filter_banks, dynamic_range, coverage, calibration, zoom):
        measure()
