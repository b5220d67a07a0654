#!/usr/bin/env python3
"""Use the pages of `--html` and `--serve` in headless Chromium, as a person would.

    tools/check_page.py [FOLDER]

FOLDER gets a screenshot of each step. It needs Selenium, Chromium and Chromium's driver.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.image import imread
from selenium import webdriver
from selenium.common.exceptions import JavascriptException, TimeoutException
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait

import multicoset as mc

SURVEY = [sys.executable, "-m", "multicoset", "survey"]
FS, TUNING, LENGTH = 1e6, 100e6, 600_000
BURST = {"low": 99.79e6, "high": 99.81e6, "start": 0.25, "stop": 0.28}
NAME = "<img src=x onerror=alert(1)> $$x$$ {{1}}.cf32"
LABEL = '</script><img src=x onerror=alert(2)> &amp; "@level"'
PATIENCE_SECONDS = 60

# Bokeh keeps its elements in shadow roots, where Selenium's own searches do not look.
HELPERS = """
const within = (root) => [...root.querySelectorAll("*")].flatMap(
  (one) => [one, ...(one.shadowRoot ? within(one.shadowRoot) : [])])
const texts = (root) => [root, ...within(root)].flatMap(
  (one) => one.matches?.("script, style") ? [] : [...one.childNodes, ...one.shadowRoot?.childNodes ?? []]
).filter((node) => node.nodeType == Node.TEXT_NODE).map((node) => node.data)
const model = (name) => Bokeh.documents[0].get_model_by_name(name)
"""  # noqa: E501


class Browser:
    def __init__(self, driver: webdriver.Chrome, pictures: Path | None) -> None:
        self.driver, self._pictures = driver, pictures

    def value(self, expression: str) -> Any:
        return self.driver.execute_script(f"{HELPERS}; return {expression}")

    def expect(self, what: str, condition: Callable[[], object]) -> None:
        wait = WebDriverWait(self.driver, PATIENCE_SECONDS, 0.1, [JavascriptException])
        try:
            wait.until(lambda _: condition())
        except TimeoutException:
            self.screenshot("failure")
            sys.exit(f"failed: {what}\n{self.driver.get_log('browser')}")
        print(f"ok: {what}", flush=True)

    def open(self, url: str) -> None:
        self.driver.get(url)
        self.expect("the waterfall is drawn", self.is_drawn)

    def is_drawn(self) -> bool:
        """Whether the image has caught up with the view."""
        data, view = "model('image').data", self.view()
        drawn = self.value(f"[{data}.x[0], {data}.y[0], {data}.dh[0], {data}.level[0].length]")
        wanted = [view["low"], view["start"], view["stop"] - view["start"]]
        return bool(drawn[3] > 1 and drawn[:3] == wanted)

    def text(self) -> str:
        return "\n".join(self.value("texts(document.body)"))

    def view(self) -> dict[str, float]:
        x, y = (f"model('waterfall').{axis}_range" for axis in "xy")
        return dict(
            self.value(f"{{low: {x}.start, high: {x}.end, start: {y}.end, stop: {y}.start}}")
        )

    def pixel(self, frequency: float, time: float) -> tuple[int, int]:
        plot = "Bokeh.index.find_one(model('waterfall'))"
        x, y = self.value(
            f"[{plot}.el.getBoundingClientRect().x + {plot}.frame.x_scale.compute({frequency}),"
            f" {plot}.el.getBoundingClientRect().y + {plot}.frame.y_scale.compute({time})]"
        )
        return round(x), round(y)

    def point(self, place: tuple[int, int], drag_to: tuple[int, int] | None = None) -> None:
        actions = ActionBuilder(self.driver, duration=50)
        pointer = actions.pointer_action.move_to_location(*place)
        if drag_to:
            pointer.pointer_down().move_by(8, 8).move_to_location(*drag_to).pointer_up()
        actions.perform()

    def screenshot(self, name: str) -> np.ndarray:
        data = self.driver.get_screenshot_as_png()
        if self._pictures:
            (self._pictures / f"{name}.png").write_bytes(data)
        return imread(io.BytesIO(data))


@contextlib.contextmanager
def chromium(pictures: Path | None = None) -> Iterator[Browser]:
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        sys.exit("Chromium is not installed; on Debian: sudo apt install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    # No name resolves, so a page that needs the network fails.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in ("--headless", "--window-size=1300,1300", "--disable-dev-shm-usage", offline):
        options.add_argument(flag)
    options.add_argument("--no-proxy-server")
    if os.geteuid() == 0:  # Chromium refuses to start as root otherwise.
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield Browser(started, pictures)


@contextlib.contextmanager
def served(*flags: object) -> Iterator[tuple[subprocess.Popen[bytes], str]]:
    """Yield a survey that reads a pipe, and the address of its page."""
    command = [*SURVEY, "-", "--serve", "0", *map(str, flags)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as survey:
        try:
            found = (re.search(rb"http://\S+", line) for line in survey.stdout)
            if not (address := next(filter(None, found), None)):
                sys.exit("failed: the survey ended before it named its page")
            yield survey, address[0].decode()
        finally:
            survey.kill()


def band(seed: int) -> np.ndarray:
    """Return noise, a steady link and `BURST`."""
    steady = mc.signals.white(1e-4) + mc.signals.band(200e3, 30e3, 1e-3, fs=FS)
    x, (start, stop) = (
        steady.full_rate(LENGTH, seed),
        (int(BURST[e] * FS) for e in ("start", "stop")),
    )
    x[start:stop] += mc.signals.band(-200e3, 20e3, 2e-3, fs=FS).full_rate(stop - start, seed)
    return x.astype(np.complex64)


def shows_burst_closely(view: dict[str, float]) -> bool:
    is_inside = all(
        view[first] < BURST[first] and BURST[last] < view[last]
        for first, last in (("low", "high"), ("start", "stop"))
    )
    return is_inside and view["high"] - view["low"] < FS / 5 and view["stop"] - view["start"] < 0.3


def check_text(browser: Browser, *texts: str) -> None:
    browser.expect("markup stays text", lambda: all(text in browser.text() for text in texts))
    images = "within(document).filter((one) => one.matches('img')).length"
    browser.expect("markup makes no element", lambda: browser.value(images) == 0)


def check_stored(browser: Browser, folder: Path, flags: list[str]) -> None:
    band(0).tofile(folder / NAME)
    command = [*SURVEY, folder / NAME, *flags, "--html", folder / "page.html"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    browser.open((folder / "page.html").as_uri())
    check_text(browser, NAME, LABEL)
    numbers = "[...model('numbers').data.text].sort().join()"
    browser.expect("both emitters are numbered", lambda: browser.value(numbers) == "1,2")
    browser.screenshot("whole")

    def hovered() -> bool:
        browser.point(browser.pixel(99.8e6, 0.265))
        tip = re.search(r"(\S+) MHz\s+time\W+(\S+) ms\s+level\W+?(-\S+) dB/Hz", browser.text())
        known, errors = [99.8, 265, 10 * np.log10(2e-3 / 20e3)], [0.002, 3, 6]
        return bool(tip and (abs(np.array(tip.groups(), float) - known) < errors).all())

    browser.expect("hovering gives frequency, time and level", hovered)
    browser.screenshot("hover")
    browser.point(browser.pixel(99.75e6, 0.2), drag_to=browser.pixel(99.85e6, 0.33))
    browser.expect(
        "dragging zooms to a burst",
        lambda: shows_burst_closely(browser.view()) and browser.is_drawn(),
    )
    browser.screenshot("dragged")

    browser.open((folder / "page.html").as_uri())
    browser.value("within(document).find((one) => one.matches('.slick-cell'))").click()
    browser.expect(
        "choosing a row shows its signal",
        lambda: shows_burst_closely(browser.view()) and browser.is_drawn(),
    )
    browser.screenshot("chosen")


def check_peak(browser: Browser, folder: Path) -> None:
    """One tile of four million is bright, and is much smaller than a pixel."""
    pattern = mc.design_pattern(61, channels=16)
    found = mc.survey(band(0), pattern, FS, TUNING, zoom=64, full_rate=True)
    levels = np.full((1024, len(found.spectrum.frequencies)), 1e-10)
    levels[701, 1001], edges = 1.0, np.linspace(0, LENGTH / FS, 1025)
    blank = replace(found, emitters=[], transmissions=[], guessed=None)
    replace(blank, waterfall=levels, frame_edges=edges).save_html(folder / "peak.html")
    browser.open((folder / "peak.html").as_uri())

    def is_yellow() -> bool:
        x, y = browser.pixel(found.spectrum.frequencies[1001], edges[701])
        near = browser.screenshot("peak")[y - 3 : y + 4, x - 3 : x + 4, :2]
        return bool((near > 0.8).all(axis=-1).any())

    browser.expect("a narrow, brief signal shows in the whole view", is_yellow)


def check_live(browser: Browser, flags: list[str]) -> None:
    with served("--datatype", "cf32", *flags) as (survey, address):
        pieces = map(band, range(1000))

        def grows_past(seconds: float) -> bool:
            survey.stdin.write(next(pieces).tobytes())
            return browser.is_drawn() and browser.view()["stop"] > seconds

        browser.driver.get(address)
        browser.expect("the live page waits for samples", lambda: "Waiting" in browser.text())
        browser.expect("it shows the first samples", lambda: grows_past(1))
        shown = browser.view()["stop"]
        browser.expect("it follows the pipe", lambda: grows_past(shown))
        check_text(browser, LABEL)
        browser.screenshot("live")

        browser.driver.get("about:blank")
        for _ in range(10):  # which would block if the survey waited for the browser
            survey.stdin.write(next(pieces).tobytes())
        browser.open(address)
        survey.stdin.close()
        browser.expect("a browser that comes back sees the end", lambda: "Ended" in browser.text())
        browser.expect("the survey ends well", lambda: survey.poll() == 0)
        printed = re.search(r"and \d+ more", survey.stdout.read().decode())[0]
        browser.expect("the table ends as it is printed", lambda: printed in browser.text())
        browser.screenshot("ended")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    if pictures := parser.parse_args().folder:
        pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, chromium(pictures) as browser:
        (labels := Path(scratch, "labels.txt")).write_text(f"99.7M:99.9M {LABEL}\n")
        flags = ["--rate", "1M", "--center-frequency", "100M", "--labels", str(labels)]
        check_stored(browser, Path(scratch), flags)
        check_peak(browser, Path(scratch))
        check_live(browser, flags)
        if errors := browser.driver.get_log("browser"):
            sys.exit(f"failed: the browser logged errors: {errors}")


if __name__ == "__main__":
    main()
