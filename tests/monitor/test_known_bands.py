"""The file of `--labels`, as people and spreadsheets write it."""

from pathlib import Path

import pytest

from multicoset._cli import known_bands


def read(text, encoding="utf-8"):
    Path("names.txt").write_text(text, encoding)
    return known_bands.labelled("names.txt")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("1M:2.5M Marine band", "Marine band"),
        ("1e6:2500k:Marine: ships", "Marine: ships"),
        ("1 MHz : 2.5 MHz   Küste  # ours", "Küste"),
        ("1 M\t2.5 M\tRepeater #2\t\t", "Repeater #2"),
        ("1000000:2500000 G network", "G network"),
        ("1000000;2500000;433 sensors;;", "433 sensors"),
        ('1M,2.5M,"a, ""b"" # c",', 'a, "b" # c'),
        ('"1M","2.5M","x;y"', "x;y"),
        ("1M,2.5M,base; north,checked", "base; north"),
        ('1M;2.5M;"a;b";checked', "a;b"),
        ("1M:2.5M ships, buoys; more", "ships, buoys; more"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_forms(line, name, encoding):
    assert read(f"# 2 notes\r\nlow;high;name\r\n;;\r\n{line}\r\n", encoding) == [(1e6, 2.5e6, name)]


@pytest.mark.parametrize(
    "line",
    ["1M:2M", "1M:2M # none", "2M:1M a", "1M:2,5M a", "1,5M;2,5M;a", "1m:2m a", "a 1M:2M", "words"],
)
def test_a_line_in_doubt_is_named(line):
    with pytest.raises(ValueError, match=r"names\.txt, line 2"):
        read(f"1:2 first\n{line}\n")


def test_a_file_of_words_is_refused():
    with pytest.raises(ValueError, match="no line with a band"):
        read("sensors\n")
