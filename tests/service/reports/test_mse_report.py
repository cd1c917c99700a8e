"""The MSE report's controls, and its layout with many procedures and long names."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tacline.service.reports.mse.canvas import Axis, Canvas, Pen
from tests.support.browser import look, saved

LONG = "as the working group proposed it at its meeting <b>in June</b>"
TACS = range(100, 820, 60)
SCENARIOS = {
    f"Mortality of {rate}, {LONG}": {"from_year": 2021, "set": {"stock.natural_mortality": rate}}
    for rate in (0.11, 0.16)
}
# A hidden part of a chart still counts as visible to the browser, so its style is asked too.
SHOWN = """return [...document.querySelectorAll(arguments[0])].filter(
  e => e.checkVisibility() && getComputedStyle(e.closest('g') || e).display != 'none').length"""
# Each text that is cut by its chart or its cell, or that lies over another.
CLASHES = """
const box = e => e.getBoundingClientRect(), found = [];
for (const svg of [...document.querySelectorAll('svg')].filter(e => e.checkVisibility())) {
  const texts = [...svg.querySelectorAll('text')], all = box(svg);
  texts.forEach((one, at) => {
    const a = box(one);
    if (a.left < all.left - 1 || a.right > all.right + 6) found.push(one.textContent);
    for (const other of texts.slice(at + 1)) {
      const b = box(other);
      if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
          && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2)
        found.push(one.textContent + ' on ' + other.textContent);
    }
  });
}
for (const cell of document.querySelectorAll('.card th, .card td'))
  if (cell.scrollWidth > cell.clientWidth + 1) found.push(cell.textContent);
return found;
"""


@pytest.fixture(scope="module")
def report(production, tmp_path_factory):
    job = production.api.submit(
        kind="mse",
        operating_model={
            "preset": "prince-edward-like",
            "set": {"projection_years": 10, "sampling": {}, "scenarios": {}},
        },
        procedures={
            f"{tac} t, {LONG}": {"rule": {"type": "constant_catch", "tac_t": tac}} for tac in TACS
        },
        scenarios=SCENARIOS,
        statistics={"limit": 0.35, "target": 0.5},
        objectives=[
            {"statistic": "depletion_final", "at_least": 0.48, "name": "Keep the stock " + LONG},
            {"statistic": "risk", "at_most": 0.2},
            {"statistic": "lowest_tac.p05", "at_least": 150, "every_scenario": True},
        ],
        replicates=20,
        runs=0,
    )
    return saved(production.api, job, tmp_path_factory.mktemp("mse")), production.api.result(job)


def test_it_opens_with_the_finding_and_the_tick_boxes_choose_what_is_shown(browser, report):
    url, result = report
    text, passing = look(browser, url, "mse-large"), len(result["comparison"]["meeting_all"])
    assert (
        text.index(result["comparison"]["finding"][0])
        < text.index("Trade-offs")
        < text.index("Kobe")
    )
    assert "two_up_then_down" not in text
    assert "Limit 35%" in text

    def shown(selector):
        return browser.execute_script(SHOWN, selector)

    def tick(name):
        browser.find_element("id", name).click()

    assert (shown(".view"), shown(".s0 .path")) == (1, 4 * 12)
    tick("p0")
    assert (shown(".p0"), shown(".s0 .path")) == (0, 4 * 11)
    tick("s2")
    tick("s0")
    assert (shown(".s0"), shown(".s2 .path")) == (0, 4 * 11)
    tick("passing")
    assert 1 < passing < 12
    assert shown(".s2 .path") == 4 * (passing - 1)
    browser.find_element("css selector", "button[type=reset]").click()
    assert (shown(".view"), shown(".s0 .path")) == (1, 4 * 12)


@pytest.mark.parametrize(("media", "width"), [("screen", 1000), ("print", 680)])
def test_nothing_overlaps_or_is_cut(browser, report, media, width):
    browser.get(report[0])
    browser.execute_script(
        "document.querySelectorAll('[id^=s][type=checkbox]').forEach(e => e.checked = true)"
    )
    browser.set_window_size(width, 900)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    try:
        assert browser.execute_script(SHOWN, ".view") == 3
        assert browser.execute_script(CLASHES) == []
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


@pytest.mark.parametrize("count", [2, 6, 12])
def test_the_letters_at_the_ends_of_lines_are_in_the_lines_order_and_apart(count):
    ends = np.random.default_rng(count).uniform(0.9, 1, count)
    x, y = Axis(0, 10, str), Axis(0, 1, str)
    canvas = Canvas("", x, y, "", (460, 260), right=26 + 17 * ((count - 1) // 6))
    for end in ends:
        canvas.point(Pen("p", "A", ""), 10, end)
    badges = ElementTree.fromstring(canvas.svg()).iterfind(".//circle[@class='badge']")
    places = np.array([[float(each.get(name)) for name in ("cx", "cy")] for each in badges])
    assert (places[:, 1].argsort() == (-ends).argsort()).all()
    assert pdist(places).min() >= 16
