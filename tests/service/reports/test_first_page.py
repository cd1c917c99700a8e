"""The first page of advice, and charts on paper. The data are made up."""

import re
from html import unescape

import pytest

from tacline.core.findings.warned import Warned
from tacline.core.procedures.procedure import Procedure
from tacline.core.review.change import Causes, Change
from tacline.core.review.checks import Check
from tacline.service.pages.html import render
from tacline.service.presets import presets
from tacline.service.queue import older
from tacline.service.reports import charts, wording
from tacline.service.reports.adoption import Adoption, Context
from tacline.service.reports.advice import advice_report
from tacline.service.reports.clipping import Fitted
from tacline.service.reports.first_page import FirstPage, Reading
from tacline.service.results.advice import Advice, Indicator
from tacline.service.work.document import Chart
from tests.support.browser import first_page_mm, look

LETTER_MM, A4_POINTS = 279.4 - 30, 180 / 25.4 * 72  # between the margins
FALLING = {"cpue": [{"year": 2010 + at, "index": 20 - 1.5 * at} for at in range(11)]}


@pytest.fixture(scope="module")
def advise(production):
    dataset = production.api.upload(FALLING)["id"]

    def run(procedure, current_tac=100, **more):
        request = {"dataset": dataset, "tac_year": 2021, "current_tac": current_tac, **more}
        return Advice(**production.api.run(kind="advice", procedure=procedure, **request))

    return run


def formula(tac, steps=None, **more):
    return {"rule": {"type": "formula", "steps": (steps or {}) | {"tac": tac}}, **more}


def html(advice, context=None):
    report = advice_report(advice, context)
    return render("page.html", report=report, links=[], subject="", warnings=[])


def words(page):
    first = page[page.index('<section class="first">') : page.index("</section>")]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", first)).split())


def test_a_limit_that_is_lifted_is_said_to_be(advise):
    advice = advise({"preset": "ices-rb"})
    text = words(html(advice))
    assert "The ices-rb formula. For a stock with no lengths" in text
    assert "every 2 years. Limits: a rise of at most 20%; a cut of at most 30%." in text
    assert "The limits on change were lifted" in text
    assert "A cut of at most 30% 70.0 t −30.0% Limits on change lifted" in text
    assert "The latest index 5 7 29% below" in text
    # As 0.1.0 stored it.
    stored = advice.model_copy(update={"indicators": []})
    assert words(html(older.filled(stored, job_id="", inputs=None))) == text


def test_a_presets_description_is_not_lent_to_other_settings(advise):
    text = words(html(advise({"preset": "ices-rb", "set": {"limits.max_decrease": 0.9}})))
    assert "The ices-rb formula, with settings other than the preset's." in text


def test_every_preset_is_put_in_words_that_fit():
    for name, preset in presets().items():
        if preset.kind == "procedure":
            procedure = Procedure.model_validate(preset.spec)
            said = wording.rule_words(procedure)
            assert "_" not in said, name
            assert not Fitted.of(said, 2).is_cut, name


def test_a_closure_a_reopening_and_a_hundred_steps(advise):
    closed = words(html(advise(formula("0"))))
    assert "Change closed" in closed
    assert "The fishery closes." in closed

    steps = {"s0": 'last(index("cpue"))'} | {f"s{n}": f"s{n - 1} + 1" for n in range(1, 99)}
    advice = advise(formula("s98", steps), current_tac=0)
    page = html(advice)
    assert "in 100 steps" in words(page)
    assert "The fishery reopens. No limit" in words(page)
    assert "TAC advised 103.0 t" in words(page)
    assert "%" not in words(page)
    assert not re.search("multiplier|factor on the TAC", page)
    tables = advice_report(advice).tables()
    assert "rule_multiplier" in tables["retrospective"].rows[0]
    assert len(tables["steps"].rows) > 100


@pytest.mark.parametrize(
    ("value", "target", "standing"),
    [(3, 4, "25% below"), (1.001, 1, "just above"), (-0.1, 0, "below"), (2, 2, "on it")],
)
def test_an_indicator_against_its_target(value, target, standing):
    assert Reading("", value, target).standing == standing


@pytest.fixture(scope="module")
def much_limited(advise):
    limits = {"max_change": 0.5, "max_increase": 0.4, "max_decrease": 0.3, "min_change": 0.01}
    limits |= {"max_change_t": 3e5, "max_increase_t": 2e5, "max_decrease_t": 1e5}
    limits |= {"min_change_t": 10, "max_tac_t": 1.1e6, "min_tac_t": 1e6}
    smoothing = {"factor": 0.8, "from_year": 2019, "until_year": 2022, "end_year": 2030}
    return advise(formula("9e6", limits=limits, smoothing=smoothing), current_tac=1e6)


@pytest.mark.parametrize(("word", "times"), [("toothfish ", 30), ("W", 200), ("cod ", 1)])
def test_the_page_holds_whatever_there_is_to_say(much_limited, browser, tmp_path, word, times):
    long = word * times
    flags = [Check(name="events", status="review", reason=f"{n} {long}") for n in range(40)]
    flags.append(Check(name="events", status="exceptional", reason=f"The gravest {long}"))
    checks = [*flags, Check(name="fit", status="ok", reason="It went well.")]
    causes = Causes(new_data=1e5, revised_data=-2e5, adopted_tac=3e5, procedure=-1e5)
    change = {"previous_job": "", "previous_tac_year": 2020, "previous_tac": 9e5, "change": 1e5}
    crowded = {
        "meta_rules": much_limited.meta_rules.model_copy(
            update={"status": "exceptional", "checks": checks}
        ),
        "warnings": [Warned(f"Warning {n} {long}", f"c{n}", "serious") for n in range(30)],
        "indicators": [Indicator(name="", description=long[:200], value=1e6, target=2e6)] * 13,
        "change": Change(**change, causes=causes, reason=None),
    }
    advice = much_limited.model_copy(update=crowded)
    adopted = Adoption("1,000,000.0 t was adopted. " * 11, 1e6, f"{long * 4} The end.")
    context = Context(adopted, long[:200], long[:200], long[:200])
    (path := tmp_path / "advice.html").write_text(html(advice, context), "utf-8")
    whole = look(browser, path.as_uri(), "crowded")
    assert first_page_mm(browser) < LETTER_MM

    first, shown = (
        browser.find_element("class name", "first").text,
        FirstPage(advice, context).shown,
    )
    assert "The gravest" in first
    for kept, count in zip(shown[:2], (13, 41), strict=True):
        assert f"{count - len(kept)} {'more ' * bool(kept)}follow" in first
    assert first.index("Serious. Warning 0") < first.index("30 in all") < first.index("TAC for")
    assert all(text in whole for text in ("Warning 29", f"39 {long.strip()}", "The end."))
    assert "It went well." not in whole
    browser.find_element("xpath", "//summary[contains(., 'Checks that passed')]").click()
    assert "It went well." in browser.find_element("tag name", "body").text


def test_charts_are_legible_on_paper_and_each_piece_fits_a_page():
    panel = charts.dots([f"scenario {n}" for n in range(2)], {"a design " * 20: [0.1, 0.2]})
    pieces = charts.svgs(Chart("", [("a long title " * 15, panel)] * 4, True, least_height=6.5))
    assert len(pieces) == 2
    for piece in map(bytes.decode, pieces):
        width, height = map(float, re.search(r'viewBox="0 0 (\S+) (\S+)"', piece).groups())
        sizes = re.findall(r"font(?:-size)?: (?:\d+ )?([\d.]+)px", piece)
        assert min(map(float, sizes)) * A4_POINTS / width >= 7
        assert height * 180 / width < LETTER_MM - 20
