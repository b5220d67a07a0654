#!/usr/bin/env python3
"""Leave a monitor running on a simulated receiver, and compare its events with the truth.

    tools/soak.py [SECONDS]

The signal is cu8 at 2.4 MS/s, and goes down a pipe as fast as the survey takes it. Its gain rises
by 6 dB halfway. The survey logs, records and serves its page, which a browser visits twice. It
needs Linux, and what check_page.py does.
"""

from __future__ import annotations

import argparse
import json
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from check_page import chromium, served

RATE, TUNING = 2_400_000, 433.92e6
NOISE_COUNTS, GAIN_STEP = 3.0, 2.0
# Each channel's centre and width in hertz, SNR in decibels, and shortest and longest burst in
# seconds. In any second, each sends once or not at all.
CHANNELS = [
    (-800e3, 12.5e3, 25, 0.1, 0.6),
    (-310e3, 50e3, 20, 0.01, 0.05),
    (420e3, 25e3, 18, 0.03, 0.1),
    (850e3, 200e3, 18, 0.004, 0.01),
]
CARRIER_HERTZ, CARRIER_COUNTS = 100_003, 2.0
STAGES, VISITED_STAGES = 10, (2, 7)
# A run fails with a larger share of wrong events, or with more growth in the last four stages.
MOST_WRONG, MOST_GROWTH = 0.01, 0.1
SETTLED_SECONDS = 600  # A shorter run is still filling the survey's buffers.

Box = tuple[float, float, float, float]  # start, stop, low and high


def seconds_of_signal(count: int, truth: list[Box]) -> Iterator[bytes]:
    """Yield a second at a time, and add its transmissions to `truth`."""
    rng = np.random.default_rng()
    turns = 2j * np.pi * CARRIER_HERTZ / RATE * np.arange(RATE)
    carrier = (CARRIER_COUNTS * np.exp(turns)).astype(np.complex64)
    for second in range(count):
        x = NOISE_COUNTS * rng.standard_normal(2 * RATE, np.float32).view(np.complex64) + carrier
        for centre, width, snr, shortest, longest in CHANNELS:
            if rng.random() < 0.5:
                continue
            length = round(rng.uniform(shortest, longest) * 1000) * RATE // 1000
            start = rng.integers(RATE // 10, RATE - length - RATE // 10)
            inside = abs(np.fft.fftfreq(length, 1 / RATE) - centre) < width / 2
            spectrum = np.zeros(length, complex)
            spectrum[inside] = rng.standard_normal(2 * inside.sum()).view(complex)
            x[start : start + length] += (
                NOISE_COUNTS * 10 ** (snr / 20) * np.fft.ifft(spectrum, norm="ortho")
            )
            times = second + start / RATE, second + (start + length) / RATE
            truth.append((*times, TUNING + centre - width / 2, TUNING + centre + width / 2))
        levels = x.view(np.float32) * (GAIN_STEP if second >= count // 2 else 1) + 128.5
        yield levels.clip(0, 255).astype(np.uint8).tobytes()


def megabytes(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) * 1024 / 1e6


def run(seconds: int, folder: Path, truth: list[Box]) -> list[float]:
    """Return the survey's most memory in each stage."""
    flags = ["--datatype", "cu8", "--rate", RATE, "--center-frequency", TUNING]
    flags += ["--events", folder / "log", "--record", folder / "bursts", "--output-type", "cu8"]
    signal, memory = seconds_of_signal(seconds, truth), []
    with chromium() as browser, served(*flags) as (survey, address):
        started = time.monotonic()
        for stage, own in enumerate(np.array_split(range(seconds), STAGES)):
            if is_visited := stage in VISITED_STAGES:
                browser.driver.get(address)
            memory.append(0.0)
            for _ in own:
                survey.stdin.write(next(signal))
                memory[-1] = max(memory[-1], megabytes(survey.pid))
            if is_visited:
                browser.expect("the browser shows the survey", browser.is_drawn)
                browser.driver.get("about:blank")
            elapsed = time.monotonic() - started
            print(
                f"{own[-1] + 1:6} s of signal in {elapsed:5.0f} s: {memory[-1]:5.0f} MB", flush=True
            )
        print(survey.communicate()[0].decode())
        if survey.returncode:
            sys.exit(f"the survey ended with status {survey.returncode}")
    return memory


def compare(events: np.ndarray, truth: list[Box], step: int) -> int:
    """Print how the events match, and return the number that are missing or should not be there."""
    is_extra, errors = np.ones(len(events), bool), []
    start, stop, low, high = events.T
    for box in truth:
        # An event matches if it shares half of what the two span, in time and in frequency.
        is_match = is_extra.copy()
        for (first, last), (begin, end) in ((start, stop), box[:2]), ((low, high), box[2:]):
            shared = np.minimum(last, end) - np.maximum(first, begin)
            is_match &= shared > (np.maximum(last, end) - np.minimum(first, begin)) / 2
        if is_match.any():
            is_extra[is_match.argmax()] = False
            errors.append(abs(events[is_match.argmax()] - box))
    at_step = is_extra & (start < step + 1) & (stop > step - 1)
    print(f"{len(errors)} of {len(truth)} transmissions have their event")
    print(f"{is_extra.sum()} other events, {at_step.sum()} of them within 1 s of the gain step")
    for name, (*times, below, above) in (
        [("median", np.median(errors, 0)), ("largest", np.max(errors, 0))] if errors else []
    ):
        print(f"{name} error of an edge: {1e3 * max(times):.2f} ms, {max(below, above):.0f} Hz")
    return len(truth) - len(errors) + int(is_extra.sum())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("seconds", nargs="?", type=int, default=3600, metavar="SECONDS")
    if (seconds := parser.parse_args().seconds) < 2 * STAGES:
        parser.error(f"give at least {2 * STAGES} seconds")
    truth: list[Box] = []
    with tempfile.TemporaryDirectory() as folder:
        memory = run(seconds, Path(folder), truth)
        lines = [json.loads(line) for line in Path(folder, "log").read_text().splitlines()]
        recorded = len(list(Path(folder, "bursts").glob("*.sigmf-meta")))
    events = [[line[name] for name in ("start_s", "stop_s", "low_hz", "high_hz")] for line in lines]
    wrong = compare(np.reshape(events, (-1, 4)), truth, seconds // 2)
    print(f"{len({line['channel'] for line in lines})} channels are named, of {len(CHANNELS)}")
    growth = max(memory[-4:]) / max(memory[:-4]) - 1
    print(f"{recorded} recordings; memory grew by {growth:.1%} in the last four stages")
    faults = {
        "the events do not match the truth": wrong > MOST_WRONG * len(truth),
        "not every event has a recording": recorded < len(events),
        "memory is not flat": seconds >= SETTLED_SECONDS and growth > MOST_GROWTH,
    }
    if any(faults.values()):
        sys.exit("failed: " + "; ".join(fault for fault, is_so in faults.items() if is_so))


if __name__ == "__main__":
    main()
