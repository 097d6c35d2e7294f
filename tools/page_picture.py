"""Redraw docs/page.png: the page of `stepwatch demo --web`, on a desk and a dark phone."""

import io
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps

from chromium import chromium
from stepwatch.demo.house import house

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "page.png"
PORT = "8765"
HEIGHT = 592


def photograph(folder: Path, alarm: int) -> None:
    time.sleep(8)  # for the readings after it
    with chromium(folder) or sys.exit("install chromium and chromium-driver") as browser:
        screens = []
        for path, width, scheme in ((f"alarms/{alarm}", 800, "light"), ("", 360, "dark")):
            size = {"width": width, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
            browser.execute_cdp_cmd("Emulation.setEmulatedMedia", media)
            browser.get(f"http://127.0.0.1:{PORT}/{path}")
            screen = Image.open(io.BytesIO(browser.get_screenshot_as_png()))
            screens.append(ImageOps.expand(screen, 1, "#9aa8b5"))
    both = Image.new("RGB", (sum(screen.width for screen in screens) + 20, HEIGHT + 2), "white")
    both.paste(screens[0])
    both.paste(screens[1], (screens[0].width + 20, 0))
    both.save(PICTURE, optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as name, house(Path(name), PORT, print) as monitor:
        alarms = (event for event in monitor if event.event == "alarm")
        second = [next(alarms), next(alarms)][1]  # which is small enough to show the noise
        job = ThreadPoolExecutor().submit(photograph, Path(name, "browser"), second.number)
        while not job.done():
            monitor.poll()
        job.result()
