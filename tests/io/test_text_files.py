"""CSV as oscilloscopes and spreadsheets save it."""

import numpy as np
import pytest

import multicoset as mc
from tests.common import noise

VALUES = noise((40, 2)).round(4)
ROWS = [f"{(i - 20) * 1e-6:.6e},{a},{b}" for i, (a, b) in enumerate(VALUES)]
CLEAN = "\n".join(["Time (s),CH1,CH2", *ROWS]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "x.csv").write_bytes(text.encode(encoding))
        return mc.read(tmp_path / "x.csv", **options)

    return read


FORMS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": "\n".join(
        '"' + r.replace(",", '","').replace(".", ",") + '"' for r in CLEAN.split("\n")
    ),
    "spaces": CLEAN.replace(" (s)", "").replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "titles": 'Model,"DSO 1, rev. 2"\nPoints,40\nµV per step,0.5\n\n' + CLEAN,
    "units row": "\n".join(["x-axis,1,2", "second,Volt,Volt", *ROWS]),
    "microseconds": "\n".join(["t [µs],a,b", *(f"{i},{a},{b}" for i, (a, b) in enumerate(VALUES))]),
    "index and time": "\n".join([",time,a,b", *(f"{i},{row}" for i, row in enumerate(ROWS))]),
    "comments": "# made by a script\n" + CLEAN + "# end\n",
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_every_form_gives_the_clean_result(read, form, encoding):
    recording = read(FORMS[form], encoding)
    np.testing.assert_array_equal(recording.load(), VALUES.T)
    assert recording.fs == 1e6


def test_a_legacy_code_page(read):
    assert read(FORMS["microseconds"], "cp1252").fs == 1e6


def test_settings_beside_the_first_samples(read):
    labels = ["Record Length,4e1", "Sample Interval,1e-6", "Source,CH1"] + [","] * 37
    text = "\n".join(f"{label},,{row}," for label, row in zip(labels, ROWS, strict=True))
    np.testing.assert_array_equal(read(text).load(), VALUES.T)


@pytest.mark.parametrize(
    ("heading", "step", "rate"),
    [("", 1e-6, 1e6), ("X,a,b", 1e-5, 1e5), ("", 1, None), ("", 0.5, None), ("mm,a,b", 1e-3, None)],
)
def test_an_unnamed_ramp_is_left_out_and_is_seconds_only_if_fine(read, heading, step, rate):
    rows = (f"{i * step:g},{a},{b}" for i, (a, b) in enumerate(VALUES))
    recording = read("\n".join([heading, *rows]))
    np.testing.assert_array_equal(recording.load(), VALUES.T)
    assert recording.fs == rate


@pytest.mark.parametrize("heading", ["", "0,1\n", "a,b\n"])
def test_bare_columns(read, heading):
    np.testing.assert_array_equal(
        read(heading + "\n".join(f"{a},{b}" for a, b in VALUES)).load(), VALUES.T
    )


def test_rows_as_channels(read):
    np.testing.assert_array_equal(
        read("\n".join(",".join(map(str, row)) for row in VALUES.T)).load(), VALUES.T
    )


@pytest.mark.parametrize(
    ("heading", "weights"), [("I,Q", [1, 1j]), ("Q,I", [1j, 1]), ("re,im", [1, 1j])]
)
def test_headings_pair_i_and_q(read, heading, weights):
    text = "\n".join([heading, *(f"{a},{b}" for a, b in VALUES)])
    np.testing.assert_array_equal(read(text).load()[0], VALUES @ weights)


@pytest.mark.parametrize("form", ["{}{:+}i", " ({}{:+}j)"])
def test_complex_numbers(read, form):
    np.testing.assert_array_equal(
        read("\n".join(form.format(*row) for row in VALUES)).load()[0], VALUES @ [1, 1j]
    )


def test_a_lone_comma_is_ambiguous(read):
    text = "0,5\n-1,25\n3,75\n"
    with pytest.raises(ValueError, match="say which with decimal"):
        read(text)
    assert read(text, decimal=",").load().tolist() == [[0.5, -1.25, 3.75]]
    assert read(text, decimal=".").load().tolist() == [[0, -1, 3], [5, 25, 75]]


def test_thousands_separators(read):
    assert read("a;b\n1.234,5;2,5\n-3,25;12.000\n7;8\n").load().tolist() == [
        [1234.5, -3.25, 7],
        [2.5, 12_000, 8],
    ]
    with pytest.raises(ValueError, match=r"line 2, '1,234' could have"):
        read("a;b\n1,234;900\n17;2,048\n5;6\n")


@pytest.mark.parametrize("line", [0, 17, 39])
@pytest.mark.parametrize("value", ["", "NaN", "#N/A", "1.2.3", "overload"])
def test_a_bad_cell_is_never_skipped_silently(read, line, value):
    rows = [*ROWS[:line], ROWS[line].rpartition(",")[0] + "," + value, *ROWS[line + 1 :]]
    with pytest.raises(ValueError, match=f"line {line + 2}, column 3"):
        read("\n".join(["Time (s),CH1,CH2", *rows, ""]))


def test_a_cut_last_line(read):
    with pytest.warns(mc.RecordingWarning, match="line 41"):
        assert read(CLEAN.rpartition(",")[0]).samples == 39


def test_a_missing_row_shows_in_the_times(read):
    with pytest.warns(mc.RecordingWarning, match="not evenly spaced"):
        assert read(CLEAN.replace(ROWS[20] + "\n", "")).fs is None


@pytest.mark.parametrize("text", ["a,b\n", "\n\n", "time\n" + "\n".join(map(str, range(20)))])
def test_no_samples(read, text):
    with pytest.raises(ValueError, match=r"no (columns of numbers|samples)"):
        read(text)


@pytest.mark.parametrize(
    "heading", ["Capture 7,\nI,Q", "sep=,\nI (V),Q (V)", "I,Q\nV,V", "in,in\nI,Q"]
)
def test_headings_are_found_among_titles_and_units(read, heading):
    text = "\n".join([heading, *(f"{a},{b}" for a, b in VALUES)])
    np.testing.assert_array_equal(read(text).load()[0], VALUES @ [1, 1j])


def test_an_accountants_negative_is_not_read_as_positive(read):
    with pytest.raises(ValueError, match=r"line 3, column 1 holds '\(0.5\)'"):
        read("v\n0.25\n(0.5)\n0.75\n0.1\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v\nabout 0.25\n0.5\n0.1\n", "line 2 holds numbers"),
        ("v\n0.25\n0.5\n\n0.1\n", "line 4 is skipped"),
        ("a,b\n0.25,1 mV\n0.5,2 mV\n", "column 2 is left out"),
    ],
)
def test_what_might_be_samples_is_not_dropped_silently(read, text, message):
    with pytest.warns(mc.RecordingWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        ("Time (milliseconds),v", 1e3),
        ("time in nanoseconds,v", 1e9),
        ("t_us,v", 1e6),
        ("Time,v\nmsecs,V", 1e3),
        ("Time/div: 500 us,x\nTime,v", 1),
        ("Time (min),v", None),
        ("Time (samples),v", None),
        ("X,v,Start,Increment,\nSequence,Volt,-6.0e-03,2.0e-06,", 5e5),
        ("Sample Interval,4e-9\nSource,CH1\nn,v", 2.5e8),
    ],
)
def test_the_rate_is_certain_or_absent(read, heading, rate):
    recording = read("\n".join([heading, *(f"{i},{v}" for i, v in enumerate(VALUES[:, 0]))]))
    assert recording.fs == pytest.approx(rate)
    np.testing.assert_array_equal(recording.load()[0], VALUES[:, 0])


@pytest.mark.parametrize(
    ("heading", "order"),
    [
        ("ch1_I,ch2_I,ch1_Q,ch2_Q", [0, 2, 1, 3]),
        ("s_q,s_i,t_i,t_q", [1, 0, 2, 3]),
        ("I1,I2,Q2,Q1", [0, 3, 1, 2]),
    ],
)
def test_i_and_q_are_paired_by_name(read, heading, order):
    values = VALUES.reshape(-1, 4)
    text = "\n".join([heading, *(",".join(map(str, row)) for row in values)])
    np.testing.assert_array_equal(
        read(text).load(), (values[:, order].reshape(-1, 2, 2) @ [1, 1j]).T
    )


def test_an_interleaved_streams_times_give_its_rate_and_show_a_lost_row(read):
    pattern = mc.Pattern(13, [0, 1, 3, 9])
    rows = [f"{13 * (i // 4) + pattern.offsets[i % 4]}e-6,{v}" for i, v in enumerate(VALUES[:, 0])]
    options = {"pattern": pattern, "layout": "interleaved"}
    assert read("\n".join(["time,v", *rows]), **options).fs == pytest.approx(1e6)
    with pytest.warns(mc.RecordingWarning, match="not evenly spaced"):
        read("\n".join(["time,v", *rows[:21], *rows[22:]]), **options)


def test_an_overrange_mark_is_no_sample(read):
    with pytest.raises(ValueError, match=r"sample 2 is .* overrange"):
        read("v\n0.25\n9.9E+37\n0.5\n")
