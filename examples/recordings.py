"""Measure every solver in decibels on public full-rate recordings, and draw the results.

python examples/recordings.py RECORDINGS [FOLDER]

docs/accuracy.md says where the recordings come from.
"""

import json
import re
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.signal

import multicoset as mc

# Each recording's rate, which most of the files do not give.
NAMES = {
    "gnss_L1_24M_if6M.ri8": 24e6,
    "adsb_modes1_2M.cu8": 2e6,
    "mavic_air_2.sigmf-meta": 50e6,
    "nbiot_uplink_640k.cs16": 640e3,
    "vlf_saq.wav": 48e3,
    "hf_jt9_jt65_12k.wav": 12e3,
    "cell_1852.5M_19.2M.cs8": 19.2e6,
    "scope_can_250M.rf32": 250e6,
}
PATTERNS = [mc.design_pattern(64, channels=16), mc.design_pattern(64)]
SPARSE = {"sparsity": 16}
SOLVERS = {
    "nnls": {},
    "ls": {},
    "l1": {},
    "cosamp": SPARSE,
    "iht": SPARSE,
    "ml": {},
    "adaptive": {},
}
ZOOM = 8


def welch(x, frequencies):
    density = scipy.signal.welch(x, nperseg=frequencies, detrend=False, return_onesided=False)[1]
    return np.fft.fftshift(density) / frequencies


def decibels(power):
    return 10 * np.log10(np.maximum(power, 1e-300))


def error(power, reference):
    return np.minimum(np.abs(decibels(power / reference)), 30).mean()


def estimate(x, pattern, solver="adaptive", zoom=ZOOM, **options):
    return mc.estimate(
        x, pattern, solver=solver, zoom=zoom, full_rate=True, **SOLVERS[solver], **options
    )


def print_table(title, rows, columns, measure, digits=1):
    """Each cell has the figure for 16 channels, and then for 9."""
    values = np.array(
        [[[measure(x, c, p) for p in PATTERNS] for c in columns] for x in rows.values()]
    )
    print(f"\n| {title} | {' | '.join(map(str, columns))} |\n{'|---' * (len(columns) + 1)}|")
    for name, row in [*zip(rows, values, strict=True), ("mean", values.mean(axis=0))]:
        cells = (" / ".join(f"{value:.{digits}f}" for value in cell) for cell in row)
        print(f"| {name.partition('.s')[0]} | {' | '.join(cells)} |")


def solver_error(x, solver, pattern):
    return error(estimate(x, pattern, solver).power, welch(x, 64 * ZOOM))


def zoom_error(x, case, pattern):
    solver, zoom = case
    reference = mc.signals.subband_power(x, 64) if zoom == 1 else welch(x, 64 * zoom)
    return error(estimate(x, pattern, solver, zoom).power, reference)


def percentage(x, case, pattern):
    solver, what = case
    spectrum, reference = estimate(x, pattern, solver), welch(x, 64 * ZOOM)
    low, high = spectrum.interval()
    shares = {
        "covered": np.mean((low <= reference) & (reference <= high)),
        "over the bound": np.mean(reference > high),
        "total power against ml": spectrum.power.sum() / estimate(x, pattern, "ml").power.sum() - 1,
    }
    return 100 * shares[what]


def others(folder):
    """Return the folder's other recordings, on which nothing in the adaptive solver was tuned."""
    suffixes = (".cu8", ".cs8", ".cs16", ".cf32", ".wav", ".sigmf-meta")
    return {
        path.name: mc.read(path, stream=0 if "logo" in path.name else None).load()[0]
        for path in sorted(Path(folder).rglob("*"))
        if path.suffix in suffixes and path.name not in NAMES
    }


def draw_all(signals, path):
    figure, axes = plt.subplots(len(signals), 2, figsize=(18, 21), layout="constrained")
    for row, (name, x) in zip(axes, signals.items(), strict=True):
        for ax, pattern in zip(row, PATTERNS, strict=True):
            spectrum = estimate(x, pattern, fs=NAMES[name])
            spectrum.plot(ax, holes=False, title=f"{name}, {pattern.channels} of 64 channels")
            places = np.interp(
                spectrum.frequencies, [-spectrum.fs / 2, spectrum.fs / 2], ax.get_xlim()
            )
            ax.plot(places, decibels(welch(x, 64 * ZOOM) / spectrum.resolution), "k", lw=0.6)
    figure.savefig(path, dpi=90)


def draw_drone(x, path):
    figure, axes = plt.subplots(2, figsize=(9, 5.2), sharex=True, sharey=True, layout="constrained")
    titles = {"nnls": 'The paper\'s method, solver="nnls"', "adaptive": 'solver="adaptive"'}
    reference = welch(x, 64 * ZOOM)
    for ax, (solver, title), colour in zip(axes, titles.items(), ("C3", "C0"), strict=True):
        s = estimate(x, PATTERNS[0], solver, fs=50e6, center_frequency=2457.5e6)
        truth = decibels(reference / s.resolution)
        ax.plot(s.frequencies / 1e6, truth, "0.7", lw=3, label="Welch, from every sample")
        ax.plot(s.frequencies / 1e6, decibels(s.density), colour, lw=0.9, label="from 16 of 64")
        ax.set_title(f"{title}: mean error {error(s.power, reference):.1f} dB", loc="left")
        ax.set(ylim=(truth.min() - 5, truth.max() + 4), ylabel="Density (dB/Hz)")
        ax.legend(loc="upper right", fontsize="small")
    ax.set(xlim=(2432.5, 2482.5), xlabel="Frequency (MHz)")
    figure.savefig(path, dpi=100)


def survey_drone(path, picture):
    """Compare the two strongest emitters with the recording's own annotations."""
    x, known = mc.read(path).load()[0], json.loads(path.read_text())["annotations"]
    times = [
        (a["core:sample_start"], a["core:sample_start"] + a["core:sample_count"]) for a in known
    ]
    edges = [(a["core:freq_lower_edge"], a["core:freq_upper_edge"]) for a in known]
    for period in (64, 61):
        pattern = mc.design_pattern(period, channels=16)
        report = mc.survey(x, pattern, 50e6, 2457.5e6, full_rate=True)
        drones = sorted(report.emitters, key=lambda emitter: -emitter.power)[:2]
        found = np.array(sorted((*burst, e.low, e.high) for e in drones for burst in e.bursts))
        late, off = found[:, :2] - np.array(times) / 50e6, found[:, 2:] - edges
        print(f"Survey at L = {period}: times within {1e3 * np.abs(late).max():.3f} ms,", end=" ")
        print(f"edges within {np.abs(off).max() / 1e6:.2f} MHz")
    report.plot(title=path.name).savefig(picture, dpi=80)


def in_pieces(x, route, pattern):
    """Return the error of a record that is cut in five, against its one-shot estimate."""
    y, total = mc.sample(np.tile(x, 1 + (1 << 22) // len(x)), pattern), None
    for piece in np.array_split(y, 5, axis=-1):
        if total is None or route == "merged":
            new = mc.Estimator(pattern, zoom=ZOOM, bursts=True).update(piece)
            total = new if total is None else total.merge(new)
        else:
            total.update(piece)
    one_shot = mc.estimate(y, pattern, solver="adaptive", zoom=ZOOM)
    return error(total.spectrum("adaptive").power, one_shot.power)


def main():
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[2] if len(sys.argv) > 2 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", mc.RecordingWarning)  # a few ADS-B bursts clip
    signals = {name: mc.read(Path(sys.argv[1]) / name).load()[0] for name in NAMES}
    draw_all(signals, folder / "recordings.png")
    draw_drone(signals["mavic_air_2.sigmf-meta"], folder / "drone.png")
    survey_drone(Path(sys.argv[1]) / "mavic_air_2.sigmf-meta", folder / "survey.png")
    print_table("Against one shot, in dB", signals, ["streamed", "merged"], in_pieces)
    print_table("Error in dB", signals, SOLVERS, solver_error)
    rest = others(sys.argv[1])
    sensors = {name: rest.pop(name) for name in list(rest) if re.search("sensor|433", name)}
    for title, group in (("Other recordings", rest), ("Sensors", sensors)):
        if group:
            print_table(title, group, ["adaptive", "ml", "nnls"], solver_error)
    cases = [(solver, zoom) for zoom in (1, 64) for solver in ("ml", "adaptive")]
    print_table("Error in dB at other zooms", signals, cases, zoom_error)
    cases = [
        (s, what) for what in ("covered", "over the bound") for s in ("nnls", "ml", "adaptive")
    ]
    print_table("Per cent", signals, [*cases, ("adaptive", "total power against ml")], percentage)


if __name__ == "__main__":
    main()
