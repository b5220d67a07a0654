"""Redraw the paper's figures, and print our errors beside its own.

python examples/paper.py [FOLDER]
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import multicoset as mc
from multicoset import signals
from multicoset.signals import normalised_squared_error

FS = 2e9
RULER = mc.Pattern(128, [1, 3, 4, 11, 17, 22, 26])


def random_full_rank(period, channels):
    drawn = (mc.random_pattern(period, channels, seed=seed) for seed in range(10_000))
    return next(pattern for pattern in drawn if pattern.is_full_rank)


def random_pattern_quality(period, channels, trials):
    """Return the share of random patterns with full rank, and their mean condition number."""
    drawn = [mc.random_pattern(period, channels, seed=seed) for seed in range(trials)]
    conditions = [pattern.condition_number for pattern in drawn if pattern.is_full_rank]
    return len(conditions) / trials, np.mean(conditions) if conditions else np.nan


def ma_error(pattern, samples, trials):
    """Return the mean normalised squared error of least squares on the MA scene."""
    scene = signals.ma_with_lines()
    y = np.array([scene.sample(pattern, samples, seed) for seed in range(trials)])
    power = mc.estimate(y, pattern, solver="ls").power
    return normalised_squared_error(power, scene.subband_power(pattern.period)).mean()


def two_band_errors(cases, samples, trials):
    """Return each (pattern, solver)'s errors against the full-rate signal, over band positions."""
    errors = np.empty((len(cases), trials))
    for seed in range(trials):
        x = signals.two_bands(seed=seed).full_rate(128 * samples, seed)
        reference = signals.subband_power(x, 128)
        for i, (pattern, solver) in enumerate(cases):
            power = mc.estimate(x, pattern, full_rate=True, solver=solver).power
            errors[i, seed] = normalised_squared_error(power, reference)
    return errors


def overlay(ax, spectrum, reference, title, unit=1e6):
    """Draw the positive frequencies, as the paper does."""
    half = slice(len(reference) // 2, None)
    frequencies, width = spectrum.frequencies[half] / unit, spectrum.resolution / unit
    ax.bar(frequencies, spectrum.power[half], width, alpha=0.6, label="estimate")
    ax.step(frequencies, reference[half], "k", where="mid", lw=1, label="reference")
    error = normalised_squared_error(spectrum.power, reference)
    ax.set(title=f"{title}\nerror {error:.2g}", ylabel="Subband power")
    ax.set_xlabel("Frequency (MHz)" if unit == 1e6 else "Frequency (cycles per sample)")


def draw_random_patterns():
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    for period in (64, 128, 256, 512):
        channels = np.unique(np.geomspace(np.sqrt(period) + 1, 5 * np.sqrt(period), 16).astype(int))
        share, condition = np.transpose([random_pattern_quality(period, q, 200) for q in channels])
        ratio = period / (channels * (channels - 1) + 1)
        left.semilogx(ratio, share, ".-", label=f"L = {period}")
        right.semilogx(ratio, condition, ".-")
        designed = mc.design_pattern(period)
        ratio = period / (designed.channels * (designed.channels - 1) + 1)
        left.plot(ratio, 1, "k*", label="design_pattern(L)" if period == 512 else None)
        right.plot(ratio, designed.condition_number, "k*")
    left.set(xlabel="L / (q(q−1)+1)", ylabel="Share of random patterns with full rank")
    right.set(xlabel="L / (q(q−1)+1)", ylabel="Mean condition number at full rank")
    left.legend()
    return figure


def draw_trade_offs():
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    periods = np.arange(40, 513)

    def fewest(equations):
        return np.ceil((1 + np.sqrt(4 * equations - 3)) / 2)

    dense, fixed = fewest(periods), fewest(np.full(len(periods), 33))
    designed = np.array([mc.design_pattern(int(period), budget=0).channels for period in periods])
    resolution = FS / periods / 1e6
    panels = [
        (periods, 1, fewest(periods / 4 + 1), "Period L", "Channels q", "s = L/8"),
        (periods, 1, fixed, "Period L", "Channels q", "s = 16"),
        (resolution, 1, fixed, "Resolution (MHz)", "Channels q", "s = 16"),
        (resolution, resolution, fixed, "Resolution (MHz)", "Sampling rate (MS/s)", "s = 16"),
    ]
    for ax, (x, scale, sparse, xlabel, ylabel, title) in zip(axes.flat, panels, strict=True):
        top = 1.15 * np.max(designed * scale)
        ax.fill_between(x, dense * scale, top, color="0.88", label="enough equations for any")
        ax.fill_between(x, sparse * scale, dense * scale, color="0.6", label="for s-sparse")
        ax.plot(x, designed * scale, lw=1, label="design_pattern(L)")
        ax.set(xlabel=xlabel, ylabel=ylabel, title=title, ylim=(0, top), xlim=(x.min(), x.max()))
    axes[0, 0].legend(loc="upper left")
    return figure


def draw_ma_spectrum():
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    scene, pattern = signals.ma_with_lines(), random_full_rank(64, 50)
    axes[0, 0].plot(np.arange(512) / 1024, 1024 * scene.subband_power(1024)[512:], lw=1)
    axes[0, 0].set(title="True spectrum, lines cut off", ylim=(0, 45), ylabel="Density")
    axes[0, 0].set_xlabel("Frequency (cycles per sample)")
    for ax, samples in ((axes[0, 1], 50), (axes[1, 0], 10_000)):
        spectrum = mc.estimate(scene.sample(pattern, samples, 0), pattern, solver="ls")
        overlay(ax, spectrum, scene.subband_power(64), f"q = 50, L = 64, N = {samples}", unit=1)
    axes[0, 1].legend()
    lengths = np.array([50, 100, 300, 1000, 3000, 10_000])
    for channels, period in ((20, 64), (50, 64), (30, 128)):
        errors = [ma_error(random_full_rank(period, channels), n, 10) for n in lengths]
        axes[1, 1].loglog(lengths, errors, ".-", label=f"q = {channels}, L = {period}")
    axes[1, 1].loglog(lengths, 0.3 / lengths, "k:", label="1/N")
    axes[1, 1].set(xlabel="Samples per channel N", ylabel="Normalised squared error")
    axes[1, 1].legend()
    return figure


def draw_two_bands():
    figure, axes = plt.subplots(2, 3, figsize=(14, 8), layout="constrained")
    x = signals.two_bands([260e6, 710e6]).full_rate(128 * 10_000, 0)
    panels = [
        (random_full_rank(128, 20), "ls", 1000, "Least squares, random"),
        (RULER, "nnls", 1000, "NNLS, ruler"),
        (RULER, "nnls", 10_000, "NNLS, ruler"),
        (RULER, "ls", 10_000, "Minimum norm, ruler"),
        (RULER, "ml", 1000, "Likelihood, ruler"),
        (mc.design_pattern(128, channels=7), "nnls", 1000, "NNLS, designed"),
    ]
    for ax, (pattern, solver, samples, name) in zip(axes.flat, panels, strict=True):
        part = x[: 128 * samples]
        spectrum = mc.estimate(part, pattern, FS, solver=solver, full_rate=True)
        title = f"{name}: q = {pattern.channels}, N = {samples}"
        overlay(ax, spectrum, signals.subband_power(part, 128), title)
    axes[0, 0].legend()
    return figure


def draw_notches():
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    x = signals.notched().full_rate(64 * 4096, 0)
    for ax, (channels, period) in zip(axes, ((25, 64), (50, 128)), strict=True):
        spectrum = mc.estimate(x, random_full_rank(period, channels), FS, full_rate=True)
        title = f"q = {channels}, L = {period}, N = {spectrum.samples}; holes in green"
        overlay(ax, spectrum, signals.subband_power(x, period), title)
        for low, high in spectrum.holes():
            ax.axvspan(low / 1e6, high / 1e6, color="tab:green", alpha=0.25, lw=0)
        ax.set_xlim(0, 1000)
    return figure


def print_two_band_table():
    designed = mc.design_pattern(128, channels=7)
    rows = {
        "least squares, 20 random channels": (random_full_rank(128, 20), "ls"),
        "NNLS, the paper's ruler": (RULER, "nnls"),
        "minimum norm, the paper's ruler": (RULER, "ls"),
        "likelihood, the paper's ruler": (RULER, "ml"),
        "NNLS, 7 designed channels": (designed, "nnls"),
        "likelihood, 7 designed channels": (designed, "ml"),
    }
    print("Two bands: median error (10th to 90th percentile). The paper reports 0.010 for least")
    print("squares, and for NNLS 0.023 at N = 1000 and 0.013 at N = 10,000.")
    for samples, trials in ((1000, 200), (10_000, 60)):
        print(f"N = {samples}, {trials} random band positions")
        errors = two_band_errors(list(rows.values()), samples, trials)
        for name, (low, median, high) in zip(
            rows, np.percentile(errors, [10, 50, 90], 1).T, strict=True
        ):
            print(f"  {name:<36}{median:.2g} ({low:.2g} to {high:.2g})")


def main():
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    # The experiments take seven channels beyond their guarantee on purpose.
    warnings.simplefilter("ignore", mc.RankWarning)
    for draw in (
        draw_random_patterns,
        draw_trade_offs,
        draw_ma_spectrum,
        draw_two_bands,
        draw_notches,
    ):
        path = folder / (draw.__name__.removeprefix("draw_").replace("_", "-") + ".png")
        draw().savefig(path, dpi=100)
        print("wrote", path)
    print_two_band_table()


if __name__ == "__main__":
    main()
