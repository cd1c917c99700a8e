"""Reports in a real browser."""

import csv
import io
from base64 import b64decode

import pytest
from selenium.webdriver.support.select import Select

from tacline.service.api import examples
from tests.support.browser import look, saved, signed_in
from tests.support.files import MACQUARIE
from tests.support.servers import eventually
from tests.support.service import with_example_datasets

HOSTILE = "<script>alert(1)</script> $\\frac{ & =x"
EXAMPLE, MP1 = {"preset": "macquarie-example"}, {"preset": "macquarie-mp1"}


@pytest.mark.long
def test_mse_and_advice_reports_and_the_home_page(production, browser, tmp_path):
    api, name = production.api, "<b>Toothfish & co"
    job = api.submit(
        kind="mse",
        operating_model=EXAMPLE,
        procedures={HOSTILE: MP1, "Cautious": MP1 | {"set": {"rule.target": 0.028}}},
        scenarios=["reporting_halved"],
        replicates=100,
        export_replicates=1,
    )
    assert HOSTILE in look(browser, saved(api, job, tmp_path), "mse")
    assert len(browser.find_elements("tag name", "img")) >= 4
    assert api.ended(job)["outcome"]

    tables = api.ok("GET", f"/v1/jobs/{job}/datasets/1?scenario=reporting_halved")["tables"]
    api.upload(tables, name)
    spec = {
        "name": name,
        "dataset": name,
        "procedure": MP1,
        "reference_job": job,
        "first_tac_year": 21,
    }
    history = [{"year": 20, "tac_t": 500}]
    path = (
        "/v1/fisheries/"
        + api.ok("POST", "/v1/fisheries", json=spec | {"tac_history": history})["id"]
    )
    api.ok("POST", f"{path}/events", json={"year": 25, "type": "other", "description": HOSTILE})
    for year in (21, 26):
        entry = api.ok("POST", f"{path}/advice", json={"tac_year": year})
        tac = api.result(entry["job"]["id"])["tac"]
        api.ok("POST", f"{path}/advice/{entry['id']}/decisions", json={"tac": tac})
    text = look(browser, saved(api, entry["job"]["id"], tmp_path), "advice")
    for expected in (f"{tac:,.1f} t", "exceptional", "Why it changed", HOSTILE, name):
        assert expected in text
    assert b64decode(browser.print_page()).startswith(b"%PDF")

    assert name in look(browser, signed_in(production), "home")
    browser.find_element("partial link text", "t for 26").click()
    assert browser.title == "Catch advice for 26"


@pytest.mark.parametrize("example", sorted(examples.JOBS.keys() - {"mse"}))
def test_every_kind_of_job_has_a_report_with_charts(api, browser, tmp_path, example):
    job = api.submit(**with_example_datasets(api, examples.JOBS[example]["value"]))
    assert "Record" in look(browser, saved(api, job, tmp_path), f"example-{example}")
    assert browser.find_elements("tag name", "img")
    assert api.ended(job)["outcome"]


@pytest.mark.long
def test_the_api_reference_works_offline(production, browser):
    browser.get(signed_in(production))
    browser.get(f"{production.url}/docs")
    eventually(lambda: "/v1/fisheries" in browser.find_element("tag name", "body").text)
    browser.find_element("css selector", "#operations-datasets-create_dataset button").click()
    eventually(lambda: browser.find_elements("css selector", ".try-out__btn"))[0].click()
    media = eventually(
        lambda: browser.find_elements("css selector", ".body-param-content-type select")
    )
    Select(media[0]).select_by_value("multipart/form-data")
    assert eventually(lambda: browser.find_elements("css selector", "input[type=file]"))
    assert browser.get_log("browser") == []


def test_tables_download_as_csv(api):
    job = api.submit(
        kind="estimate",
        dataset=api.upload(MACQUARIE)["id"],
        estimator={"natural_mortality": 0.13, "spatial": True},
    )
    rates = api.result(job)["harvest_rate"]
    rows = csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job}/tables/harvest_rates.csv").text))
    assert [float(row["harvest_rate"]) for row in rows] == [rate for year in rates for rate in year]
    assert "movement" in api.get(f"/v1/jobs/{job}/tables/nope.csv").json()["detail"]
