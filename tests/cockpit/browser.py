"""The page in Chromium, inside Cockpit's shell, as someone who reads it and presses its buttons."""

import os
import shutil
import tempfile
from contextlib import contextmanager

from selenium import webdriver
from selenium.common import exceptions
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from harness import PATIENCE, wait_until

# The page draws itself anew whenever the daemon has news.
PASSING = (exceptions.StaleElementReferenceException, exceptions.NoSuchElementException,
           exceptions.ElementClickInterceptedException, exceptions.ElementNotInteractableException,
           exceptions.NoSuchFrameException)

# While a dialog is open, only that can be reached.
FIND_CONTROL = """
    const scope = document.querySelector("[role=dialog]") ?? document;
    const nameOf = control => control.getAttribute("aria-label") ?? (control.labels?.[0] ?? control).textContent.trim();
    return [...scope.querySelectorAll("a, button, input, select")].find(control => nameOf(control) === arguments[0]);
"""
READ_TABLE = """
    const table = [...document.querySelectorAll("table")].find(found => found.ariaLabel === arguments[0]);
    if (!table || table.closest("[aria-busy=true]"))
        return [];
    const headings = [...table.tHead.rows[0].cells].map(cell => cell.textContent);
    return [...table.tBodies[0].rows].map(
        row => Object.fromEntries([...row.cells].map((cell, i) => [headings[i], cell.textContent])));
"""


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with tempfile.TemporaryDirectory(prefix="chromium.", ignore_cleanup_errors=True) as profile:
        for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                     "disable-component-update", "disable-sync", "disable-dev-shm-usage", "no-proxy-server",
                     "lang=en-GB", "force-prefers-reduced-motion", f"user-data-dir={profile}"):
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        driver = webdriver.Chrome(service=Service(shutil.which("chromedriver"), log_path=os.devnull), options=options)
        try:
            yield driver
        finally:
            driver.quit()


class Page:
    def __init__(self, driver, address, patience=PATIENCE):
        self.driver, self.address, self.patience = driver, address, patience
        self.resize(1400, 900)

    def resize(self, width, height):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                    {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def until(self, condition, what="the page"):
        def attempt():
            try:
                return condition()
            except PASSING:
                return None

        try:
            return wait_until(attempt, what, self.patience)
        except AssertionError as failure:
            raise AssertionError(f"{failure}. The page says:\n{self.text()[:3000]}\n{self.errors()}") from None

    def enter_frame(self):
        def enter():
            self.driver.switch_to.default_content()
            self.driver.switch_to.frame(self.find("iframe[name$='/sbsmgr'][data-loaded]"))
            return self.find("main")

        self.until(enter, "Cockpit to load the page")

    def open(self, place=""):
        self.driver.get(f"{self.address}/sbsmgr#/{place}")
        self.enter_frame()

    def go(self, place):
        self.script("location.hash = arguments[0]", f"#/{place}")

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def count(self, selector):
        return self.script("return document.querySelectorAll(arguments[0]).length", selector)

    def text(self, selector="body"):
        return self.script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def see(self, text, within="body"):
        self.until(lambda: text in self.text(within), f"'{text}' in {within}")

    def see_in(self, panel, text):
        self.see(text, f"section[aria-label='{panel}']")

    def rows(self, table):
        return self.script(READ_TABLE, table)

    def see_row(self, table, **cells):
        """Gives the first row that has those cells. In a heading, _ stands for a space."""
        wanted = {heading.replace("_", " "): text for heading, text in cells.items()}.items()
        return self.until(lambda: next((row for row in self.rows(table) if wanted <= row.items()), None), f"{cells}")

    def use(self, name, action):
        """Does something to the control with that label, once it is there and enabled."""
        def attempt():
            control = self.script(FIND_CONTROL, name)
            if not control or control.get_attribute("aria-disabled") == "true" or not control.is_enabled():
                return False
            action(control)
            return True

        self.until(attempt, f"the control '{name}'")

    def click(self, name):
        self.use(name, lambda control: control.click())

    def fill(self, name, text):
        self.use(name, lambda control: control.send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text))

    def choose(self, name, text):
        self.use(name, lambda control: Select(control).select_by_visible_text(text))

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def tab_to(self, name):
        control = self.until(lambda: self.script(FIND_CONTROL, name), f"the control '{name}'")
        for _ in range(100):
            if self.driver.switch_to.active_element == control:
                return
            self.press(Keys.TAB)
        raise AssertionError(f"the Tab key does not reach '{name}'")

    def refusal(self, name):
        """The reason that a disabled button shows when it has the focus."""
        def shown():
            button = self.script(FIND_CONTROL, name)
            if not button or button.get_attribute("aria-disabled") != "true":
                return None
            self.script("arguments[0].focus()", button)
            reason = button.get_attribute("aria-description")
            tips = self.driver.find_elements(By.CSS_SELECTOR, "[role=tooltip]")
            return reason in [tip.text for tip in tips] and reason

        return self.until(shown, f"'{name}' to be disabled, with a reason")

    def set_style(self, style):
        """As Cockpit's menu does, from the shell's frame."""
        self.driver.switch_to.default_content()
        self.script("localStorage.setItem('shell:style', arguments[0]);"
                    "dispatchEvent(new CustomEvent('cockpit-style', {detail: {style: arguments[0]}}))", style)
        self.enter_frame()

    def errors(self):
        """What the browser has had against this page since it was last asked: exceptions, and breaches of policy."""
        return [entry["message"] for entry in self.driver.get_log("browser") if "/sbsmgr/" in entry["message"]]
