"""Pages opened in a real headless Chromium, from files only."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

_FLAGS = (
    "--headless=new",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--remote-debugging-pipe",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--hide-scrollbars",
)
_PATIENCE = 300
_DRAWN = """
const done = arguments[0];
Promise.all(visibleCharts(document).map(draw)).then(
  () => setTimeout(() => done(null)), (error) => done(String(error)));
"""


@contextmanager
def chromium(width: int = 1280, height: int = 900) -> Iterator[Browser]:
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if program is None or driver is None:
        reason = "Debian's chromium and chromium-driver are not installed"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    options = webdriver.ChromeOptions()
    # With both paths given, Selenium looks for no download.
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.timeouts = {"script": 1000 * _PATIENCE, "pageLoad": 1000 * _PATIENCE}
    for flag in (*_FLAGS, f"--window-size={width},{height}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root with one.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield Browser(session)


class Browser:
    """Shows one page at a time. Each action returns once the charts on show are drawn."""

    def __init__(self, driver: webdriver.Chrome) -> None:
        self.driver = driver
        self._errors: list[str] = []

    def open(self, path: Path) -> Browser:
        assert path.is_file(), f"{path} was not written"
        self.driver.get_log("browser")
        self._errors = []
        self.driver.get(path.resolve().as_uri())
        self.settle()
        return self

    def settle(self) -> None:
        if failure := self.driver.execute_async_script(_DRAWN):
            self._errors.append(failure)

    @property
    def text(self) -> str:
        """All that a reader can see, the labels of charts included."""
        return self.driver.execute_script("return document.body.innerText")

    def errors(self) -> list[str]:
        """Script errors since `open`, and any attempt to load something."""
        log = self.driver.get_log("browser")
        self._errors += [entry["message"] for entry in log if entry["level"] == "SEVERE"]
        return self._errors

    def on_show(self, selector: str) -> list:
        script = "return [...document.querySelectorAll(arguments[0])].filter(e => e.offsetParent)"
        return self.driver.execute_script(script, selector)

    def choose(self, label: str, option: str) -> None:
        """Pick `option` in every list with this label that has it."""
        lists = [
            Select(each.find_element(By.TAG_NAME, "select"))
            for each in self.on_show(".controls label")
            if each.find_element(By.TAG_NAME, "span").text == label
        ]
        places = [(each, [entry.text for entry in each.options]) for each in lists]
        assert any(option in names for _, names in places), f"no list {label} offers {option}"
        for each, names in places:
            if option in names:
                each.select_by_index(names.index(option))
        self.settle()

    def click(self, element) -> None:
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()
        self.settle()

    def try_every_control(self) -> None:
        """Pick the last entry of each list and then the first, and work the zoom controls."""
        for element in self.on_show("select"):
            if not element.is_displayed():
                continue
            entries = Select(element)
            for index in (len(entries.options) - 1, 0):
                entries.select_by_index(index)
                self.settle()
        for zoom in self.on_show(".zoom"):
            closer, *others = zoom.find_elements(By.TAG_NAME, "button")
            self.click(closer)
            zoom.find_element(By.TAG_NAME, "input").send_keys(Keys.END)
            for button in others:
                self.click(button)

    def chart(self, title: str) -> dict:
        """The `traces` (name, x, y, colour) and the x `range` of the chart on show so titled."""
        script = """
        const chart = visibleCharts(document).find(
          (each) => each.parentElement.firstChild.textContent.startsWith(arguments[0]));
        const traces = chart.data.map(({name, x, y, marker, line}) =>
          ({name, x, y, colour: (marker ?? line).color}));
        return {traces, range: chart.layout.xaxis.range};
        """
        return self.driver.execute_script(script, title)

    def screenshot(self, path: Path) -> None:
        """Save the whole page, however long."""
        window = self.driver.get_window_size()
        needed = "return document.documentElement.scrollHeight + outerHeight - innerHeight"
        self.driver.set_window_size(window["width"], self.driver.execute_script(needed))
        self.driver.save_screenshot(str(path))
        self.driver.set_window_size(window["width"], window["height"])
