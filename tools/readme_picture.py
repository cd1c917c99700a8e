"""Remake the README's picture: the top of the report on the first example of docs/choosing.md.

Run `python -m tools.readme_picture`. It needs chromium and chromedriver.
"""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from selenium import webdriver

DOCS = Path(__file__).parents[1] / "docs"
WIDTH, SCALE = 900, 1.5


def write_report(page: Path) -> None:
    request = page.with_suffix(".json")
    request.write_text(
        re.findall(r"```json\n(.*?)```", (DOCS / "choosing.md").read_text(), re.S)[0]
    )
    name = "name=Three procedures on a simulated stock"
    command = ["tacline", "run", request, "--set", name, "--report", page]
    subprocess.run([sys.executable, "-m", *command], check=True)


def photograph(page: Path) -> Image.Image:
    """From the top of the page to the end of its first charts."""
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        sys.exit("chromium and chromedriver must be on PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = ["headless", "disable-gpu", "disable-background-networking", "hide-scrollbars"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        size = {"width": WIDTH, "height": 1600, "deviceScaleFactor": SCALE, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(page.as_uri())
        charts = browser.find_element("css selector", ".view figure").rect
        picture = Image.open(io.BytesIO(browser.get_screenshot_as_png()))
    return picture.crop((0, 0, picture.width, round((charts["y"] + charts["height"] + 12) * SCALE)))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        write_report(report := Path(folder, "report.html"))
        # A palette makes the file a fraction of the size.
        small = photograph(report).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "mse-report.png", optimize=True)
