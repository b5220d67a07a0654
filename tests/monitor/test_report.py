"""A survey as a table, in text and in a notebook, its labels, its occupancy and its choices."""

import csv
import gc
import json
import pickle
import re
import weakref
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import multicoset as mc
from multicoset._cli import survey as survey_command
from tests.cli.test_command import succeeds, table
from tests.cli.test_monitoring import write_scan
from tests.monitor.band import FILE, FS, TUNING, X, events_of
from tests.release import surface
from tests.release.test_surface import reads_numpy_2

PATTERN = mc.design_pattern(61, channels=16)
MARKUP = '<b>A & "B"</b>'
LABELS = [(99e6, 100.1e6, "wide"), (99.7e6, 99.9e6, MARKUP)]


def survey(**options):
    return mc.survey(X, PATTERN, FS, TUNING, full_rate=True, **options)


@pytest.fixture(scope="module")
def report():
    return survey(labels=LABELS)


def test_an_emitter_has_the_narrowest_label_that_holds_it(report):
    assert [emitter.label for emitter in report.emitters] == [MARKUP, "wide", None]
    recorded = mc.read("x.cf32", fs=FS, center_frequency=TUNING).survey(labels=iter(LABELS))
    assert [emitter.label for emitter in recorded.emitters] == [MARKUP, "wide", None]


@pytest.mark.parametrize(
    "labels", [5, "a", (1, 2, "a"), [(1, 2)], [(2, 1, "a")], [(1, 2, 3)], [(1, np.nan, "a")]]
)
def test_bad_labels_are_refused(labels):
    with pytest.raises((TypeError, ValueError), match=r"\(low, high, name\)"):
        survey(labels=labels)


def test_the_table_goes_into_pandas_and_is_the_commands(report, command):
    frame = pd.DataFrame(report.table())
    assert frame["center_hz"].tolist() == pytest.approx([99.8e6, 100.05e6, 100.3e6], abs=2e3)
    assert frame["label"].tolist() == [MARKUP, "wide", ""]
    Path("names.txt").write_text("\n".join(f"{low}:{high} {name}" for low, high, name in LABELS))
    printed = succeeds(command(f"{FILE} --labels names.txt -o e.csv"))
    pd.testing.assert_frame_equal(pd.read_csv("e.csv", keep_default_na=False), frame, rtol=1e-4)
    assert f"\n{report}\n" in printed
    assert re.search(rf"1 +99\.\d+ MHz .*  {re.escape(MARKUP)}  \d", printed)


def test_a_notebook_gets_labels_as_text(report):
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(report._repr_html_())
    assert tags == {"table", "thead", "tbody", "tr", "th", "td"}
    assert MARKUP in texts


def test_a_survey_with_no_emitters_says_so(report):
    empty = replace(report, emitters=[], transmissions=[])
    assert "0 emitters" in str(empty)
    assert pd.DataFrame(empty.table()).shape == (0, 13)


@reads_numpy_2
@pytest.mark.parametrize("release", [2, 3])
def test_a_stored_survey_has_a_table_and_a_page(release):
    old = pickle.loads((surface.STORED / f"objects-{release}.pickle").read_bytes())["survey"]
    assert (old.occupancy, old.tile, old.emitters[0].label) == (None, None, None)
    assert len(str(old).splitlines()) - 1 == len(old.table()) == len(old.emitters)
    old.save_html("old.html")
    assert "Bokeh" in Path("old.html").read_text("utf-8")


def test_names_reach_every_output_and_stay_text_in_a_spreadsheet(command):
    names = ['=HYPERLINK("x"), then;+1', "12-3", "Repeater #2\x1b[2J"]
    bands = ["99.7M:99.9M", "100M:100.1M", "100.2M:100.4M"]
    Path("names.txt").write_text("\n".join(map(" ".join, zip(bands, names, strict=True))))
    files = "-o e.csv -o e.json -o e.npz --events log --annotate a.sigmf-meta"
    assert "\x1b" not in succeeds(command(f"{FILE} --labels names.txt {files}"))
    with open("e.csv", newline="") as file:
        cells = [row["label"] for row in csv.DictReader(file)]
    assert cells == ["'=HYPERLINK(\"x\"), then;'+1", "'12-3", names[2]]
    assert json.loads(Path("e.json").read_text())["label"] == names
    with np.load("e.npz") as stored:
        assert stored["label"].tolist() == names
    assert [event["label"] for event in events_of("log")] == names[::2] * 3
    annotations = json.loads(Path("a.sigmf-meta").read_text())["annotations"]
    expected = {f"emitter {number}: {name}" for number, name in enumerate(names, 1)}
    assert {annotation["core:label"] for annotation in annotations} == expected


def test_occupancy_is_each_frequencys_share_of_the_time(report, command):
    succeeds(command(f"{FILE} --spectrum s.csv"))
    written = table("s.csv")
    assert list(written)[-1] == "occupancy"
    known = {99.8e6: 90_000 / len(X), 100.05e6: 1, 100.3e6: 60_000 / len(X), 99.6e6: 0, 100.2e6: 0}
    for frequencies, shares in (
        (report.spectrum.frequencies, report.occupancy),
        (written["frequency_hz"], written["occupancy"]),
    ):
        found = np.interp(list(known), frequencies, shares)
        assert found == pytest.approx(list(known.values()), abs=0.01)


def test_the_resolution_is_at_least_that_wanted(command):
    assert 0 < survey(resolution=600).tile[0] <= 600
    assert mc.read("x.cf32", fs=FS).survey(resolution=600).tile[0] <= 600
    printed = succeeds(command(f"{FILE} --resolution 0.6k"))
    assert float(re.search(r"resolution  tiles of (\S+) Hz by \S+ ms", printed)[1]) <= 600


def test_all_samples_lose_no_snr_to_folding(command):
    assert "keeping 8 of every 8" in succeeds(
        command(f"{FILE} --all-samples --resolution 2k -o e.csv")
    )
    assert table("e.csv")["center_hz"] == pytest.approx([99.8e6, 100.05e6, 100.3e6], abs=2e3)
    line = FILE.replace("survey", "extract")
    succeeds(command(f"{line} --all-samples --band 99.55M:99.65M -o z.sigmf-meta"))
    # The noise has a power of 1e-4 in ten times this band.
    assert np.fromfile("z.sigmf-data", "<c8").var() == pytest.approx(1e-5, rel=0.1)


@pytest.mark.parametrize("name", ["survey", "extract --band 0:1k"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("x.cf32 --period 8", "cannot go with --period"),
        ("x.cf32 --channels 8", "cannot go with --channels"),
        ("x.cf32 --pattern p.json", "cannot go with --pattern"),
        ("x.cf32 --layout interleaved", "cannot go with --layout interleaved"),
        ("lanes.npy", "4 streams, but a full-rate recording has one"),
    ],
)
def test_all_samples_are_only_for_a_full_rate_recording(command, name, words, message):
    np.save("lanes.npy", np.ones((4, 1000)))
    assert message in command(f"{name} {words} --rate 1M --all-samples")[2]


@pytest.mark.parametrize("name", ["estimate", "survey"])
def test_a_simulated_sampler_is_not_told_to_check_its_wiring(command, rng, name):
    # A gain that repeats with the period is what a sampler with unequal channels would give.
    gains = np.resize(rng.uniform(0.5, 1.5, 61), len(X))
    (mc.signals.white().full_rate(len(X), 0) * gains).astype("<c8").tofile("x.cf32")
    errors = command(f"{name} x.cf32 --rate 1M --period 61")[2]
    assert re.search("does not fit.*--period 67", errors)
    assert not re.search("offsets|channel|calibrat", errors)


def test_a_scan_lets_go_of_each_tuning_before_the_next(command, monkeypatch):
    surveys, alive, tunings = [], [], survey_command.survey_tunings

    def watched(*arguments):
        for finding in tunings(*arguments):
            gc.collect()
            alive.append(sum(earlier() is not None for earlier in surveys))
            surveys.extend(map(weakref.ref, (finding.survey.spectrum, finding.survey.waterfall)))
            yield finding

    monkeypatch.setattr(survey_command, "survey_tunings", watched)
    write_scan([1e8, 2e8, 3e8], [X[:100_000]] * 3)
    files = "-o e.csv --spectrum s.csv --rtl-power r.csv --html p.html --annotate a.sigmf-meta"
    succeeds(command(f"survey scan.sigmf-meta {files}"))
    assert alive == [0, 0, 0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--resolution 0", "--resolution must be positive"),
        ("--keep-up", "is for a pipe"),
        ("--gain 3", "are for --record"),
        ("--record x.cf32", "needs a folder"),
        ("--record new --output-type ri8", "is real"),
        ("--record new --output-rate -1", "must be positive"),
        ("--html -", "needs a file"),
        ("--html x.cf32", "is an input"),
        ("--labels names.txt --events names.txt", "is an input"),
        ("--labels absent.txt", "absent.txt: No such file"),
        ("--serve 65536", "expected a port"),
    ],
)
def test_refusals(command, flags, message):
    Path("names.txt").write_text("1:2 a")
    assert message in command(f"{FILE} {flags}")[2]
    assert not Path("new").exists()
