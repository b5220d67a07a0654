"""Draw what the likelihood solver sees beside strong emitters, and what NNLS does not.

python examples/dynamic_range.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import multicoset as mc
from multicoset import signals

FS, SAMPLES = 2e9, 8192
SUBBAND = FS / 64
PATTERN = mc.design_pattern(64, channels=16)
NOISE = signals.white(64)  # so that each subband holds a noise power of 1
COLOURS = {"nnls": "tab:orange", "ml": "tab:blue"}


def emitter(subband, decibels, width=0.8):
    return signals.band(subband * SUBBAND, width * SUBBAND, 10 ** (decibels / 10), fs=FS)


def detection_probability(snrs, trials, interferer_db=50):
    """Return each solver's share of detections at each SNR, at a false-alarm rate of 1e-3."""
    found = {solver: np.zeros(len(snrs)) for solver in COLOURS}
    amplitudes = 10 ** (np.asarray(snrs)[:, None, None] / 20)
    rng = np.random.default_rng(0)
    for _ in range(trials):
        background = (NOISE + emitter(10, interferer_db)).sample(PATTERN, SAMPLES, rng)
        y = background + amplitudes * emitter(-7, 0).sample(PATTERN, SAMPLES, rng)
        for solver, counts in found.items():
            spectrum = mc.estimate(y, PATTERN, FS, solver=solver)
            counts += spectrum.occupied(1e-3, noise_density=1 / SUBBAND)[:, 32 - 7]
    return {solver: counts / trials for solver, counts in found.items()}


def draw_spectra():
    scene = NOISE + emitter(10, 60) + emitter(-20, 50)
    scene += emitter(-7, 3) + emitter(2, 10) + emitter(22.5, 9, width=3.8)
    y = scene.sample(PATTERN, SAMPLES, seed=0)
    figure, axes = plt.subplots(1, 2, figsize=(10, 3), layout="constrained", sharey=True)
    names = {"nnls": 'solver="nnls": the paper\'s method', "ml": 'solver="ml": the same samples'}
    for ax, (solver, colour) in zip(axes, COLOURS.items(), strict=True):
        spectrum = mc.estimate(y, PATTERN, FS, solver=solver)
        megahertz, level = spectrum.frequencies / 1e6, 10 * np.log10(spectrum.power + 1e-2)
        ax.fill_between(
            megahertz, -10, level, step="mid", color=colour, alpha=0.7, label="estimate"
        )
        ax.plot(megahertz, 10 * np.log10(scene.subband_power(64)), "k.", ms=4, label="truth")
        ax.set(title=names[solver], xlabel="Frequency (MHz)", xlim=(-1000, 970), ylim=(-10, 65))
        ax.legend(loc="upper right")
    axes[0].set_ylabel("dB above the noise")
    return figure


def draw_detection():
    snrs = np.arange(-14, 17, 2)
    figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
    for solver, probability in detection_probability(snrs, trials=100).items():
        ax.plot(snrs, probability, ".-", color=COLOURS[solver], label=f'solver="{solver}"')
        print(f"{solver}: 90% detection at {np.interp(0.9, probability, snrs):.1f} dB")
    ax.set(xlabel="SNR in the subband (dB)", ylabel="Probability of detection")
    ax.set_title("Beside a 50 dB interferer, at a false-alarm rate of 0.001")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def main():
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    draw_spectra().savefig(folder / "dynamic-range.png", dpi=100)
    draw_detection().savefig(folder / "detection.png", dpi=100)


if __name__ == "__main__":
    main()
