"""The files that a survey writes. Each writer takes the findings, the level offset and a path."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from .. import Survey, _plots
from .._api.surveying import picture_of
from .._io import results, rtl_power, sigmf_output
from .._io.reader import Reader

Findings = Sequence[tuple[Reader, Survey]]  # one for each tuning
MOST_PICTURES = 16


def write_emitters(findings: Findings, offset: float | None, path: str) -> None:
    emitters = [emitter for _, found in findings for emitter in found.emitters]
    gain = _gain(offset)
    columns: dict[str, Any] = {
        "emitter": range(1, len(emitters) + 1),
        "center_hz": [e.center for e in emitters],
        "low_hz": [e.low for e in emitters],
        "high_hz": [e.high for e in emitters],
        "bandwidth_hz": [e.bandwidth for e in emitters],
        "power": [gain * e.power for e in emitters],
        "stderr": [gain * e.stderr for e in emitters],
        "power_db": [10 * np.log10(gain * e.power) for e in emitters],
        "snr_db": [e.snr for e in emitters],
        "duty_cycle": [e.duty_cycle for e in emitters],
        "kind": [e.kind for e in emitters],
        "suspect": [e.suspect or "" for e in emitters],
    }
    table = {name: np.array(values) for name, values in columns.items()}
    bursts = {"bursts_s": [emitter.bursts for emitter in emitters]}
    results.write_table(path, "survey", _facts(findings, offset), table, bursts)


def write_spectra(findings: Findings, offset: float | None, path: str) -> None:
    gain, surveys = _gain(offset), [found for _, found in findings]
    columns = {
        "frequency_hz": [s.spectrum.frequencies for s in surveys],
        "power": [gain * s.spectrum.power for s in surveys],
        "density": [gain * s.spectrum.density for s in surveys],
        "power_low": [gain * s.spectrum.interval()[0] for s in surveys],
        "power_high": [gain * s.spectrum.interval()[1] for s in surveys],
        "max_hold_power": [gain * s.max_hold.power for s in surveys],
    }
    table = {name: np.concatenate(parts) for name, parts in columns.items()}
    results.write_table(path, "survey spectrum", _facts(findings, offset), table)


def write_annotations(findings: Findings, offset: float | None, path: str) -> None:
    found, number = [], 0
    for reader, survey in findings:
        rate, records = survey.spectrum.fs / survey.spectrum.pattern.period, []
        steady = (
            (*emitter.bursts[0], emitter.low, emitter.high, index)
            for index, emitter in enumerate(survey.emitters)
            if emitter.kind == "steady"
        )
        moving = ((t.start, t.stop, t.low, t.high, t.emitter) for t in survey.transmissions)
        for start, stop, low, high, index in sorted([*steady, *moving], key=lambda box: box[4]):
            records += [
                sigmf_output.Annotation(low, high, f"emitter {number + index + 1}", *where)
                for where in _by_capture(reader, round(start * rate), round(stop * rate))
            ]
        found.append((reader, records))
        number += len(survey.emitters)
    sigmf_output.write_annotations(path, found)


def _by_capture(reader: Reader, start: int, stop: int) -> Iterator[tuple[tuple[int, int], int]]:
    """Cut samples that count through all captures into each capture's own."""
    start, stop = start - reader.first_sample, stop - reader.first_sample
    for number, capture in enumerate(reader.by_capture()):
        length = stop if capture.samples is None else capture.samples
        if max(start, 0) < min(stop, length):
            yield (max(start, 0), min(stop, length)), number
        start, stop = start - length, stop - length


def write_log(findings: Findings, offset: float | None, path: str) -> None:
    now = datetime.now().replace(microsecond=0)
    tunings = []
    for reader, found in findings:
        spectrum, durations = found.spectrum, np.diff(found.frame_edges)
        start, times = reader.clock_times(found.frame_edges[:-1] + durations / 2, now)
        power = _gain(offset) * found.waterfall * spectrum.resolution
        samples = durations * spectrum.fs
        tunings.append(rtl_power.Sweeps(start, times, samples, spectrum.frequencies, power))
    rtl_power.write_rtl_power(path, tunings)


def write_picture(findings: Findings, offset: float | None, path: str) -> None:
    pictures = [picture_of(found) for _, found in findings]
    _plots.save_figure(_plots.plot_surveys(pictures, Path(findings[0][0].name).name, offset), path)


def _gain(offset: float | None) -> float:
    return 10 ** ((offset or 0) / 10)


def _facts(findings: Findings, offset: float | None) -> dict[str, Any]:
    first = findings[0][1].spectrum
    setup = results.setup(first.pattern, first.fs, first.zoom, first.solver)
    return setup | {"level_offset_db": offset or 0.0}
