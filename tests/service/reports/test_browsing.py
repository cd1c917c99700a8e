"""The lists, and the pages of a fishery and a dataset. The data are made up."""

import json
from types import SimpleNamespace
from uuid import uuid4

import pytest
from selenium.webdriver.support.select import Select

from tacline.service.client.typed import Client
from tacline.service.pages.dataset import coverage
from tests.support.browser import look, signed_in
from tests.support.servers import eventually
from tests.support.service import Api, faults

MARKUP = "<img src=x> & <b>"
RULE = {"type": "formula", "steps": {"tac": '20 * last(index("cpue"))'}}
PROCEDURE = {"rule": RULE, "limits": {"max_change": 0.1}, "interval": 2}
POINTS = {"kind": "reference_points", "operating_model": {"preset": "macquarie-example"}}
TABLES = {
    "cpue": [{"year": year, "index": 10} for year in range(2018, 2023)],
    "catch": [
        {"year": year, "fleet": fleet, "catch_t": tonnes}
        for year in range(2018, 2023)
        for fleet, tonnes in (("trawl", 30), (MARKUP, 95))
    ],
}


def register(api, name):
    dataset = api.upload(TABLES, name)["id"]
    spec = {"name": name, "dataset": name, "procedure": PROCEDURE, "first_tac_year": 2021}
    spec["tac_history"] = [{"year": 2020, "tac_t": 100}]
    spec["objectives"] = [{"statistic": "risk.0.2", "at_most": 0.1, "name": f"Safe {MARKUP}"}]
    path = "/v1/fisheries/" + api.ok("POST", "/v1/fisheries", json=spec)["id"]
    return SimpleNamespace(name=name, dataset=dataset, path=path, jobs={}, advice={})


def advise(api, fishery, year):
    entry = api.ok("POST", f"{fishery.path}/advice", json={"tac_year": year})
    fishery.jobs[year], fishery.advice[year] = entry["job"]["id"], entry["id"]
    api.result(entry["job"]["id"])


@pytest.fixture(scope="module")
def ours(production):
    api = production.api
    fishery = register(api, f"{uuid4().hex} {MARKUP}")
    advise(api, fishery, 2021)
    for decision in ({"tac": 110}, {"tac": 104, "reason": f"Caution {MARKUP}"}):
        api.ok("POST", f"{fishery.path}/advice/{fishery.advice[2021]}/decisions", json=decision)
    advise(api, fishery, 2022)
    advise(api, fishery, 2023)
    return fishery


@pytest.fixture(scope="module")
def trials(production, ours):
    """Three jobs whose names share a word, which is given."""
    word, request = uuid4().hex, {"kind": "advice", "dataset": ours.dataset, "tac_year": 2021}
    for end in ("a_b", "a-b", f"50% {MARKUP}"):
        production.api.run(**request, procedure=PROCEDURE, current_tac=50, name=f"{word} {end}")
    return word


def follow(browser, element):
    before = browser.current_url
    element.click()
    eventually(lambda: browser.current_url != before)
    eventually(lambda: browser.execute_script("return document.readyState") == "complete")
    return browser.find_element("tag name", "body").text


def test_a_name_changes_nothing_in_the_result(api):
    named, plain = api.submit(**POINTS, name=MARKUP), api.submit(**POINTS)
    texts = [json.dumps(api.result(job)).replace(job, "") for job in (named, plain)]
    assert texts[0] == texts[1]
    assert [api.ended(job)["name"] for job in (named, plain)] == [MARKUP, None]
    assert api.ended(named)["outcome"].startswith(f"MSY of {api.result(named)['msy']:.1f} t")
    assert "&lt;img src=x&gt;" in api.get(f"/v1/jobs/{named}/report").text
    assert faults(api.post("/v1/jobs", json=POINTS | {"name": ""}))[0]["field"] == "name"


def test_the_list_of_jobs_filters_and_pages(production, api, ours, trials):
    def total(**filters):
        return api.ok("GET", "/v1/jobs", params=filters)["total"]

    ends = ("", " A_B", " a%", " 50%")
    assert [total(name=trials.upper() + end) for end in ends] == [3, 1, 0, 1]
    assert total(name=trials, kind="mse") == total(name=trials, fishery=ours.name) == 0
    with Client(production.url, production.key) as client:
        jobs = [*client.jobs(fishery=ours.name, status="succeeded", limit="2")]
    assert [job.id for job in jobs] == [ours.jobs[year] for year in (2023, 2022, 2021)]
    assert jobs[1].fishery == ours.name
    assert jobs[1].outcome.startswith("TAC of 104.0 t for 2022, carried forward")
    assert jobs[1].summary.keys() >= {"tac", "tac_year", "meta_rules"}


def test_the_home_pages_lists_page_apart_and_keep_the_filters(production, browser, trials):
    for _ in range(3):
        production.api.upload(TABLES, trials)

    def find(selector):
        return browser.find_element("css selector", selector)

    def link(name, text):
        return find(f"#{name}-paging").find_element("link text", text)

    look(browser, signed_in(production) + "/?limit=2", "lists")
    follow(browser, link("datasets", "Older"))
    find("input[name=name]").send_keys(f" {trials}")
    Select(find("select[name=kind]")).select_by_visible_text("Advice")
    assert f"{trials} 50% {MARKUP}" in follow(browser, find("button"))
    assert find("#jobs-paging").text == "1 to 2 of 3 Older"
    assert "TAC of 55.0 t for 2021" in find("#jobs-list").text

    follow(browser, link("jobs", "Older"))
    assert find("#jobs-paging").text == "3 to 3 of 3 Newer"
    assert find("#datasets-paging").text.startswith("3 to ")
    assert find("#fisheries-paging").text.startswith("1 to ")
    follow(browser, link("datasets", "Newer"))
    assert f"{trials} a_b" in find("#jobs-list").text

    Select(find("select[name=status]")).select_by_visible_text("Failed")
    assert "No job matches." in follow(browser, find("button"))
    assert browser.get_log("browser") == []


def test_from_a_fishery_to_its_advice_and_its_data(production, browser, ours):
    text = look(browser, f"{signed_in(production)}{ours.path}/report", "fishery")
    for expected in (
        ours.name,
        "Decision on the TAC for 2023\tdue",
        f"Safe {MARKUP}\tRisk of a stock under 20%\tat most 10%",
        "2021\t110.0\t104.0\t125.0\t1.202",
        "2023\t114.4\t–\t–\t–",
        "2022, carried forward\treview\tCatch against the TAC",
        "Superseded.",
    ):
        assert expected in text

    text = follow(browser, browser.find_element("link text", "2022, carried forward"))
    assert "No decision is due until 2023, so the TAC of 104.0 t is carried forward." in text
    assert "104.0 t was adopted for 2021, 6.0 t below that year's advice (110.0 t)." in text
    assert f"Reason: Caution {MARKUP}" in text

    text = follow(browser, browser.find_element("link text", "The dataset"))
    assert "Catch 2018 to 2022 10 10" in text
    assert "Read as" not in text
    browser.find_element("tag name", "summary").click()
    assert "Read as" in browser.find_element("tag name", "body").text


def test_a_report_says_what_was_adopted_and_a_saved_one_leads_nowhere(api, ours):
    pages = {year: api.get(f"/v1/jobs/{ours.jobs[year]}/report").text for year in (2021, 2023)}
    assert "104.0 t was adopted for 2021, 6.0 t below this advice." in pages[2021]
    assert "A limit changed what the rule proposed: a change of at most 10%." in pages[2021]
    assert "No TAC has been adopted for 2023 yet." in pages[2023]
    assert "Last advice, for 2021" in pages[2023]
    assert 'href="/' not in pages[2023]


def test_a_datasets_page_says_what_was_left_out(api):
    name = uuid4().hex
    first = api.upload(TABLES, name)["id"]
    files = {"tac": ("tac.csv", "year,tac_t,<i>remark\n2020,5,a\n# a note\n2021,6,b\n")}
    second = api.ok("POST", "/v1/datasets", data={"name": name, "base": "latest"}, files=files)
    page = api.get(f"/v1/datasets/{second['id']}/report").text
    for expected in ("The column “&lt;i&gt;remark”", "comment", "Carried over", f"{first}/report"):
        assert expected in page


def test_coverage_is_by_table_series_and_fleet():
    tables = {
        "catch": [{"year": 2001, "fleet": "all"}],
        "indices": [{"year": 2001, "series": "a"}, {"year": 2003, "series": "b"}],
        "recaptures": [{"release_year": 1999, "recapture_year": 2002}],
        "sets": [{"date": "2004-01-02"}, {}],
    }
    assert coverage(tables) == {
        ("catch", ""): {2001: 1},
        ("indices", ""): {2001: 1, 2003: 1},
        ("indices", "a"): {2001: 1},
        ("indices", "b"): {2003: 1},
        ("recaptures", ""): {2002: 1},
        ("sets", ""): {2004: 1, 0: 1},
    }


def test_pages_filters_and_counts_keep_to_a_keys_scope(production, api, ours, trials):
    other = register(api, uuid4().hex)
    advise(api, other, 2021)
    key = production.new_key(uuid4().hex, "read", [other.name])
    with Api(production.url, headers={"Authorization": f"Bearer {key}"}) as limited:
        for fishery, status in ((other, 200), (ours, 404)):
            id = fishery.path.rpartition("/")[2]
            paths = [f"{fishery.path}/report", f"/v1/datasets/{fishery.dataset}/report"]
            paths += [f"/?fishery={id}", f"/v1/jobs?fishery={id}"]
            assert {limited.get(path).status_code for path in paths} == {status}
        home = limited.get("/").text
        assert home.count("1 to 1 of 1") == 3
        assert ours.name.split()[0] not in home
        assert limited.ok("GET", "/v1/jobs", params={"name": trials})["total"] == 0
        assert "No job matches." in limited.get("/", params={"name": trials}).text
        # A fishery that is hidden cannot be told from one that is not there.
        hidden, absent = (
            limited.get("/v1/jobs", params={"fishery": name}).text.replace(name, "")
            for name in (ours.name, "no such fishery")
        )
        assert hidden == absent


def test_the_command_line_shows_a_jobs_name(production, trials):
    job = production.api.ok("GET", "/v1/jobs", params={"name": f"{trials} a_b"})["items"][0]
    done = production.command("fetch", job["id"], url=production.url, api_key=production.key)
    assert done.stdout.startswith(f"Job: {trials} a_b\n"), done.stderr
