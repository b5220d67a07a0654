"""Each kind of instrument's file, from its bytes to the summary and the spectrum."""

import json

import numpy as np
import pytest

from tests.common import noise
from tests.io import writers as w
from tests.io.writers import chunk, contents, write

N, TONE, TUNED = 2048, 0.19, 1e8
ROWS = np.arange(N)
Z = 0.5 * np.exp(2j * np.pi * TONE * ROWS) + 0.01 * noise(N, True)
X = (np.sqrt(2) * Z.real).round(3)
PAIRS = w.counts(Z, "<i2")
DATA = chunk(b"data", PAIRS.tobytes())
FILLED = np.vstack([np.full((512, 2), -32768, "<i2"), PAIRS])
GQRX = "gqrx_20200102_030405_100000000_1000000_fc.raw"
FILE, NAME, FLAG = "the file", "the file's name", "--rate"

# The name, its bytes or a function that writes it, flags, and the origins of rate and tuning.
CASES = [
    ("kiwi.wav", w.kiwi(PAIRS), "", FILE, None),
    ("id3.wav", w.wav(DATA) + w.id3(4096), "", FILE, None),
    ("auxi.wav", w.wav(w.auxi(10**8), DATA), "", FILE, "the file's auxi chunk"),
    ("xml.wav", w.wav(w.auxi_xml(10**8), DATA), "", FILE, "the file's auxi chunk"),
    ("rcvr.wav", w.wav(w.rcvr(10**8), DATA), "", FILE, "the file's rcvr chunk"),
    ("SDRSharp_20200102_030405Z_100000kHz_IQ.wav", w.wav(DATA), "", FILE, NAME),
    ("x.iq.tar", w.iq_tar(Z.astype("<c8")), "", FILE, FILE),
    ("x.tmp", w.blue(Z.astype("<c8"), b"CF"), "", FILE, FILE),
    ("x.sdriq", w.sdriq(Z, 24), "", FILE, FILE),
    ("x.complex16s", w.counts(Z, "i1").tobytes(), "--rate 1M", FLAG, None),
    ("g001_100M_1000k.cs16", PAIRS.tobytes(), "", NAME, NAME),
    (
        "g002_433.92M_250k.cs16",
        PAIRS.tobytes(),
        "--rate 1M --center-frequency 100M",
        FLAG,
        "--center-frequency",
    ),
    (GQRX, Z.astype("<c8").tobytes(), "", NAME, NAME),
    ("rf.h5", lambda name: w.digital_rf(name, FILLED), "", "the file's attributes", None),
    (
        "struct.mat",
        lambda name: w.matlab(name, {"run": {"x": Z, "Fs": 1e6, "fc": TUNED}}),
        "",
        "the file's 'run.Fs'",
        "the file's 'run.fc'",
    ),
    (
        "string.mat",
        lambda n: write(n, contents(w.matlab(n, {"y": Z})) + w.mat_object(b"note", b"string")),
        "--rate 1M",
        FLAG,
        None,
    ),
    ("x.csv", w.table("X,CH 1 (V)", (ROWS / 1e6).round(6), X), "", "the file's column 1", None),
    ("ds.csv", w.table("; Sample rate: 1 MHz\n 0 (Unit: mV)", X), "", "line 1 of the file", None),
    (
        "rounded.csv",
        w.table("x-axis,1\nsecond,Volt", ROWS / 1e6 - 1.5e-3, X, form="{:.2E}"),
        "",
        "the file's time column",
        None,
    ),
    (
        "segments.csv",
        w.table("Time,Ampl", (ROWS % 1024 / 1e6).round(6), X),
        "",
        "the file's time column",
        None,
    ),
    (
        "pulseview.csv",
        w.table("time,ch1,gray", (ROWS / 1e6).round(6), X, w.words(ROWS, 4)),
        "--stream 0",
        "the file's time column",
        None,
    ),
    (
        "chosen.csv",
        w.table("note,time,a,b", ["?"] * N, (ROWS / 1e6).round(6), ROWS % 7, X),
        "--columns b",
        "the file's time column",
        None,
    ),
]


def result():
    spectrum = {key: np.array(value) for key, value in json.loads(contents("out.json")).items()}
    return spectrum["frequency_hz"], spectrum["power"], spectrum["samples"].sum()


@pytest.mark.parametrize(
    ("name", "data", "flags", "rate_origin", "tuning_origin"), CASES, ids=[c[0] for c in CASES]
)
def test_the_tone_is_found_where_it_is(command, name, data, flags, rate_origin, tuning_origin):
    data(name) if callable(data) else write(name, data)
    status, output, errors = command(f"estimate {name} --period 16 -o out.json {flags}")
    assert status == 0, errors
    assert errors == "" or (name == "rf.h5" and "512 samples are a gap" in errors)
    assert f"1 MHz Nyquist rate (from {rate_origin}" in output
    assert (
        f"tuning 100 MHz (from {tuning_origin})" if tuning_origin else "tuning unknown"
    ) in output
    frequencies, power, samples = result()
    offsets = frequencies - TUNED * bool(tuning_origin)
    at_tone = (np.abs(offsets) if name.endswith(".csv") else offsets) == 187_500
    assert 10 * np.log10(power[at_tone].sum()) == pytest.approx(-6.02, abs=0.3)
    assert samples == N // 16


@pytest.mark.parametrize("trigger", [0, 250])
@pytest.mark.parametrize("radix", ["SIGNED", "HEX"])
def test_an_fpgas_lanes(command, trigger, radix):
    times = 13 * np.arange(500) + np.array([[0], [1], [3], [9]])
    lanes = np.rint(1000 * np.cos(2 * np.pi * 0.235 * times) + 9 * noise(times.shape)).astype(int)
    cells = [w.words(lane, 12) for lane in lanes] if radix == "HEX" else lanes
    probes = {f"top/lane{i}[11:0]": lane for i, lane in enumerate(cells)}
    write("x.csv", w.ila(probes, ",".join([radix] * 4), trigger=trigger))
    line = "estimate x.csv --period 13 --offsets 0,1,3,9 --rate 1.3G -o out.json"
    if radix == "HEX":
        assert "give --hex 'signed' or 'unsigned'" in command(line)[2]
        line += " --hex signed --columns lane0,lane1,5,top/lane3[11:0]"
    assert command(line)[::2] == (0, "")
    frequencies, power, _ = result()
    assert power[np.abs(frequencies) == 3e8] == pytest.approx([250_000] * 2, rel=0.03)


def test_sdrangels_sigmf_keeps_its_scale_and_says_so(command):
    w.write_sigmf(w.counts(Z, "<i4", 24).tobytes(), "ci32_le", [{}], **{"sdrangel:rx_bits": 24})
    assert "only 24 bits are used" in command("estimate x --period 16 -o out.json")[1]
    assert 10 * np.log10(result()[1].sum()) == pytest.approx(-54.2, abs=0.1)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("x.csv", "Time,A\n(us),(V)\n\n0,0.1\n1,∞\n2,0.3\n", "sample 2 is ∞, an instrument's mark"),
        ("x.trc", b"#9000001000WAVEDESC" + bytes(400), "it is a LeCroy .trc file"),
        ("x.bin", bytes(400), "for raw samples with no header give --datatype"),
        ("x_2M.cu8", bytes(400), "does not give its rate"),
    ],
)
def test_what_cannot_be_read_is_named(command, name, data, message):
    status, _, errors = command(f"estimate {write(name, data)} --period 16")
    assert status == 1
    assert message in errors
