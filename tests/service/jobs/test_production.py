"""Production models through the API, from the files as their authors saved them."""

import numpy as np
import pytest
from scipy.special import ndtri

from tacline.service.ingest.files.names import SEVERAL
from tests.support.files import shared
from tests.support.production import BIGEYE, FIRST_YEAR, simulate
from tests.support.service import faults


@pytest.fixture
def api(embedded):
    return embedded.api


def upload(api, path):
    files = {SEVERAL: (path.name, path.read_bytes())}
    return api.ok("POST", "/v1/datasets", data={"name": path.stem}, files=files)["id"]


def tables():
    data, _ = simulate(1)
    catch, index = data.catch.values[0, :, 0], data.cpue.values[0]
    return {
        "catch": [{"year": y, "catch_t": c} for y, c in enumerate(catch, FIRST_YEAR)],
        "indices": [
            {"year": y, "series": "survey", "index": i} for y, i in enumerate(index, FIRST_YEAR)
        ],
    }


@pytest.mark.parametrize(
    ("file", "model", "expected"),
    [
        ("albacore/albacore.csv", "schaefer", [0.31972, 243.37, 19.453, 0.30825]),
        ("albacore/albacore.csv", "fox", [0.24639, 232.35, 21.06, 0.30421]),
        ("namibian-hake/hake.csv", "schaefer", [0.3701, 2822.9, 261.19, 0.58864]),
        ("namibian-hake/hake.csv", "fox", [0.23343, 3019.3, 259.28, 0.55124]),
    ],
)
def test_polachecks_stocks(api, file, model, expected):
    dataset = upload(api, shared(f"data/{file}"))
    found = api.run(
        kind="estimate", dataset=dataset, estimator={"type": "production", "model": model}
    )
    values = [found["r"], found["carrying_capacity"], found["msy"], found["depletion"][-1]]
    assert values == pytest.approx(expected, rel=1e-4)


def test_bigeye_matches_the_commissions_program(api):
    dataset = upload(api, shared("data/bigeye/mp_example_data.csv"))
    found = api.run(kind="estimate", dataset=dataset, estimator=BIGEYE)
    years, biomass = np.loadtxt(shared("reference/bigeye-biomass.csv"), delimiter=",", skiprows=1).T
    assert found["years"] == years.tolist()
    assert found["biomass"] == pytest.approx(biomass, rel=1e-5)
    msy, k = found["msy"], found["carrying_capacity"]
    cautious = found["biomass"][-1] + ndtri(0.4) * found["biomass_se"][-1]
    mortality = 3.718027 * -np.log(1 - msy / k) * (cautious / k - 0.1) / 0.3
    values = [msy, k, np.log(found["process_sigma"]), cautious, cautious * -np.expm1(-mortality)]
    assert values == pytest.approx(
        [109_762.1, 2_070_639, -2.151876, 587_079.1, 68_404.23], rel=1e-5
    )


def test_a_result_names_a_wild_value_and_has_a_report(api):
    rows = tables()
    rows["indices"][20]["index"] *= 10
    del rows["indices"][5]
    estimator = {
        "type": "production",
        "model": "pella_tomlinson",
        "shape": {"median": 1, "sigma": 0.2},
    }
    job = api.submit(kind="estimate", dataset=api.upload(rows)["id"], estimator=estimator)
    found = api.result(job)
    [outlier], [index] = found["outliers"], found["indices"]
    assert (outlier["table"], outlier["row"], outlier["values"]["year"]) == ("indices", 20, 1991)
    assert index["observed"][5] is index["residual"][5] is None
    assert index["expected"] == pytest.approx(index["catchability"] * np.array(found["biomass"]))
    assert sum(each**2 for each in index["residual"] if each) == pytest.approx(39 - 1, rel=1e-4)
    for name in ("msy", "bmsy", "shape"):
        interval = found["intervals"][name]
        assert interval["lower"] < interval["estimate"] == pytest.approx(found[name])
    assert found["intervals"]["msy"]["lower"] < 1000 < found["intervals"]["msy"]["upper"]
    page = api.get(f"/v1/jobs/{job}/report")
    assert "Pella-Tomlinson production model" in page.text


def test_data_that_cannot_be_fitted_are_refused_or_fail_the_job(api):
    def request(rows):
        dataset = api.upload(rows)["id"]
        return {"kind": "estimate", "dataset": dataset, "estimator": {"type": "production"}}

    gap, zero = tables(), tables()
    del gap["catch"][7]
    assert "none for 1978" in str(faults(api.post("/v1/jobs", json=request(gap))))
    zero["indices"][3]["index"] = 0
    job = api.ended(api.submit(**request(zero)))
    assert job["status"] == "failed"
    assert "not a positive number in 1974" in str(job["error"])
