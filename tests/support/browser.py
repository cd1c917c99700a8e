"""Looking at pages. Set REPORT_SCREENSHOTS to a folder to keep pictures of them."""

import os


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
