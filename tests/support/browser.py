"""Looking at pages. Set REPORT_SCREENSHOTS to a folder to keep pictures of them."""

import os

from selenium import webdriver


def chromium(program, driver):
    """Headless, and with no way to the internet."""
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = ["headless", "disable-gpu", "disable-quic", "disable-background-networking"]
    flags += [
        "disable-component-update",
        "disable-sync",
        "disable-dev-shm-usage",
        "no-proxy-server",
    ]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def look(browser, url, name):
    """Open a page with the internet cut off, check it, and give its text."""
    browser.set_window_size(1000, 800)
    browser.get(url)
    ask = browser.execute_script
    assert browser.get_log("browser") == []
    assert ask("return [...document.images].every(image => image.naturalWidth > 0)")
    assert ask("return document.scripts.length") == 0
    assert ask("return document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("REPORT_SCREENSHOTS"):
        browser.set_window_size(1000, ask("return document.body.scrollHeight") + 250)
        browser.save_screenshot(f"{folder}/{name}.png")
    return ask("return document.body.innerText")


def signed_in(running):
    """As if the key were typed at the browser's password prompt."""
    return running.url.replace("://", f"://anyone:{running.key}@")


def saved(api, job, folder):
    api.result(job)
    path = folder / "report.html"
    path.write_bytes(api.get(f"/v1/jobs/{job}/report").raise_for_status().content)
    return path.as_uri()


def first_page_mm(browser):
    """The height of an open advice's first page, when printed between the margins of A4."""
    size = {"width": 680, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        first = "const first = document.querySelector('.first'); return "
        assert browser.execute_script(first + "first.scrollWidth <= first.clientWidth")
        return browser.execute_script(first + "first.getBoundingClientRect().bottom") * 25.4 / 96
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": False})
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
