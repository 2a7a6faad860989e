"""Debian's Chromium, driven through Selenium."""
import os
import shutil

from harness import free_port, is_listening, wait_until
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-sync",
    "--disable-component-update",
    "--disable-dev-shm-usage",
    "--remote-debugging-pipe",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class LoopbackService(Service):
    """Goes by address, since a bare root cannot resolve "localhost"."""

    @property
    def service_url(self):
        return f"http://127.0.0.1:{self.port}"

    def is_connectable(self):
        return is_listening(self.port)


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS:
            options.add_argument(flag)
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        service = LoopbackService(shutil.which("chromedriver"), port=free_port())
        self.driver = webdriver.Chrome(service=service, options=options)

    def open(self, gateway, fragment="", width=1280, height=800, scheme="light"):
        self.driver.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride",
            {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False},
        )
        self.driver.execute_cdp_cmd(
            "Emulation.setEmulatedMedia",
            {"features": [{"name": "prefers-color-scheme", "value": scheme}]},
        )
        self.driver.get("about:blank")
        self.driver.get(f"http://127.0.0.1:{gateway.port}/{fragment}")

    def errors(self):
        return [
            entry["message"]
            for entry in self.driver.get_log("browser")
            if entry["level"] == "SEVERE"
        ]

    def script(self, text, *arguments):
        return self.driver.execute_script(text, *arguments)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def find(self, selector):
        return wait_until(lambda: self.all(selector), selector)[0]

    def use(self, selector, action):
        """The action's result. It is tried again if the page has replaced the element meanwhile."""

        def attempt():
            try:
                return [action(self.find(selector))]
            except StaleElementReferenceException:
                return None

        return wait_until(attempt, selector)[0]

    def click(self, selector):
        self.use(selector, lambda element: element.click())

    def press(self, selector, *keys):
        self.use(selector, lambda element: element.send_keys(*keys))

    def point_at(self, selector):
        self.use(selector, lambda goal: ActionChains(self.driver).move_to_element(goal).perform())

    def text(self, selector):
        return self.use(selector, lambda element: element.text)

    def attribute(self, selector, name):
        return self.use(selector, lambda element: element.get_attribute(name))

    def wait_for_count(self, selector, count):
        wait_until(lambda: len(self.all(selector)) == count, f"{count} of {selector}")

    def wait_for(self, selector, text):
        """Waits until an element's text, or an input's value, holds the text."""
        any_holds_it = (
            "return [...document.querySelectorAll(arguments[0])]"
            ".some((each) => String(each.value ?? each.textContent).includes(arguments[1]))"
        )
        wait_until(lambda: self.script(any_holds_it, selector, text), f"{text!r} in {selector}")

    def type(self, selector, text, enter=False):
        select_all = (Keys.CONTROL, "a", Keys.NULL)
        self.press(selector, *select_all, text, Keys.ENTER if enter else "")

    def choose(self, selector, value):
        self.use(selector, lambda element: Select(element).select_by_value(value))
