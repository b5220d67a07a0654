"""The log of transmissions, the choice of rows, scans, and waveforms for decoders."""

import json
from pathlib import Path

import numpy as np
import pytest

import multicoset as mc
import scenes
from tests.cli.test_command import succeeds, table
from tests.common import SIXTEEN, assert_close, noise

FS, TUNING = 1e6, 100e6
SCENE = scenes.replies(0)
X = (SCENE.x[:400_000] / 100).astype(np.complex64)
FILE = "x.cf32 --rate 1M --center-frequency 100M"
LINK = f"extract {FILE} --band 99.79M:99.81M"


@pytest.fixture(autouse=True)
def recording(command):
    X.tofile("x.cf32")
    return mc.read("x.cf32", fs=FS, center_frequency=TUNING)


def write_scan(tunings, parts):
    starts = np.cumsum([0, *map(len, parts)]).tolist()
    captures = [
        {"core:sample_start": s, "core:frequency": f} for s, f in zip(starts, tunings, strict=False)
    ]
    about = {"core:datatype": "cf32_le", "core:sample_rate": FS, "core:version": "1.0.0"}
    Path("scan.sigmf-meta").write_text(
        json.dumps({"global": about, "captures": captures, "annotations": []})
    )
    np.concatenate(parts).astype("<c8").tofile("scan.sigmf-data")


def test_the_demo_draws_a_moving_scene(command):
    assert "hopping" in succeeds(command("demo --survey"))
    assert next(Path().glob("*.png")).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("log", ["log.jsonl", "-"])
def test_each_transmission_is_one_line(command, log):
    status, output, _ = command(f"survey {FILE} --events {log}")
    events = [
        json.loads(line) for line in (output if log == "-" else Path(log).read_text()).splitlines()
    ]
    found = [
        (e["start_s"] * FS, e["stop_s"] * FS, e["low_hz"] - TUNING, e["high_hz"] - TUNING)
        for e in events
    ]
    known = np.array(sorted(b for own in SCENE.boxes.values() for b in own if b[1] < len(X)))
    assert status == 0
    np.testing.assert_allclose(sorted(found), known * [1, 1, FS, FS], atol=2500)


def test_a_recording_gives_what_the_commands_give(command, recording):
    succeeds(command(f"survey {FILE} -o e.csv"))
    assert table("e.csv")["center_hz"] == pytest.approx(
        [e.center for e in recording.survey().emitters]
    )
    succeeds(command(f"extract {FILE} --emitter 2 --output-rate 100k -o z.sigmf-meta"))
    z, rate = recording.extract(emitter=1, rate=1e5)
    assert rate == 1e5
    assert_close(np.fromfile("z.sigmf-data", "<c8"), z, 1e-6)


@pytest.mark.parametrize(
    "choice", ["--ignore 100.28M:100.32M", "--ignore known.txt", "--min-snr 28"]
)
def test_rows_can_be_left_out(command, choice):
    Path("known.txt").write_text("# ours\n100.28M:100.32M  # replies\n\n1G\t2G\n", "utf-8-sig")
    succeeds(command(f"survey {FILE} {choice} -o e.csv"))
    assert table("e.csv")["center_hz"] == pytest.approx([99.8e6], abs=2e3)


def test_a_bad_line_of_ignored_bands_is_named(command):
    Path("known.txt").write_text("1M:2M\n3M\n")
    assert "known.txt, line 2" in command(f"survey {FILE} --ignore known.txt")[2]


@pytest.mark.parametrize("rate", [26e3, 44.1e3, 250e3, 1e6 / 7, 2.4e6])
def test_any_rate_keeps_the_time_origin_and_has_no_seams(rate):
    def signal(t):
        return np.exp(2j * np.pi * 7e3 * t) + np.exp(-2j * np.pi * 4321 * t)

    t = np.arange(1 << 22) / FS
    x = signal(t) * np.exp(2j * np.pi * 2e5 * t) + 1e-3 * noise(len(t), True)
    z, got = mc.extract(x, SIXTEEN, FS, band=(19e4, 21e4), rate=rate, full_rate=True)
    assert (got, len(z)) == (rate, pytest.approx(len(t) * rate / FS, abs=1))
    assert (
        np.abs(z - signal(np.arange(len(z)) / rate))[round(rate / 100) : -round(rate / 100)].max()
        < 0.01
    )


def test_a_rate_too_low_is_refused_with_one_that_fits(command):
    status, _, errors = command(f"{LINK} --output-rate 10k -o z.sigmf-meta")
    assert status != 0
    assert "20 k" in errors or "21 k" in errors


@pytest.mark.parametrize("datatype", ["cu8", "ci8", "ci16_le", "ci16_be", "cf64_le"])
def test_each_type_holds_the_waveform_at_its_stored_gain(command, recording, datatype):
    succeeds(command(f"{LINK} --output-type {datatype} -o z.sigmf-meta"))
    gain = json.loads(Path("z.sigmf-meta").read_text())["global"].get("multicoset:gain_db", 0)
    stored, z = mc.read("z.sigmf-meta").load()[0], recording.extract(band=(99.79e6, 99.81e6))[0]
    assert_close(stored, z * 10 ** (gain / 20), 0.03)


def test_clipped_samples_are_counted(command):
    assert "clipped" in command(f"{LINK} --output-type ci8 --gain 60 -o z.sigmf-meta")[2]


def test_every_emitter_gets_a_recording(command, recording):
    succeeds(command(f"extract {FILE} --emitter all -o z.sigmf-meta"))
    paths = sorted(Path().glob("z*.sigmf-data"))
    assert len(paths) == 2
    for number, path in enumerate(paths):
        assert_close(np.fromfile(path, "<c8"), recording.extract(emitter=number)[0], 1e-6)


def test_overlapping_tunings(command):
    quiet, tone = noise(100_000, True) / 100, np.exp(-0.2j * np.pi * np.arange(100_000))
    write_scan([100e6, 100.4e6], [quiet, quiet[::-1] + tone])
    succeeds(command("extract scan.sigmf-meta --emitter 1 -o z.sigmf-meta"))
    assert np.median(np.abs(np.fromfile("z.sigmf-data", "<c8"))) == pytest.approx(1, rel=0.02)
    succeeds(command("extract scan.sigmf-meta --band 100.29M:100.31M -o both.sigmf-meta"))
    halves = np.array_split(np.abs(np.fromfile("both.sigmf-data", "<c8")), 2)
    assert [np.median(half) for half in halves] == pytest.approx([0, 1], abs=0.02)

    # heatmap.py puts each line's values on one grid of frequencies.
    succeeds(command("survey scan.sigmf-meta --rtl-power log.csv"))
    lines = [line.split(",") for line in Path("log.csv").read_text().splitlines()]
    ((step,), lows) = {float(line[4]) for line in lines}, [int(line[2]) for line in lines]
    assert (lows[1] - lows[0]) % step == 0
    assert all(int(line[3]) - int(line[2]) == step * len(line[6:]) for line in lines)
