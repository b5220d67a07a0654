"""Chosen columns, hexadecimal words, logic analysers, and what times and comments say."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import multicoset as mc
from tests.common import noise
from tests.io.writers import ila, table, words, write

A, B = np.clip(500 * noise((2, 64)), -2048, 2047).astype(int)
ROWS = np.arange(64)


def read(text, **options):
    return mc.read(write("x.csv", text), **options)


def assert_reads(text, expected, **options):
    np.testing.assert_array_equal(read(text, **options).load(), expected)


@pytest.mark.parametrize("columns", [[A], [A % 100], [A, B]])
def test_iio_oscilloscope_ends_each_line_with_a_comma(columns):
    assert_reads(table("", *columns).replace(",", ", ").replace("\n", ", \n") + "\n", columns)


class TestColumns:
    JUNK = ("", "n/a", "3", "0x1f", '"a,b"', "1.2.3", "∞", "7") * 8
    TEXT = table("Points,64\nnote,Time (ms),junk,CH A (V),CH B (V)", JUNK, ROWS, JUNK[::-1], A, B)

    @pytest.mark.parametrize("columns", [["CH B (V)", "CH A (V)"], [4, 3], ["ch b", 3]])
    def test_the_others_may_hold_anything(self, columns):
        assert_reads(self.TEXT, [B, A], columns=columns)
        assert read(self.TEXT, columns=columns).fs == 1000

    @pytest.mark.parametrize("columns", [[1], ["v"], "v", ["time", "v"]])
    def test_a_title_is_not_a_sample(self, columns):
        assert_reads(table("Points,64\ntime,v", ROWS, A), [A], columns=columns)

    def test_a_chosen_ramp_is_samples(self):
        assert_reads(table("a,b", ROWS, A), [ROWS], columns=[0])

    def test_a_column_that_ends_in_overrange_is_not_passed_over(self):
        with pytest.raises(ValueError, match=r"sample 3 is -∞, .* overrange"):
            read(table("a,b", A, [*B[:2], *["-∞"] * 62]))

    def test_a_bad_cell_in_a_chosen_column(self):
        with pytest.raises(ValueError, match="line 12, column 2 holds 'oops'"):
            read(table("a,b", A, [*B[:10], "oops", *B[11:]]), columns=[1])

    @pytest.mark.parametrize(
        ("columns", "message"),
        [
            (["CH C"], r"no column named 'CH C'.*CH A \(V\)"),
            ([9], "no column 9"),
            ([3, "ch a"], "twice"),
            ([-1], "at least 0"),
            ([], "at least one"),
        ],
    )
    def test_bad_choices(self, columns, message):
        with pytest.raises(ValueError, match=message):
            read(self.TEXT, columns=columns)


class TestHexadecimal:
    @given(bits=st.integers(2, 40), base=st.sampled_from("xXob"), data=st.data())
    def test_a_probes_words_at_any_width(self, bits, base, data):
        half = 1 << bits - 1
        values = np.array(data.draw(st.lists(st.integers(-half, half - 1), min_size=3, max_size=9)))
        radix = {"o": "OCTAL", "b": "BINARY"}.get(base, "HEX")
        text = ila({f"adc[{bits + 1}:2]": words(values, bits, base)}, radix)
        assert_reads(text, [values], hex="signed")
        assert_reads(text, [values % (2 * half)], hex="unsigned")

    @pytest.mark.parametrize("heading", ["", "adc", "value", "adc0", "a"])
    @pytest.mark.parametrize("prefix", ["", "0x"])
    def test_any_table(self, heading, prefix):
        values = [-1, 0x1E3, *A]
        text = table(heading, [prefix + word for word in words(values, 12)])
        assert_reads(text, [values], hex="signed")
        with pytest.raises(ValueError, match="give hex 'signed' or 'unsigned'"):
            read(text)

    @pytest.mark.parametrize(("name", "rate"), [("index", None), ("time (us)", 1e6)])
    def test_an_index_or_time_stays_decimal(self, name, rate):
        text = table(f"{name},a,b", ROWS, words(A, 16), words(B, 16))
        assert_reads(text, [A, B], hex="signed")
        assert read(text, hex="signed").fs == rate

    def test_a_column_of_words_is_not_dropped_silently(self):
        text = table("a,b", A, words(B, 12))
        with pytest.raises(ValueError, match=r"column 2 \(b\) is hexadecimal"):
            read(text)
        assert_reads(text, [A], stream=0)

    def test_a_word_that_is_too_wide(self):
        with pytest.raises(ValueError, match="'1ff', which is not a hexadecimal word of 8 bits"):
            read(ila({"a[7:0]": ["01", "1ff", "02"]}, "HEX"), hex="signed")


class TestIla:
    def test_each_probe_has_its_own_radix(self):
        probes = {"a[11:0]": A, "b[11:0]": words(B, 12), "state[1:0]": ["IDLE"] * 64}
        text = ila(probes, "SIGNED,HEX,ASCII")
        assert_reads(text, [A], stream=0)
        assert_reads(text, [B, A], columns=["b", "a"], hex="signed")

    def test_words_that_happen_to_have_no_letters(self):
        with pytest.raises(ValueError, match="is hexadecimal"):
            read(ila({"a[7:0]": ["10", "21", "09"]}, "HEX"))

    def test_older_captures_have_no_radix_row(self):
        assert_reads(ila({"a[11:0]": A}, None), [A])
        assert_reads(ila({"a[11:0]": words(A, 12)}, None), [A], hex="signed")

    def test_a_capture_that_was_rearranged_in_a_spreadsheet(self):
        rows = [line.split(",") for line in ila({"a[11:0]": A}, "SIGNED").splitlines()]
        assert_reads("\n".join(",".join([*row[::-1], "note"]) for row in rows), [A])
        assert_reads("\n".join([*(",".join(row[1:]) for row in rows), "end"]), [A])

    def test_rows_marked_as_a_gap(self):
        gap = 1 * (ROWS // 8 % 2 == 1)
        text = ila({"GAP": gap, "a[11:0]": A}, "UNSIGNED,SIGNED")
        assert_reads(text, A[gap == 0].reshape(4, 1, 8))

    @pytest.mark.parametrize("has_column", [True, False])
    def test_chipscopy_fills_a_gap_with_x_and_gives_its_column_no_radix(self, has_column):
        gap = ROWS // 8 % 2
        probes = {f"{n}[11:0]": np.where(gap, "XXX", words(v, 12)) for n, v in (("a", A), ("b", B))}
        text = ila(({"GAP": gap} if has_column else {}) | probes, "HEX,HEX")
        expected = np.array([A, B])[:, gap == 0].reshape(2, 4, 8).swapaxes(0, 1)
        assert_reads(text, expected, hex="signed")

    def test_the_sign_applies_to_a_bus_in_decimal(self):
        unsigned = ila({"a[11:0]": A % 4096}, "UNSIGNED")
        assert_reads(unsigned, [A], hex="signed")
        assert_reads(ila({"a[11:0]": A}, "SIGNED"), [A % 4096], hex="unsigned")
        with pytest.warns(mc.RecordingWarning, match="hex has no effect"):
            assert_reads(unsigned, [A % 4096], hex="unsigned")
        with pytest.warns(mc.RecordingWarning, match="two's complement give hex=signed"):
            read(ila({"a[11:0]": np.tile(A // 4, 2) % 4096}, "UNSIGNED"))

    @pytest.mark.parametrize("bit", ["[0:0]", "[2:2]", "[5]"])
    def test_one_bit_of_a_bus_is_a_flag(self, bit):
        text = ila({"a[11:0]": words(A, 12), f"valid{bit}": ROWS % 2}, "HEX,HEX")
        with pytest.warns(mc.RecordingWarning, match="is 0 in some rows"):
            assert_reads(text, [A], hex="signed")
        assert_reads(text, [ROWS % 2], columns="valid")

    def test_windows_are_separate_records(self):
        assert_reads(ila({"a[11:0]": A}, "SIGNED", window=16), A.reshape(4, 1, 16))

    def test_one_bit_probes_beside_buses_are_flags(self):
        assert_reads(ila({"valid": [1] * 64, "a[11:0]": A}, "HEX,SIGNED"), [A])
        assert_reads(ila({"p": A % 2, "q": B % 2}, "HEX,HEX"), [A % 2, B % 2])
        with pytest.warns(mc.RecordingWarning, match="tvalid is 0 in some rows"):
            read(ila({"tvalid": ROWS % 2, "a[11:0]": A}, "HEX,SIGNED"))

    def test_a_cut_word_is_left_out(self):
        with pytest.warns(mc.RecordingWarning, match="line 66"):
            assert_reads(ila({"a[11:0]": words(A, 12)}, "HEX")[:-2], [A[:-1]], hex="signed")


class TestTimes:
    @settings(max_examples=15)
    @given(
        rate=st.sampled_from([4e4, 44_100, 62.5e6, 2.5e9, 1e9 / 3, 1 / 8e-7]),
        form=st.sampled_from(["{:.2E}", "{:.3e}", "{:.5g}"]),
        first=st.integers(-2000, 0),
    )
    def test_rounded_times_give_the_rate(self, rate, form, first):
        times = (first + np.arange(2000)) / rate
        recording = read(table("Time,v", times, noise(2000), form=form))
        assert recording.fs == pytest.approx(rate, rel=2e-4)

    def test_rounding_does_not_hide_lost_rows(self):
        times = np.delete(np.arange(-1000, 1000), range(1200, 1210)) / 4e4
        with pytest.warns(mc.RecordingWarning, match="not evenly spaced"):
            assert read(table("Time,v", times, noise(1990), form="{:.2E}")).fs is None

    @pytest.mark.parametrize(
        ("heading", "times"),
        [("Time,v", ROWS % 32), ("Segments,2,SegmentSize,32\nTime,v", ROWS + 900 * (ROWS // 32))],
    )
    def test_segments_are_separate_records(self, heading, times):
        assert_reads(table(heading, times, A), A.reshape(2, 1, 32))
        assert mc.read("x.csv").fs == 1

    @pytest.mark.parametrize(
        ("comment", "rate"),
        [
            ("; Sample rate: 100 MHz", 1e8),
            ("; Samplerate: 1.5 kHz", 1500),
            ("#Sample rate: 1e+08Hz", 1e8),
            ("Sampling Rate (MS/s),2.5", 2.5e6),
            ("Sample Rate,2.5GSa/s", 2.5e9),
            ("% fs = 48000", 48_000),
            ("# sample rate: 2,5 MHz", 2.5e6),
            ("# sample rate: 1,000,000", None),
            ("# sample rate: 1 000 000 Hz", None),
            ("# sample rate: 10 per minute", None),
            ("# sample rate: 10 ms", None),
            ("# sample rate: 100 mhz", None),
            ("# level: -3 dB FS 100", None),
        ],
    )
    def test_a_comment_gives_the_rate_if_it_is_certain(self, comment, rate):
        assert_reads(table(f"{comment}\nvolts", A / 8), [A / 8])
        assert mc.read("x.csv").fs == rate

    @pytest.mark.parametrize("heading", ["time,v", "Scope 1\nTime,CH1\n(ms),(V)", "t,v"])
    @pytest.mark.parametrize("count", [1, 2])
    def test_a_word_for_the_first_time_is_not_a_heading(self, heading, count):
        text = table(heading, ["start"] * count + list(ROWS[count:]), A % 4)
        with pytest.raises(ValueError, match="column 1 holds 'start'"):
            read(text)
        with pytest.warns(mc.RecordingWarning, match="time column gives no rate"):
            assert_reads(text, [A % 4], columns=[1])

    def test_with_no_heading_a_word_for_the_first_time_gets_a_warning(self):
        with pytest.warns(mc.RecordingWarning, match="line 1 holds numbers"):
            read(table("", ["start", *ROWS[1:] / 1e3], [7, *A[1:]]))

    def test_x_need_not_come_first(self):
        assert_reads(table("CH1\0,X", A, ROWS / 1e5), [A])
        assert mc.read("x.csv").fs == 1e5

    def test_times_outrank_a_comment(self):
        assert read(table("# Sample rate: 1 GHz\nTime (us),v", ROWS, A)).fs == 1e6

    def test_a_comment_gives_the_tuning_of_i_and_q(self):
        assert read(table("# Center frequency: 2.4 GHz\nI,Q", A, B)).center_frequency == 2.4e9
