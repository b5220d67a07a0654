"""What a release promises: its signatures, its flags, some results and some stored objects.

Run with a release installed, this writes them to tests/stored:

    python tests/release/surface.py 3

Releases 1, 2 and 3 are commits 006f435, 70dc5d3 and bfc794f. A later release only adds entries.
"""

import argparse
import inspect
import json
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import multicoset as mc
from multicoset._cli import build_parser, main

STORED = Path(__file__).parents[1] / "stored"
WHOLE, FRACTIONAL = mc.Pattern(13, [9, 0, 3, 1]), mc.Pattern(8, [4, 0, 1.5, 2])
MEASURED = mc.Calibration(
    WHOLE, [1, 1.1, 0.9, 1], gain_stderr=[0.01] * 4, skew_stderr=[np.inf] * 4, verdict="gains only"
)
FAULTS = mc.Calibration(WHOLE, [1, 1.1, 0.9, 1], [0.1, 0, 0, -0.2], [0, 0.01, -0.02, 0], 0.3)
WIRED = mc.Calibration(WHOLE, [1j, -1, 1, 1], skews=[-13, 0, 0.01, 0], images=[0.03, 0, 0.01j, 0])


def signatures():
    """Return each public name's parameters, or None if it is not called."""
    items = {name: getattr(mc, name) for name in mc.__all__}
    items |= {f"signals.{name}": getattr(mc.signals, name) for name in mc.signals.__all__}
    for name, item in list(items.items()):
        if inspect.isclass(item):
            items |= {f"{name}.{m}": getattr(item, m) for m in vars(item) if m[0] != "_"}
    # Only the library makes these two.
    return {n: None if n in ("Spectrum", "Recording") else parameters(i) for n, i in items.items()}


def parameters(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Warning)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(item).parameters.values()
    ]


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": {
            "default": repr(action.default),
            "values": action.nargs,
            "choices": list(action.choices or []),
        }
        for name, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def samples(pattern, length=700, real=False):
    """Two chirps and a tone, since a random generator's stream may change."""
    t = pattern.period * np.arange(length) + np.array(pattern.offsets)[:, None]
    y = np.exp(0.37j * t**2) + 2 * np.exp(1j * (2e-5 * t**2 + t)) + 3 * np.exp(-2.1j * t)
    return y.real if real else y


def bursty(length=3000):
    """A floor, a steady tone, and a strong tone for the second quarter of the record."""
    t = WHOLE.period * np.arange(length) + np.array(WHOLE.offsets)[:, None]
    is_on = 4 * t // (WHOLE.period * length) == 1
    return 0.1 * np.exp(0.37j * t**2) + np.exp(-2.1j * t) + 10 * is_on * np.exp(1.3j * t)


def spectra():
    y, greedy = samples(WHOLE), {"sparsity": 4}
    solvers = {"nnls": {}, "ls": {}, "ml": {}, "l1": {}, "cosamp": greedy, "iht": greedy}
    return {
        "default": mc.estimate(y, WHOLE),
        **{name: mc.estimate(y, WHOLE, solver=name, **more) for name, more in solvers.items()},
        "real": mc.estimate(y.real, WHOLE, 2e9, center_frequency=1e9, solver="ml"),
        "short": mc.estimate(y[:, :60], WHOLE),
        "zoom": mc.estimate(y, WHOLE, zoom=4, calibration=FAULTS),
        "real odd zoom": mc.estimate(y.real, WHOLE, zoom=3),
        "fractional": mc.estimate(samples(FRACTIONAL), FRACTIONAL),
        "edges": mc.estimate(y, WHOLE, zoom=4, calibration=WIRED, grid="edges"),
        "ideal": mc.estimate(y, WHOLE, filter_bank=mc.FilterBank.ideal()),
    }


def results():
    found = {
        f"{name} {part}": getattr(spectrum, part)
        for name, spectrum in spectra().items()
        for part in ("frequencies", "power", "stderr")
    }
    found["psd"] = mc.psd(samples(WHOLE, real=True), WHOLE, 1e3)[1]
    found["spectrogram"] = mc.spectrogram(samples(WHOLE), WHOLE, frame=300)[2]
    found["occupied"] = spectra()["default"].occupied()
    found["holes"] = spectra()["default"].holes()
    for name in ("default", "ml", "zoom"):
        spectrum = spectra()[name]
        found[f"{name} interval"] = spectrum.interval()
        found[f"{name} detection limit"] = spectrum.detection_limit
        found[f"{name} band power"] = spectrum.band_power(0.1, 0.3)
    for period, options in [(64, {}), (64, {"channels": 16}), (128, {"sparsity": 16}), (400, {})]:
        found[f"design {period} {options}"] = mc.design_pattern(period, **options).offsets
    return {name: np.asarray(value, float).tolist() for name, value in found.items()}


def objects():
    used = spectra()["zoom"]
    used.occupied()  # so that its cached parts are stored too
    return {
        "pattern": FRACTIONAL,
        "calibration": FAULTS,
        "filter bank": mc.FilterBank(12, "hann", (4, 3)),
        "estimator": mc.Estimator(WHOLE, 2e9, calibration=FAULTS).update(samples(WHOLE)[:, :300]),
        "spectrum": spectra()["real"],
        "used spectrum": used,
        "fit": mc.FitCheck(False, 0.5, 0.0, 3, 1),
        "plan": mc.Plan(WHOLE, 2e9),
        "remainder": mc.drop_channel(np.ones((4, 2)), WHOLE, 0),
        "warning": mc.RankWarning("text"),
        "functions": [mc.estimate, mc.psd, mc.sample, mc.read, mc.design_pattern, mc.calibrate],
        "measured calibration": MEASURED,
        "estimator of bursts": mc.Estimator(WHOLE, zoom=4, bursts=True).update(bursty()[:, :2000]),
        "adaptive spectrum": mc.estimate(bursty(), WHOLE, solver="adaptive", zoom=4),
        "survey": (survey := mc.survey(bursty(), WHOLE, 13e6, 1e9)),
        "emitter": survey.emitters[-1],
        "waveform": mc.extract(bursty(), WHOLE, band=(0.2, 0.22)),
        "wired calibration": WIRED,
        "spectrum on edges": spectra()["edges"],
        "transmission": survey.transmissions[0],
    }


def contents(stored):
    """Return what the results among `objects` hold, which a later release may compute better."""
    survey, waveform = stored["survey"], stored["waveform"]
    fields = ("low", "high", "center", "power", "stderr", "snr", "duty_cycle", "bandwidth")
    found = {
        "emitters": [[getattr(e, name) for name in fields] for e in survey.emitters],
        "bursts": [burst for emitter in survey.emitters for burst in emitter.bursts],
        "emitter": [getattr(stored["emitter"], name) for name in fields],
        "max hold": [survey.max_hold.frequencies, survey.max_hold, survey.max_hold.density],
        "frame edges": survey.frame_edges,
        "waterfall": survey.waterfall[::16],
        "waveform": [*waveform.samples[::50].copy().view(float), waveform.rate, waveform.snr],
    }
    if survey.transmissions:
        fields = ("start", "stop", "low", "high", "power", "snr", "emitter")
        found["transmissions"] = [[getattr(t, n) for n in fields] for t in survey.transmissions]
        found["guessed"] = survey.guessed.sum(axis=1)
        found["kinds"] = [[e.kind == "steady", e.suspect is None] for e in survey.emitters]
    for name, s in {"survey": survey.spectrum, "adaptive": stored["adaptive spectrum"]}.items():
        found[f"{name} spectrum"] = [s.power, s.stderr, s.detection_limit, *s.interval()]
    return {name: np.asarray(value, float).tolist() for name, value in found.items()}


def layouts():
    """Return the columns and keys of the files that the commands write, in their order."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := f"{folder}/y.npy", bursty())
        sampler = [path, "--period", "13", "--offsets", "9,0,3,1", "--rate", "13M"]
        for job in ("survey -o", "survey --spectrum", "estimate -o", "spectrogram -o"):
            name, flag = job.split()
            table, document = Path(folder, "out.csv"), Path(folder, "out.json")
            for output in (table, document):
                assert main([name, *sampler, flag, str(output)]) == 0
            found[f"{job} csv"] = table.read_text().partition("\n")[0].split(",")
            found[f"{job} json"] = list(json.loads(document.read_text()))
        log = Path(folder, "log")
        assert main(["survey", *sampler, "--events", str(log)]) == 0
        found["survey --events json"] = list(json.loads(log.read_text().partition("\n")[0]))
    return found


if __name__ == "__main__":
    stored = objects()
    promises = {"signatures": signatures(), "flags": flags(), "results": results()}
    promises |= {"layouts": layouts(), "contents": contents(stored)}
    lines = (
        f" {json.dumps(f'{kind}: {name}')}: {json.dumps(value)}"
        for kind, entries in promises.items()
        for name, value in entries.items()
    )
    (STORED / f"release-{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (STORED / f"objects-{sys.argv[1]}.pickle").write_bytes(pickle.dumps(stored, 4))
    stored["measured calibration"].save(STORED / f"calibration-release-{sys.argv[1]}.json")
    stored["estimator of bursts"].save(STORED / f"checkpoint-release-{sys.argv[1]}.npz")
