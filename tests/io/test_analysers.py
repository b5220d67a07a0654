"""Logic analysers' captures, packed words, and which columns are I and Q."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from tests.cli.test_command import succeeds

COUNTS = np.random.default_rng(0).integers(-2048, 2048, (64, 4))
IQ = COUNTS[:, 0] + 1j * COUNTS[:, 1]


@pytest.fixture(autouse=True)
def in_a_folder(command):
    pass


def write(rows, name="x.csv"):
    Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return name


def ila(names, rows, radix=None):
    head = [["Sample in Buffer", "Sample in Window", "TRIGGER", *names]]
    head += [["Radix - UNSIGNED", "UNSIGNED", "UNSIGNED", *[radix] * len(names)]] * bool(radix)
    return write(head + [[n, n, 0, *row] for n, row in enumerate(rows)])


def packed(samples, bits, count):
    words = np.reshape(samples, (-1, count)).tolist()
    return [sum(v % (1 << bits) << bits * i for i, v in enumerate(word)) for word in words]


@pytest.mark.parametrize(
    "names",
    [
        ("design_1_i/adc_re[11:0]", "design_1_i/adc_im[11:0]"),
        ("design_1_i/adc_i[11:0]", "design_1_i/adc_q[23:12]"),
        ("top_i/i_fir/dout[11:0]", "top_i/q_fir/dout[11:0]"),
        ("adcRe[11:0]", "adcIm[11:0]"),
        ("Ichannel[11:0]", "Qchannel[11:0]"),
        ("data_i_re[11:0]", "data_i_im[11:0]"),
    ],
)
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_probes_pair_by_the_word_in_which_they_differ(names, order):
    path = ila([names[i] for i in order], COUNTS[:, order], "SIGNED")
    assert np.array_equal(mc.read(path).load()[0], IQ)


def test_lanes_of_i_may_all_come_before_those_of_q():
    path = ila(
        [f"design_1_i/adc_{part}[11:0]" for part in ("i0", "i1", "q0", "q1")], COUNTS, "SIGNED"
    )
    assert np.array_equal(mc.read(path).load(), (COUNTS[:, :2] + 1j * COUNTS[:, 2:]).T)


def test_headings_that_pair_in_two_ways_get_a_warning():
    path = write([["i_re", "q_re", "i_im", "q_im"], *COUNTS])
    with pytest.warns(mc.RecordingWarning, match="one clear way"):
        mc.read(path, iq=True)


def test_the_summary_says_who_named_i_and_q(command):
    job = "estimate x.csv --period 2 --rate 1 --iq"
    write([["I", "Q"], *COUNTS[:, :2]])
    shown = succeeds(command(f"{job} --columns Q,I --swap-iq"))
    assert all(text in shown for text in ("columns I, Q", "the headings", "then swapped"))
    write([["a", "b"], *COUNTS[:, :2]])
    assert "nothing names them" in succeeds(command(job))


def test_swapping_exchanges_the_parts_in_every_kind_of_file():
    write([["I", "Q"], *COUNTS[:, :2]])
    COUNTS[:, :2].astype("<i2").tofile("x.cs16")
    np.save("x.npy", IQ)
    for path in ("x.csv", "x.cs16", "x.npy"):
        assert np.array_equal(mc.read(path, swap_iq=True).load(), 1j * mc.read(path).load().conj())
    np.save("x.npy", IQ.real)
    with pytest.raises(ValueError, match="real; leave out swap_iq"):
        mc.read("x.npy", swap_iq=True)


def test_binary_words_need_no_radix():
    path = ila(["adc[11:0]"], [[f"{v % 4096:012b}"] for v in COUNTS[:, 0]])
    assert np.array_equal(mc.read(path, hex="signed").load()[0], COUNTS[:, 0])


@given(st.sampled_from([12, 14, 16, 32]), st.sampled_from([2, 4, 8, 16]), st.sampled_from("xbd"))
def test_a_bus_unpacks_with_its_oldest_sample_lowest(bits, count, style):
    samples, radix = COUNTS.ravel(), {"x": "HEX", "b": "BINARY", "d": "UNSIGNED"}[style]
    words = [[format(word, style)] for word in packed(samples, bits, count)]
    path = ila([f"tdata[{bits * count - 1}:0]"], words, radix)
    assert np.array_equal(mc.read(path, hex="signed", unpack=bits).load()[0], samples)
    pairs = mc.read(path, hex="signed", unpack=bits, iq=True).load()[0]
    assert np.array_equal(pairs, samples[::2] + 1j * samples[1::2])
    if bits * count >= 64:
        with pytest.raises(ValueError, match="unpack=16"):
            mc.read(path, hex="signed")


@pytest.mark.parametrize(("bits", "word"), [(4, "u1"), (16, "<u4"), (16, ">i8"), (32, "<u8")])
def test_binary_words_unpack_too(bits, word):
    samples, size = COUNTS.ravel() % 14 - 7, np.dtype(word).itemsize
    words = np.array(packed(samples, bits, 8 * size // bits), f"u{size}")
    np.save("x.npy", words.astype(word))
    chunks = list(mc.read("x.npy", unpack=bits).chunks(7))
    assert np.array_equal(np.hstack(chunks)[0], samples / 2 ** (bits - 1))
    with pytest.raises(ValueError, match="do not divide"):
        mc.read("x.npy", unpack=5)


def signaltap(step=10, radix="hex", missing=(0,), grouped=True):
    wires = [f"top:u|adc[{bit}]" for bit in range(11, -1, -1)]
    group = ["top:u|adc[11..0]"] * grouped
    rows = [["Groups:"], *[[f"{name} =", *wires, radix] for name in group], [], ["Data:"]]
    rows += [["time unit: ns", *group, *wires, "valid", ""]]
    for n, value in enumerate(COUNTS[:, 0]):
        word = f"{value % 4096:03X}" if radix == "hex" else value
        cells = [word] * grouped + [*f"{value % 4096:012b}", 1]
        rows.append([n * step, *(["X"] * len(cells) if n in missing else cells), ""])
    return write(rows)


@pytest.mark.parametrize("grouped", [True, False])
@pytest.mark.parametrize("columns", [None, ["adc"], ["adc[11..0]"]])
def test_signaltap_gives_words_of_the_buses_width_and_the_rate(grouped, columns):
    recording = mc.read(signaltap(grouped=grouped), hex="signed", columns=columns)
    assert recording.fs == 100e6
    assert np.array_equal(recording.load()[0], COUNTS[1:, 0])


def test_signaltap_marks_gaps_and_may_only_count_its_rows():
    recording = mc.read(signaltap(1, "signed decimal", missing=(0, 30)))
    assert recording.fs is None
    assert np.array_equal(recording.captures()[1].load()[0], COUNTS[31:, 0])
    with pytest.raises(ValueError, match="'signed' or 'unsigned'"):
        mc.read(signaltap())


@pytest.mark.parametrize("setting", [["Waveform Type", "IQ"], ["IQ_span", 8e5]])
def test_tektronix_alternates_i_and_q(setting):
    head = [["Sample Interval", 5e-7], setting, ["IQ_centerFrequency", 1e8], [], ["TIME", "CH1"]]
    recording = mc.read(write(head + [[n * 5e-7, v] for n, v in enumerate(COUNTS[:, :2].ravel())]))
    assert (recording.fs, recording.center_frequency) == (1e6, 1e8)
    assert np.array_equal(recording.load()[0], IQ)
