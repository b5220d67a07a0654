"""Measure the figures in docs/calibration.md, and the planner's in docs/patterns.md.

python examples/calibration.py [blind] [pull_in] [scenes] [cores] [planner]
python examples/calibration.py recordings --folder RECORDINGS

With no names, it runs all that need no recordings. docs/accuracy.md says where those come from.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.signal

import multicoset as mc
from multicoset import signals

SIXTEEN, NINE = mc.design_pattern(64, channels=16), mc.design_pattern(64)
SAMPLES = 8192


def random_faults(pattern, seed, *, gain=0.01, skew=0.01, dc=0.0, real=False, cores=None):
    """Return normal faults of these rms sizes, with gains that average 1 and skews 0."""
    draws = np.random.default_rng([1, seed]).standard_normal((4, pattern.channels))
    if cores:
        draws = draws[:, np.array(pattern.offsets) % cores]
    gains, skews = draws[:2] - draws[:2].mean(axis=1, keepdims=True)
    offsets = draws[2] if real else draws[2] + 1j * draws[3]
    return mc.Calibration(pattern, 1 + gain * gains, dc * offsets, skew * skews)


def three_emitters(seed, real=False):
    """Return unit noise in each of 64 subbands, and emitters 40, 50 and 60 dB up and one wide."""
    scene = signals.white(64, real=real)
    centres = np.random.default_rng([2, seed]).uniform(-31, 31, 3)
    for centre, power in zip(centres, (1e4, 1e5, 1e6), strict=True):
        scene += signals.band(centre / 64, 1 / 64, power, real=real)
    return scene


def worst_quiet_db(y, pattern, scene, calibration):
    """Return how far the highest subband that is not beside an emitter lies above the noise."""
    strong = scene.subband_power(pattern.period) > 1.5
    quiet = ~(strong | np.roll(strong, 1) | np.roll(strong, -1))
    power = mc.estimate(y, pattern, solver="ml", calibration=calibration).power
    return 10 * np.log10(power[quiet].max())


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def blind_trial(pattern, seed, real=False, skew=0.01, samples=SAMPLES):
    scene = three_emitters(seed, real)
    truth = random_faults(pattern, seed, skew=skew, dc=10, real=real)
    y = scene.sample(pattern, samples, seed, faults=truth)
    started = time.process_time()
    found = mc.calibrate(y, pattern, blind=True)
    seconds = time.process_time() - started
    raw, blind, true = (worst_quiet_db(y, pattern, scene, c) for c in (None, found, truth))
    errors = np.subtract(found.skews, truth.skews)
    return {
        "uncalibrated dB": raw,
        "blind dB": blind,
        "true dB": true,
        "blind - true": blind - true,
        "skew error": rms(errors),
        "error / stderr": rms(errors / found.skew_stderr),
        "CPU seconds": seconds,
    }


def blind(trials=10):
    for pattern in (SIXTEEN, NINE):
        for real in (False, True):
            rows = [blind_trial(pattern, seed, real) for seed in range(trials)]
            print(f"{pattern.channels} channels, {'real' if real else 'complex'}: median, worst")
            for name in rows[0]:
                values = [row[name] for row in rows]
                print(f"  {name:<18}{np.median(values):10.2g}{max(values):10.2g}")


def pull_in(trials=5):
    for pattern in (SIXTEEN, NINE):
        for skew in (0.1, 0.2, 0.3):
            rows = [blind_trial(pattern, seed, skew=skew) for seed in range(trials)]
            good = sum(row["blind - true"] < 0.5 for row in rows)
            harm = max(row["blind dB"] - row["uncalibrated dB"] for row in rows)
            print(
                f"{pattern.channels} channels, skews of {skew} rms: {good} of {trials} within "
                f"0.5 dB; at worst {harm:+.1f} dB from no calibration"
            )


def scenes(trials=10):
    floor = signals.white(64)
    cases = {
        "white noise": (SIXTEEN, floor),
        "a lone tone": (SIXTEEN, floor + signals.tone(10.3 / 64, 1e6)),
        "a lone band": (SIXTEEN, floor + signals.band(10.3 / 64, 1 / 64, 1e6)),
        "a band at DC": (SIXTEEN, floor + signals.band(0, 0.1 / 64, 1e4)),
        "a Singer set": (mc.design_pattern(73), three_emitters(0)),
    }
    for name, (pattern, scene) in cases.items():
        truth = random_faults(pattern, 0)
        found = mc.calibrate(scene.sample(pattern, SAMPLES, 0, faults=truth), pattern, blind=True)
        print(f"{name}: skews err by {rms(np.subtract(found.skews, truth.skews)):.1g}")
        print(f"  {found.verdict}")
    for samples in (64, 256, 1024, SAMPLES):
        changed = 0
        for pattern in (SIXTEEN, NINE):
            for seed in range(trials):
                y = three_emitters(seed, real=seed % 2).sample(pattern, samples, seed)
                changed += mc.calibrate(y, pattern, blind=True) != mc.Calibration(pattern)
        gaps = [blind_trial(SIXTEEN, seed, samples=samples)["blind - true"] for seed in range(10)]
        print(
            f"N = {samples}: {changed} of {2 * trials} good samplers changed; a faulty one ends "
            f"{np.median(gaps):.1f} dB from the true calibration, and {max(gaps):.1f} at worst"
        )


def interleaved_trial(pattern, seed, cores, length=1 << 17):
    """Calibrate four cores at 3 GS/s from 18.3 MHz, and then look at a tone of 1.1 GHz."""
    fs, samples = 3e9, length // pattern.period
    truth = random_faults(pattern, seed, dc=0.01, real=True, cores=4)
    noise = signals.white(1e-4, real=True)
    low, high = (signals.tone(f, fs=fs, real=True) for f in (18.3e6, 1.1e9))
    y = (noise + low).sample(pattern, samples, seed, faults=truth)
    found = mc.calibrate(y, pattern, fs, 18.3e6, cores=cores)
    y = (noise + high).sample(pattern, samples, seed + 1, faults=truth)
    strong = high.subband_power(pattern.period) > 0
    false = ~(strong | np.roll(strong, 1) | np.roll(strong, -1))
    spectra = (
        mc.estimate(y, pattern, solver="ml", calibration=c).power for c in (None, found, truth)
    )
    levels = [10 * np.log10(power[false].max() / power.max()) for power in spectra]
    return *levels, rms(np.subtract(found.skews, truth.skews)), rms(found.skew_stderr)


def cores(trials=20):
    print("worst false subband in dBc: none, measured, true; skew error; stated error")
    for pattern in (mc.design_pattern(16, channels=10), SIXTEEN):
        for count in (None, 4):
            rows = np.array([interleaved_trial(pattern, seed, count) for seed in range(trials)])
            levels = np.median(rows[:, :3], axis=0).round(1)
            print(
                f"{pattern.channels} of {pattern.period}, cores={count}: {levels} "
                f"{rms(rows[:, 3]):.2g} {rms(rows[:, 4]):.2g}"
            )


def through_faults(x, faults):
    """Return a recording's samples as a faulty sampler would take them, by the shift theorem."""
    pattern = faults.pattern
    x = x[: len(x) // pattern.period * pattern.period]
    lines, turns = scipy.fft.fft(x), 2j * np.pi * scipy.fft.fftfreq(len(x))
    rows = [
        gain * scipy.fft.ifft(lines * np.exp(turns * skew))[offset :: pattern.period]
        for offset, gain, skew in zip(pattern.offsets, faults.gains, faults.skews, strict=True)
    ]
    return np.real(rows) if np.isrealobj(x) else np.array(rows)


def load(path, length=1 << 19):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.RecordingWarning)  # a few bursts clip
        x = mc.read(path).load()[0, :length]
    return x.astype(np.result_type(x, float))


def error_db(x, y, pattern, calibration):
    """Return the mean |error| of "ml" against Welch's estimate, each bin counting up to 30 dB."""
    _, welch = scipy.signal.welch(
        x, nperseg=8 * pattern.period, detrend=False, return_onesided=False
    )
    density = mc.estimate(y, pattern, solver="ml", zoom=8, calibration=calibration).density
    ratio = np.clip(density / np.fft.fftshift(welch), 1e-3, 1e3)
    return float(np.abs(10 * np.log10(ratio)).mean())


def recordings(folder):
    warnings.simplefilter("ignore", mc.ConvergenceWarning)
    print("mean |error| in dB: uncalibrated, blind, true")
    for path in sorted(folder.glob("[a-z]*")):
        if path.suffix == ".sigmf-data" or path.is_dir():
            continue
        x = load(path)
        print(path.name)
        for pattern in (SIXTEEN, NINE):
            for size in (0, 0.01):
                truth = random_faults(pattern, 0, gain=size, skew=size)
                y = through_faults(x, truth)
                found = mc.calibrate(y, pattern, blind=True)
                errors = " ".join(
                    f"{error_db(x, y, pattern, c):5.2f}" for c in (None, found, truth)
                )
                ratio = rms(np.subtract(found.skews, truth.skews) / found.skew_stderr)
                print(f"  q={pattern.channels:<3}{size:<5}{errors}  {ratio:.1f} σ  {found.verdict}")
    x = load(folder / "scope_can_250M.rf32")
    print("the oscilloscope's spurs at fs/4 and fs/2, in dB above the median near them")
    for pattern in (mc.Pattern(4, range(4)), mc.design_pattern(16, channels=10), SIXTEEN):
        y = mc.sample(x, pattern)
        found = mc.calibrate(y, pattern, blind=True, cores=4)
        before, after = (interleave_spurs(y, pattern, c).round(1) for c in (None, found))
        print(f"  {pattern.channels} of {pattern.period}: {before} to {after}; {found.verdict}")


def interleave_spurs(y, pattern, calibration):
    zoom = 512 // pattern.period
    power = mc.estimate(y, pattern, solver="ml", zoom=zoom, calibration=calibration).power
    near = [np.roll(power, 16 - spur)[:33] for spur in (384, 0)]
    return np.array([10 * np.log10(part[16] / np.median(part)) for part in near])


def simulated_error(pattern, samples, occupancy, dynamic_range_db, real, seed, records):
    """Return the worst rms relative error in the floor, with four emitters placed at random."""
    period, span = pattern.period, 0.5 if real else 1.0
    width = occupancy * span / 4
    gaps = np.sort(np.random.default_rng([3, seed]).uniform(0, span - 4 * width, 4))
    scene = signals.white(period, real=real)
    for centre in gaps + width * (np.arange(4) + 0.5) + 0.5 - span:
        power = 10 ** (dynamic_range_db / 10) * period * occupancy / 4
        scene += signals.band(centre, width, power, real=real)
    # Drawn from its spectral lines, which for many records is quicker than Scene.sample.
    sizes = np.fft.ifftshift(scene.subband_power(period * samples) / (1 if real else 2)) ** 0.5
    lines = np.random.default_rng([4, seed]).standard_normal((records, 2 * len(sizes)), np.float32)
    x = scipy.fft.ifft(lines.view(np.complex64) * sizes.astype(np.float32), norm="forward")
    y = mc.sample(x.real if real else x, pattern).astype(float if real else complex)
    strong = scene.subband_power(period) > 1.5
    quiet = ~(strong | np.roll(strong, 1) | np.roll(strong, -1))
    power = mc.estimate(y, pattern, solver="ml").power
    return np.sqrt(np.mean((power[:, quiet] - 1) ** 2, axis=0)).max()


def planner(placings=3, records=60):
    print("occupancy, dB, N, real: channels, bound; simulated median and worst; with 1/5 fewer")
    for occupancy, decibels, samples, real in [
        (0.1, 20, 1024, False),
        (0.1, 50, 1024, False),
        (0.3, 50, 1024, False),
        (0.1, 50, 1024, True),
    ]:
        scene = {"occupancy": occupancy, "dynamic_range_db": decibels, "real": real}
        choice = mc.plan(64, 1, duration=samples, **scene)[0]
        fewer = mc.design_pattern(64, channels=round(0.8 * choice.pattern.channels))
        planned, short = (
            [simulated_error(p, samples, **scene, seed=s, records=records) for s in range(placings)]
            for p in (choice.pattern, fewer)
        )
        print(
            f"{occupancy} {decibels} {samples} {real}: {choice.pattern.channels}, "
            f"{choice.relative_error:.3f}; {np.median(planned):.3f} {max(planned):.3f}; "
            f"{fewer.channels} channels {np.median(short):.3g} {max(short):.3g}"
        )


def main():
    parts = {part.__name__: part for part in (blind, pull_in, scenes, cores, planner)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(parts))
    parser.add_argument("--folder", type=Path, default=Path("recordings"))
    options = parser.parse_args()
    parts["recordings"] = lambda: recordings(options.folder)
    for name in options.names:
        parts[name]()


if __name__ == "__main__":
    main()
