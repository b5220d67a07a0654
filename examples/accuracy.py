"""Measure the simulated figures in docs/accuracy.md.

python examples/accuracy.py [MEASUREMENT ...]

Name some of the functions in MEASUREMENTS to run only those.
"""

import sys
import warnings
from functools import partial
from timeit import repeat

import numpy as np
import scipy.signal

import multicoset as mc
from multicoset import signals

RULER = mc.Pattern(64, [1, 2, 7, 11, 24, 27, 35, 42, 54, 56])
NINE = mc.design_pattern(64)
SIXTEEN = mc.design_pattern(64, channels=16)


def draws(scene, samples, count, pattern=SIXTEEN):
    return np.array([scene.sample(pattern, samples, seed) for seed in range(count)])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def welch(x, length, overlap=None):
    return scipy.signal.welch(
        x, nperseg=length, noverlap=overlap, detrend=False, return_onesided=np.isrealobj(x)
    )[1]


def batched_welch(x, length):
    """Welch's method up to a scale, as one call to the FFT, which is faster than SciPy's loop."""
    segments = np.lib.stride_tricks.sliding_window_view(x, length)[:: length // 2]
    spectra = np.fft.rfft(segments * scipy.signal.get_window("hann", length))
    return np.mean(np.abs(spectra) ** 2, axis=0)


def against_welch():
    print("Relative rms error on real white noise, L = 128 and N = 8192, over 20 records")
    pattern, rng, errors = mc.design_pattern(128), np.random.default_rng(0), {}
    for _ in range(20):
        x = rng.standard_normal(128 * 8192)
        densities = {
            f"{solver}, 13 channels": mc.psd(x, pattern, full_rate=True, solver=solver)[1]
            for solver in ("nnls", "ml")
        }
        densities["Welch, every sample"] = welch(x, 128)
        densities["Welch, the first 13/128"] = welch(x[: 13 * 8192], 128)
        densities["Welch, the first 1/128"] = welch(x[:8192], 128)
        for name, density in densities.items():
            errors.setdefault(name, []).append(density[1:-1] / 2 - 1)
    for name, error in errors.items():
        print(f"  {name:<26}{rms(error):.1%}")
    jobs = (
        partial(mc.psd, x, pattern, full_rate=True, workers=1),
        partial(batched_welch, x[:8192], 128),
    )
    ours, theirs = (1e3 * min(repeat(job, number=1, repeat=30)) for job in jobs)
    print(f"  one thread: nnls takes {ours:.2f} ms, and Welch on the first 1/128 {theirs:.2f} ms")


def tone_errors(pattern, samples, bank=None):
    """Sweep a complex tone from each subband's centre to the next; return the worst faults."""
    spur = error = 0
    positions = np.linspace(0, 1, 41)
    times = 64 * np.arange(samples) + np.array(pattern.offsets)[:, None]
    for subband in range(64):
        y = np.exp(2j * np.pi * (subband - 32 + positions[:, None, None]) / 64 * times)
        power = np.roll(mc.estimate(y, pattern, solver="ls", filter_bank=bank).power, -subband, 1)
        spur = max(spur, np.abs(power[:, 2:]).max())
        error = max(error, np.abs(power[:, :2].sum(axis=1) - 1).max())
    return f"{10 * np.log10(spur):.0f} dB, {error:.2%}"


def tones():
    print("A tone's worst spur and worst error in power: 9 channels; the ruler; 16 channels")
    for samples in (1000, 256, 255, 80, 79, 20):
        found = (tone_errors(pattern, samples) for pattern in (NINE, RULER, SIXTEEN))
        print(f"  default, N = {samples}: " + "; ".join(found))
    banks = {
        "ordinary Kaiser window": mc.FilterBank(window=("kaiser", 9.0)),
        "plain": mc.FilterBank.plain(),
    }
    for name, bank in banks.items():
        found = (tone_errors(pattern, 256, bank) for pattern in (NINE, RULER, SIXTEEN))
        print(f"  {name}, N = 256: " + "; ".join(found))


def two_emitters(decibels):
    power = 10 ** (decibels / 10)
    scene = signals.white(64) + signals.band(10.5 / 64, 1 / 64, power)
    return scene + signals.band(-20.5 / 64, 1 / 64, power)


def dynamic_range():
    print("Relative rms error in the quiet subbands: NNLS, likelihood, Cramér–Rao bound")
    for pattern in (NINE, SIXTEEN):
        for decibels in (0, 20, 40, 60, 80):
            scene = two_emitters(decibels)
            truth, y = scene.subband_power(64), draws(scene, 8192, 30, pattern)
            errors = [mc.estimate(y, pattern, solver=name).power - 1 for name in ("nnls", "ml")]
            errors.append(mc.expected_stderr(pattern, truth, 8192))
            found = ", ".join(f"{rms(error[..., truth < 1.001]):.3g}" for error in errors)
            print(f"  {pattern.channels} channels, {decibels} dB: {found}")


def total_power():
    print("The sum of the powers over the samples' mean square: least and most of 20 records")
    scenes = {"white noise": signals.white(), "two 40 dB emitters": two_emitters(40)}
    for name, scene in scenes.items():
        for samples in (100, 1000, 8192):
            y = draws(scene, samples, 20, NINE)
            mean_square, found = np.mean(np.abs(y) ** 2, axis=(1, 2)), []
            for solver in ("ls", "nnls", "ml"):
                excess = mc.estimate(y, NINE, solver=solver).power.sum(axis=1) / mean_square - 1
                found.append(f"{solver} {excess.min():+.1%} to {excess.max():+.1%}")
            print(f"  {name}, N = {samples}: " + ", ".join(found))


def noise_floor():
    print("The estimated floor over the true one, median of 10 records: NNLS, likelihood")
    rng = np.random.default_rng(0)
    noise = np.array([signals.white().sample(SIXTEEN, 8192, rng) for _ in range(10)])
    for share in (0.5, 0.8, 0.93):
        band, found = signals.band(0, share, share), []
        busy = np.array([band.sample(SIXTEEN, 8192, rng) for _ in noise])
        for decibels in (0, 10, 15, 20):
            y = noise + 10 ** (decibels / 20) * busy
            floors = (mc.estimate(y, SIXTEEN, solver=s).noise_density() for s in ("nnls", "ml"))
            found.append(f"{decibels} dB: " + ", ".join(f"{np.median(f):.2f}" for f in floors))
        print(f"  {share:.0%} occupied; " + "; ".join(found))


def precision():
    print("Relative rms error of the likelihood beside one tone: complex64, complex128")
    noise, tone = draws(signals.white(64), 8192, 5), draws(signals.tone(10.2 / 64), 8192, 5)
    for decibels in (60, 70, 80, 90, 100):
        y = noise + 10 ** (decibels / 20) * tone
        powers = (mc.estimate(y.astype(kind), SIXTEEN, solver="ml").power for kind in ("c8", "c16"))
        found = ", ".join(f"{rms(np.delete(power, 42, axis=1) - 1):.3g}" for power in powers)
        print(f"  {decibels} dB: {found}")


def fit_check():
    print("Records out of 20 in which check_fit notices one channel's gain, in white noise")
    for pattern in (NINE, SIXTEEN):
        for samples in (1000, 8192):
            records, found = draws(signals.white(), samples, 20, pattern), []
            for gain in (1, 1.05, 1.1, 1.2, 0):
                gains = np.where(np.arange(pattern.channels) == 3, gain, 1)[:, None]
                caught = sum(not mc.estimate(gains * y, pattern).check_fit() for y in records)
                found.append(f"gain {gain}: {caught}")
            print(f"  {pattern.channels} channels, N = {samples}: " + ", ".join(found))


def rank_warnings():
    ruler, rows = mc.Pattern(128, [1, 3, 4, 11, 17, 22, 26]), []
    for seed in range(500):
        x = signals.two_bands(seed=seed).full_rate(128_000, seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            spectrum = mc.estimate(x, ruler, full_rate=True)
        truth = signals.subband_power(x, 128)
        is_wrong = signals.normalised_squared_error(spectrum.power, truth) > 0.2
        rows.append((is_wrong, bool(caught), spectrum.check_fit().disagreement is not None))
    is_wrong, warned, disagrees = np.array(rows).T
    for name, kind in {"wrong": is_wrong, "good": ~is_wrong}.items():
        either = (warned | disagrees)[kind].sum()
        print(
            f"Of {kind.sum()} {name} answers: {warned[kind].sum()} warned, {either} with the check"
        )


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
        errors = signals.normalised_squared_error(
            mc.psd(x, SIXTEEN, zoom=16, full_rate=True)[1], welch(x, 1024)
        )
        print(f"  {'real' if real else 'complex'}: {errors.mean():.2g}, {errors.max():.2g}")


def zoom_with_every_sample():
    print("Zoom with all 8 of 8 offsets against Welch, on white noise: the worst frequency")
    pattern = mc.Pattern(8, range(8))
    x = np.random.default_rng(0).standard_normal((20, 8 * 8192))
    for factor in (2, 3, 4, 5, 15, 16):
        density = mc.psd(x, pattern, zoom=factor, full_rate=True)[1]
        half, same = (
            np.abs(density / welch(x, 8 * factor, overlap) - 1).max()
            for overlap in (None, 8 * (factor // 2))
        )
        print(f"  zoom {factor}: {half:.2g} with Welch's default overlap, {same:.2g} with the same")


MEASUREMENTS = (
    against_welch,
    tones,
    dynamic_range,
    precision,
    total_power,
    coverage,
    noise_floor,
    fit_check,
    rank_warnings,
    calibration,
    zoom,
    zoom_with_every_sample,
)


def main():
    by_name = {measure.__name__: measure for measure in MEASUREMENTS}
    names = sys.argv[1:] or list(by_name)
    if not set(names) <= set(by_name):
        sys.exit(f"choose from: {', '.join(by_name)}")
    for name in names:
        by_name[name]()


if __name__ == "__main__":
    main()
