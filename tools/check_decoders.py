#!/usr/bin/env python3
"""Count the messages that other people's decoders read from `extract` and `survey --record`.

    tools/check_decoders.py --sensors FOLDER/*.cu8 --adsb modes1_2M.cu8

The sensor recordings are at 250 kS/s, and the ADS-B one is at 2 MS/s. All are cu8.
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

import multicoset as mc

SENSOR_RATE, ADSB_RATE, DUMP1090_RATE = 250e3, 2e6, 2.4e6
WIDENING, ADSB_CENTRE, NEIGHBOUR_CENTRE, NEIGHBOUR_GAIN = 32, 0.2, 0.26, 100
COMMAND = [sys.executable, "-m", "multicoset"]


def run(*command: object, piped: bytes | None = None) -> bytes:
    words = [str(word) for word in command]
    done = subprocess.run(words, input=piped, capture_output=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr.decode()}")
    return done.stdout


def require(program: str, package: str) -> None:
    if not shutil.which(program):
        sys.exit(f"{program} is not installed; on Debian, run: sudo apt install {package}")


def sensor_messages(samples: bytes) -> Counter[str]:
    lines = run("rtl_433", "-s", "250k", "-F", "json", "-r", "cu8:-", piped=samples).splitlines()
    return Counter(str({**json.loads(line), "time": None}) for line in lines)


def aircraft_messages(samples: bytes) -> Counter[bytes]:
    return Counter(run("dump1090-mutability", "--ifile", "-", "--raw", piped=samples).split())


def extracted(path: Path, rate: float, *options: object) -> bytes:
    output = ("--output-rate", rate, "--output-type", "cu8", "-o", "-")
    return run(*COMMAND, "extract", path, *options, *output)


def recorded_messages(path: Path) -> Counter[str]:
    """Return the messages in all the recordings of single transmissions."""
    with tempfile.TemporaryDirectory() as folder:
        output = ("--record", folder, "--output-rate", SENSOR_RATE, "--output-type", "cu8")
        run(*COMMAND, "survey", path, "--rate", SENSOR_RATE, *output)
        files = Path(folder).glob("*.sigmf-data")
        return sum((sensor_messages(file.read_bytes()) for file in files), Counter())


def emitter_messages(path: Path) -> Counter[str]:
    """Return the messages in the strongest emitter."""
    powers = [emitter.power for emitter in mc.read(path, fs=SENSOR_RATE).survey().emitters]
    if not powers:
        return Counter()
    options = ("--rate", SENSOR_RATE, "--emitter", np.argmax(powers) + 1)
    return sensor_messages(extracted(path, SENSOR_RATE, *options))


def check_sensors(paths: list[Path]) -> None:
    known = [sensor_messages(path.read_bytes()) for path in paths]
    ways = {"extract --emitter": emitter_messages, "survey --record": recorded_messages}
    totals = []
    for name, messages in ways.items():
        read = [(messages(path) & own).total() for path, own in zip(paths, known, strict=True)]
        for path, count, own in zip(paths, read, known, strict=True):
            report(path.name, count, own.total())
        report(f"rtl_433 on {name}, all sensors", sum(read), sum(map(Counter.total, known)))
        totals.append(sum(read))
    if totals[1] < totals[0]:
        sys.exit("the recordings of single transmissions lose messages")


def band_noise(count: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Return noise of power 1, in a share of the band around 0 Hz."""
    narrow = signal.resample(rng.normal(size=(round(count * share), 2)) @ [1, 1j], count)
    return narrow / narrow.std()


def check_adsb(path: Path) -> Iterator[tuple[str, int, int]]:
    x = (np.fromfile(path, np.uint8) - 127.5).view(complex)
    levels = signal.resample(x, round(len(x) * DUMP1090_RATE / ADSB_RATE)).view(float)
    known = aircraft_messages((levels + 127.5).round().clip(0, 255).astype(np.uint8).tobytes())

    rng, count, fs = np.random.default_rng(0), len(x) * WIDENING, ADSB_RATE * WIDENING
    turns = 2j * np.pi * np.arange(count)
    wide = signal.resample(x, count) * np.exp(ADSB_CENTRE * turns)
    neighbour = band_noise(count, 1 / WIDENING, rng) * np.exp(NEIGHBOUR_CENTRE * turns)
    wide += np.sqrt(NEIGHBOUR_GAIN * x.var()) * neighbour
    # The median power of Gaussian noise is ln 2 of its mean, and the messages are brief.
    floor = np.median(abs(x) ** 2) / np.log(2)
    spectrum = np.fft.fft(band_noise(count, 1, rng))
    spectrum[abs(np.fft.fftfreq(count) - ADSB_CENTRE) < 0.5 / WIDENING] = 0
    others = np.sqrt(floor * WIDENING) * np.fft.ifft(spectrum)

    pattern = mc.design_pattern(64, channels=16)
    band = f"{ADSB_CENTRE * fs - ADSB_RATE / 2:.0f}:{ADSB_CENTRE * fs + ADSB_RATE / 2:.0f}"
    with tempfile.TemporaryDirectory() as folder:
        samples, stored = Path(folder, "samples.npy"), Path(folder, "pattern.json")
        pattern.save(stored)
        for name, scene in ("no noise added", wide), ("its floor over the band", wide + others):
            np.save(samples, mc.sample(scene.astype(np.complex64), pattern))
            output = extracted(
                samples, DUMP1090_RATE, "--pattern", stored, "--rate", fs, "--band", band
            )
            yield name, (aircraft_messages(output) & known).total(), known.total()


def report(name: str, read: int, known: int) -> None:
    print(f"{name:44} {read:4} of {known:4}" + (f" {read / known:5.0%}" if known else ""))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--sensors", nargs="+", type=Path, default=[], metavar="FILE")
    parser.add_argument("--adsb", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    if not (arguments.sensors or arguments.adsb):
        parser.error("give --sensors, --adsb or both")
    if arguments.sensors:
        require("rtl_433", "rtl-433")
        check_sensors(arguments.sensors)
    if arguments.adsb:
        require("dump1090-mutability", "dump1090-mutability")
        for name, read, known in check_adsb(arguments.adsb):
            report(f"dump1090, {name}", read, known)


if __name__ == "__main__":
    main()
