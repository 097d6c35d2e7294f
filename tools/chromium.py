"""A headless Chromium that stays off the network, for the tests and the README's picture."""

import os
import shutil
from pathlib import Path

from selenium.webdriver.chrome.options import Options
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.chrome.webdriver import WebDriver


def chromium(folder: Path) -> WebDriver | None:
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        return None
    options = Options()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync hide-scrollbars"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    for flag in (*flags.split(), f"user-data-dir={folder}"):
        options.add_argument(f"--{flag}")
    return WebDriver(options, Service(driver))
