"""What the page holds, and its server. `tools/check_page.py` looks at it in a browser."""

import base64
import http.client
import itertools
import json
import re
import socket
import sys
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import multicoset as mc
from multicoset._api.surveying import sheet_of
from multicoset._cli import live_page, monitor
from multicoset._cli import survey as survey_command
from multicoset._monitor.server import PageServer
from multicoset._plots import PageContents, sheets
from tests.cli.test_command import succeeds
from tests.monitor.band import FILE, FS, TUNING, X, pipe, repeated

MARKUP = "</script><img src=x>"


@pytest.fixture(scope="module")
def report():
    pattern, labels = mc.design_pattern(61, channels=16), [(0, 1e9, MARKUP)]
    return mc.survey(X, pattern, FS, TUNING, full_rate=True, labels=labels)


@pytest.fixture
def server():
    with PageServer(0, "the page") as server:
        yield server


def ask(server, path, headers=None):
    connection = http.client.HTTPConnection(*server.server_address, timeout=30)
    try:
        connection.request("GET", path, headers=headers or {})
        response = connection.getresponse()
        return response.status, response.getheader("Survey-Version"), response.read()
    finally:
        connection.close()


def unpacked(text, dtype):
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype)


def test_the_page_holds_the_levels_at_their_frequencies(report):
    contents = json.loads(PageContents([sheet_of(report, 1, None)]).as_json())
    (sheet,) = contents["sheets"]
    for name, density in ("waterfall", report.waterfall), ("mean", report.spectrum.density):
        grid = sheet[name]
        levels = contents["lowestDb"] + contents["stepDb"] * (unpacked(grid["codes"], "<u2") >> 1)
        np.testing.assert_allclose(levels, 10 * np.log10(density.ravel()), atol=0.051)
        middles = grid["low"] + grid["step"] * (np.arange(grid["columns"]) + 0.5)
        np.testing.assert_allclose(middles, report.spectrum.frequencies, rtol=1e-12)


@given(
    rows=st.integers(1, 70), columns=st.integers(1, 70), entries=st.integers(0, 500), data=st.data()
)
def test_shrinking_keeps_a_peak_in_its_place(rows, columns, entries, data):
    row, column = (data.draw(st.integers(0, count - 1)) for count in (rows, columns))
    codes = np.ones((rows, columns), np.uint16)
    codes[row, column] = 9
    small = sheets.LevelGrid(0.0, 1.0, np.arange(rows + 1.0), codes).within(entries)
    assert small.codes.size <= max(entries, 1)
    assert small.codes[np.searchsorted(small.edges, row + 0.5) - 1, int(column // small.step)] == 9
    assert small.edges[-1] == rows


def test_the_largest_waterfall_gives_one_file_of_under_20_mb_with_no_markup(report, rng):
    columns = len(report.spectrum.power)
    levels = rng.uniform(-12, 0, ((1 << 23) // columns, columns))
    edges = np.arange(len(levels) + 1.0)
    replace(report, waterfall=10**levels, frame_edges=edges, guessed=None).save_html(
        "p.html", title=MARKUP
    )
    text = Path("p.html").read_text("utf-8")
    assert len(text) < 20e6
    assert MARKUP not in text
    assert not re.search(r"<(script|link)[^>]*(src|href)=\"http", text)


def test_a_missing_bokeh_is_named_before_any_work(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh.models", None)
    for flag in ("--html p.html", "--serve 0"):
        status, output, errors = command(f"{FILE} {flag}")
        assert (status, output, "pip install bokeh" in errors) == (1, "", True)


def test_the_server_answers_only_its_own_page_on_loopback(server):
    host = "{}:{}".format(*server.server_address)
    assert server.server_address[0] == "127.0.0.1"
    assert ask(server, "/") == (200, None, b"the page")
    assert ask(server, "/x.cf32")[0] == 404
    for path, headers, status in [
        ("/survey.json", {"Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}, 200),
        ("/survey.json", {"Host": "localhost:9"}, 200),
        ("/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ("/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}, 403),
        ("/survey.json", {"Sec-Fetch-Site": "same-site"}, 403),
        ("/survey.json", {"Origin": "http://127.0.0.1:9"}, 403),
        ("/survey.json", {"Origin": "null"}, 403),
        ("/survey.json", {"Host": "localhost.invalid"}, 403),
    ]:
        assert ask(server, path, headers)[0] == status, headers


def test_a_port_that_is_taken_is_named_before_any_output_is_touched(command, server):
    port = server.server_address[1]
    status, _, errors = command(f"{FILE} --serve {port} --events log --record bursts")
    assert status == 1
    assert f"cannot listen on port {port}: it is in use; give --serve another" in errors
    assert [path.name for path in Path().iterdir()] == ["x.cf32"]


def test_a_browser_that_does_not_read_holds_nothing_up(server):
    server.publish(PageContents([], note="x" * 30_000_000))
    with socket.create_connection(server.server_address) as stalled:
        stalled.sendall(b"GET /survey.json HTTP/1.0\r\nHost: localhost\r\n\r\n")
        assert stalled.recv(12) == b"HTTP/1.0 200"
        server.publish(PageContents([], note="next"))
        assert not server.is_waited_for
        assert json.loads(ask(server, "/survey.json")[2])["note"] == "next"


def test_no_report_is_made_without_a_browser(command, monkeypatch):
    reports = []
    monkeypatch.setattr(monitor, "report_so_far", lambda *arguments: reports.append(arguments))
    assert "page        http://127.0.0.1:" in succeeds(command(f"{pipe(monkeypatch)} --serve 0"))
    assert reports == []


def test_a_browser_sees_the_survey_grow_and_changes_no_result(command, monkeypatch):
    seen, versions, blocks = [], [""], itertools.count()

    class Watched(live_page.LivePage):
        def look(self):
            while (answer := ask(self.server, f"/survey.json?after={versions[-1]}"))[0] == 200:
                versions.append(answer[1])
                seen.append(json.loads(answer[2]))

        def offer(self, *arguments):
            if next(blocks) % 6 == 5:
                self.look()
            super().offer(*arguments)

        def end(self, *arguments):
            super().end(*arguments)
            self.look()

    x = repeated(12)
    succeeds(command(f"{pipe(monkeypatch, x)} --serve 0 -o alone.csv"))
    monkeypatch.setattr(survey_command, "LivePage", Watched)
    monkeypatch.setattr(live_page, "_SHORTEST_SECONDS", 0)
    monkeypatch.setattr(live_page, "_REPORTING_SHARE", np.inf)
    succeeds(command(f"{pipe(monkeypatch, x)} --serve 0 -o watched.csv"))
    assert Path("watched.csv").read_text() == Path("alone.csv").read_text()
    assert [contents["isFinal"] for contents in seen] == [False] * (len(seen) - 1) + [True]
    assert seen[-1]["note"] == "Ended: 7.32 s read, 72 transmissions"
    boxes = [len(unpacked(s["boxes"], "<f8")) // 5 for contents in seen for s in contents["sheets"]]
    assert boxes == sorted(boxes)
    assert boxes[0] < boxes[-1] == 72
