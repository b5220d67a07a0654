"""Stored integers on their way to the core, blind calibration in a run, and advice."""

import io
import re
import sys

import numpy as np
import pytest

import multicoset as mc
from multicoset import signals
from multicoset._api import blind_runs
from multicoset._io import reader
from tests.cli.test_command import succeeds, table
from tests.common import SIXTEEN, assert_close, noise, taking_turns, two_emitters

LANES = mc.Pattern(13, [0, 1, 3, 9])
RAMP = np.linspace(-1, 1, 16)
FAULTS = mc.Calibration(SIXTEEN, 1 + np.roll(RAMP, 5) / 50, None, RAMP[::-1] ** 3 / 30)
SCENE = two_emitters(50) + signals.band(0.4, 0.01, 1e4)


def pipe(monkeypatch, y):
    data = np.ascontiguousarray(y.T, "<c8").tobytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    return "- --datatype cf32 --layout interleaved"


@pytest.mark.parametrize("datatype", ["cu8", "ci8", "ci16_le", "ci16_be", "ru16_le", "ri32_le"])
@pytest.mark.parametrize("options", [{}, {"zoom": 4, "workers": 1}, {"solver": "adaptive"}])
def test_integers_give_what_their_decoded_values_do(tmp_path, monkeypatch, datatype, options):
    monkeypatch.setattr(reader, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(reader, "_CHUNK_SAMPLES", 4 * 70_001 if "solver" in options else 4 * 16_999)
    bits = int(re.search(r"\d+", datatype)[0])
    values = noise(8 * 90_000) * 2 ** (bits - 5) + 2 ** (bits - 1) * ("u" in datatype) + 3
    values.astype(f"{'>' if 'be' in datatype else '<'}{datatype[1]}{bits // 8}").tofile(
        tmp_path / "y"
    )
    recording = mc.read(tmp_path / "y", LANES, layout="interleaved", datatype=datatype, fs=1)
    options = options | {"calibration": mc.Calibration(LANES, dc_offsets=[0.01, 0, 0, -0.02])}
    expected = mc.estimate(recording.load(), LANES, **options)
    assert_close(recording.estimate(**options).power, expected.power, 1e-4)


@pytest.mark.parametrize("limit", [2048, 32768])
def test_clipping_is_noticed_in_stored_integers(command, limit):
    y = np.clip(limit / 2 * noise((5, 4000)), -limit, limit - 1).astype("i2")
    np.save("y.npy", y)
    share = np.mean((y[1:] == -limit) | (y[1:] == limit - 1))
    errors = command("estimate y.npy --period 13 --offsets 2,9,0,3,1 --rate 1 --drop-channel 0")[2]
    assert f"{share:.2%} of the samples are clipped" in errors


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_blind_calibration_in_a_run(command, monkeypatch, source):
    y = SCENE.sample(SIXTEEN, 10_000, 0, faults=FAULTS)
    np.save("y.npy", y)
    SIXTEEN.save("p.json")
    line = "--pattern p.json --rate 1 --solver ml -o s.csv"
    assert "try --calibration blind" in command(f"estimate y.npy {line}")[2]
    name = "y.npy" if source == "file" else pipe(monkeypatch, y)
    assert "calibration blind: " in succeeds(command(f"estimate {name} {line} --calibration blind"))
    quiet = SCENE.subband_power(64) < 2
    expected = mc.estimate(y, SIXTEEN, solver="ml", calibration=FAULTS).power
    np.testing.assert_allclose(table("s.csv")["power"][quiet], expected[quiet], rtol=0.15)


def test_a_live_run_follows_a_drifting_sampler(command, monkeypatch):
    monkeypatch.setattr(blind_runs, "_CALIBRATING_SHARE", np.inf)
    y = np.hstack([SCENE.sample(SIXTEEN, 8192, 0), SCENE.sample(SIXTEEN, 40_960, 1, faults=FAULTS)])
    SIXTEEN.save("p.json")
    flags = "--pattern p.json --rate 64 --solver ml --interval 8192 --time-constant 2000 -o s.csv"
    assert "refreshed" in command(f"estimate {pipe(monkeypatch, y)} {flags} --calibration blind")[1]
    assert np.median(table("s.csv")["power"]) == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("stored", ["calibration", "checkpoint"])
def test_files_made_with_the_first_releases_design_still_work(command, stored):
    released, x = mc.design_pattern(624, sparsity=624), noise(624 * 300)
    assert released.channels > mc.design_pattern(624).channels
    np.save("x.npy", x)
    if stored == "calibration":
        mc.Calibration(released).save("stored")
    else:
        mc.Estimator(released).update(mc.sample(x, released)[:, :100]).save("stored")
    succeeds(command(f"estimate x.npy --period 624 --rate 1 --{stored} stored -o s.csv"))
    assert_close(table("s.csv")["power"], mc.estimate(x, released, full_rate=True).power, 1e-9)


def test_an_adaptive_run_resumes_and_lists_safe_holes(command):
    x = taking_turns(3000)
    np.save("x.npy", x)
    mc.Estimator(SIXTEEN, 64, zoom=4, bursts=True).update(mc.sample(x, SIXTEEN)[:, :1700]).save("s")
    SIXTEEN.save("p.json")
    line = "estimate x.npy --pattern p.json --layout full-rate --rate 64 --zoom 4 --solver adaptive"
    output = succeeds(command(f"{line} --checkpoint s --holes-below 13dB"))
    edges = [
        float(edge) for hole in re.findall(r"hole +(\S+) Hz to (\S+) Hz", output) for edge in hole
    ]
    assert edges == pytest.approx([-32, -22, -10, 3.6, 15.6, 32], abs=0.8)
    assert re.search(r"depth +sees down to -?\d+\.\d dB/Hz", output)


def test_a_real_tone_on_a_subbands_centre_gets_a_period_that_works(command):
    np.save("x.npy", np.cos(2 * np.pi * 3 / 16 * np.arange(4096) + 0.4) + 0.01 * noise(4096))
    errors = command("estimate x.npy --rate 1M --period 16")[2]
    assert re.search(r"coherent tones near -187\.5 kHz and 187\.5 kHz.*--period 17 avoids", errors)
    assert "does not fit" not in command("estimate x.npy --rate 1M --period 17")[2]
