"""Measure the waterfall, the mean spectrum and a waveform on signals that move.

python examples/moving_signals.py [RECORDINGS [FOLDER]]

Given the folder of public recordings, it measures those too, and draws each waterfall beside the
full-rate one. docs/accuracy.md says where they come from.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.ndimage
import scipy.signal

import multicoset as mc
import scenes
from recordings import NAMES, PATTERNS, ZOOM, decibels, error, welch

FREQUENCIES, WINDOWS = 64 * ZOOM, 8


def full_rate_waterfall(x):
    """Return the mean power of every eight half-overlapping Hann windows."""
    density = scipy.signal.spectrogram(
        x.astype(complex), 1, "hann", FREQUENCIES, FREQUENCIES // 2, None, False, False
    )[2]
    rows = np.fft.fftshift(density.T, 1)[: density.shape[1] // WINDOWS * WINDOWS] / FREQUENCIES
    return rows.reshape(-1, WINDOWS, FREQUENCIES).mean(axis=1)


def waterfalls(x, pattern):
    """Return the survey, its waterfall and the full-rate one, in the same rows and unit."""
    report, truth = mc.survey(x, pattern, zoom=ZOOM, full_rate=True), full_rate_waterfall(x)
    middles = (np.arange(len(truth)) + 0.5) * WINDOWS * FREQUENCIES / 2
    rows = np.searchsorted(report.frame_edges, middles) - 1
    return report, report.waterfall[rows] * report.spectrum.resolution, truth


def errors(x, pattern):
    """Return the waterfall's error, its ghosts in per cent, and the mean spectrum's error.

    A ghost is a tile 6 dB above all nine full-rate tiles around it.
    """
    report, ours, truth = waterfalls(x, pattern)
    ghosts, heard = (
        ours > 4 * scipy.ndimage.maximum_filter(truth, 3, mode="wrap"),
        truth.any(axis=1),
    )
    mean_error = error(report.spectrum.power, welch(x, FREQUENCIES))
    return error(ours[heard], truth[heard]), 100 * ghosts.mean(), mean_error


def link_loss(scene, pattern):
    """Return what the link's SNR loses in dB, beyond the folding of the noise."""
    z, rate = mc.extract(scene.x, pattern, band=scenes.LINK, zoom=ZOOM, full_rate=True)
    clean = scene.waves["link"] * np.exp(-1j * np.pi * sum(scenes.LINK) * np.arange(scene.length))
    folded = (scenes.LINK[1] - scenes.LINK[0]) * pattern.period / pattern.channels
    return decibels(np.mean(np.abs(z - clean[:: round(1 / rate)]) ** 2) / folded)


def print_row(name, values):
    cells = (
        " / ".join(f"{v:.{digits}f}" for v in pair)
        for pair, digits in zip(np.transpose(values), (2, 3, 2, 1), strict=False)
    )
    print(f"| {name} | {' | '.join(cells)} |")


def draw(signals, path):
    figure, axes = plt.subplots(
        len(signals), 3, figsize=(15, 2.4 * len(signals)), layout="constrained"
    )
    for row, (name, x) in zip(axes, signals.items(), strict=True):
        (_, many, truth), (_, few, _) = (waterfalls(x, pattern) for pattern in PATTERNS)
        low, high = decibels(np.percentile(truth[truth > 0], [2, 99.99]))
        for ax, image, title in zip(
            row, (truth, many, few), (name, "16 of 64", "9 of 64"), strict=True
        ):
            ax.imshow(decibels(image), vmin=low, vmax=high, aspect="auto")
            ax.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, dpi=80)


def main():
    warnings.simplefilter("ignore", mc.RecordingWarning)  # a few ADS-B bursts clip
    print("| 16 / 9 channels | waterfall, dB | ghosts, % | mean spectrum, dB | link's loss, dB |")
    print("|---" * 5 + "|")
    for make in scenes.crowded, scenes.sweep, scenes.beside_hoppers:
        draws = [make(seed) for seed in range(3)]
        values = [[(*errors(s.x, p), link_loss(s, p)) for p in PATTERNS] for s in draws]
        print_row(make.__name__, np.mean(values, axis=0))
    if len(sys.argv) < 2:
        return
    signals = {name: mc.read(Path(sys.argv[1]) / name).load()[0] for name in NAMES}
    values = [[errors(x, pattern) for pattern in PATTERNS] for x in signals.values()]
    for name, row in [*zip(signals, values, strict=True), ("mean", np.mean(values, axis=0))]:
        print_row(name, row)
    folder = Path(sys.argv[2] if len(sys.argv) > 2 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    draw(signals, folder / "waterfalls.png")


if __name__ == "__main__":
    main()
