"""Compare estimates of public full-rate recordings with their true spectra, and draw the zoom.

python examples/recordings.py RECORDINGS [FOLDER]

docs/accuracy.md says where the recordings come from.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.signal

import multicoset as mc
from multicoset.signals import normalised_squared_error, subband_power

RATES = {"gnss_L1_24M_if6M.ri8": 24e6, "gnss_L6_12M.cs8": 12e6, "adsb_modes1_2M.cu8": 2e6}
RULER = mc.Pattern(64, [1, 2, 7, 11, 24, 27, 35, 42, 54, 56])
ZOOM = 8


def main():
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[2] if len(sys.argv) > 2 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", mc.RecordingWarning)  # a few ADS-B bursts clip
    figure, axes = plt.subplots(len(RATES), figsize=(9, 8), layout="constrained")
    for ax, (name, fs) in zip(axes, RATES.items(), strict=True):
        x = mc.read(Path(sys.argv[1]) / name).load()[0]
        y = mc.sample(x, RULER)
        _, welch = scipy.signal.welch(
            x, fs, nperseg=64 * ZOOM, detrend=False, return_onesided=False
        )
        welch = np.fft.fftshift(welch)
        for solver in ("nnls", "ml"):
            coarse, fine = (mc.estimate(y, RULER, fs, solver=solver, zoom=z) for z in (1, ZOOM))
            print(
                f"{name:<22}{solver:<6}"
                f"subbands {normalised_squared_error(coarse.power, subband_power(x, 64)):.2g}, "
                f"zoom={ZOOM} {normalised_squared_error(fine.density, welch):.2g}"
            )
        fine.plot(ax, holes=False, title=f"{name}: zoom={ZOOM}, from 10 of every 64 samples")
        ax.plot(fine.frequencies / 1e6, 10 * np.log10(welch), "k", lw=0.8, label="Welch, full rate")
        ax.legend(loc="upper right", ncols=3, fontsize="small")
    figure.savefig(folder / "recordings.png", dpi=100)


if __name__ == "__main__":
    main()
