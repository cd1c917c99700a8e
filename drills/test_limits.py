"""Requests just inside each limit are served, and those outside refused, in 2 GB of address space."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from tacline.service import limits
from tests.support.large import large_model
from tests.support.servers import Postgres, Redis
from tests.support.service import Deployment

CAP = 2 * 1024**3
CAPPED = (
    f"import os, resource, sys; resource.setrlimit(resource.RLIMIT_AS, ({CAP}, {CAP})); "
    "os.execv(sys.executable, [sys.executable, '-m', 'tacline', *sys.argv[1:]])"
)
REFUSAL_SECONDS = 20
INDEX = {"cpue": {"first_year": 1, "sigma": 0.2}}
TREND = {
    "rule": {
        "type": "combined",
        "terms": [{"name": "c", "type": "cpue_trend", "window": 3, "gain": 1}],
    }
}
MP1 = {"preset": "macquarie-mp1", "set": {"interval": 50}}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder, program = tmp_path_factory.mktemp("capped"), [sys.executable, "-c", CAPPED]
    with (
        Postgres() as postgres,
        Redis() as redis,
        Deployment(folder, program, database_url=postgres.url(), broker_url=redis.url) as running,
    ):
        running.production()
        running.api.wait = 900
        children = psutil.Process(running.worker.pid).children()
        yield running.api
        assert children == psutil.Process(running.worker.pid).children()
        assert running.api.get("/readyz").is_success
        assert "MemoryError" not in running.log.read_text()


def mse(model, procedures=None, **more):
    procedures = procedures or {"trend": TREND | {"interval": 50}}
    return {
        "kind": "mse",
        "operating_model": model,
        "procedures": procedures,
        "replicates": 1,
        **more,
    }


def small(history=20, projection=20, **changes):
    return large_model(1, 10, history, projection, **{"sampling": INDEX} | changes)


def with_draws(count):
    numbers = np.random.default_rng(1).integers(1000, 9999, (count, 1, 2, 95)).tolist()
    model = large_model(1, 95, sampling=INDEX)
    model["history"]["numbers_at_age"] = numbers[0]
    model["uncertainty"] = {"draws": [{"history.numbers_at_age": each} for each in numbers]}
    return mse(model, replicates=100)


def many_cells(procedures, scenarios, **more):
    labelled = {str(at): TREND | {"interval": 50} for at in range(procedures)}
    changes = {
        f"s{at}": {"years": 9, "set": {"fishing.catch_ratio": at / 20}} for at in range(scenarios)
    }
    return mse(small(99, 100), labelled, scenarios=changes, **more)


def exporting(replicates, years):
    lengths = {"compositions": {"first_year": 1, "measured": 1000, "aged_share": 0.5}}
    model = large_model(history=years - 5, projection=5, sampling=INDEX | lengths)
    return mse(model, replicates=replicates, export_replicates=replicates)


def changing(scenarios):
    yearly = [
        {"from_year": y, "years": 1, "scale": {"stock.steepness": 1 - y / 999}}
        for y in range(1, 200)
    ]
    tried = {str(at): {"scale": {"stock.recruitment.sigma": at / 50}} for at in range(scenarios)}
    return mse(small(99, 100, changes=yearly), scenarios=tried)


def tagged(regions, years):
    """A dataset with recaptures in every region."""
    names, rng = [f"r{at}" for at in range(regions)], np.random.default_rng(1)
    releases = [
        {"year": y, "region": r, "released": 5000} for y in range(1, years + 1) for r in names
    ]
    recaptures = [
        {"release_year": y, "release_region": r, "recapture_year": y + 1, "recapture_region": s}
        | {"recaptured": int(rng.poisson(100 if r == s else 5))}
        for y in range(1, years)
        for r in names
        for s in names
    ]
    return {"releases": releases, "recaptures": recaptures}


def spatial_fit(api, regions, years):
    estimator = {"spatial": True, "natural_mortality": 0.13, "max_liberty": 1}
    return {
        "kind": "estimate",
        "dataset": api.upload(tagged(regions, years))["id"],
        "estimator": estimator,
    }


def kin(regions):
    samples = {"kin": {"first_year": 4, "juveniles": 1000, "adults": 1000, "adult_fleet": "f0"}}
    return large_model(
        regions, 100, 29, 5, sampling=large_model(history=29, projection=5)["sampling"] | samples
    )


# By limit: a request within about a fifth of it, one far past it, and the words of the refusal.
CASES = {
    "values in JSON": (
        lambda _: with_draws(19_500),
        lambda _: with_draws(26_000),
        "4,000,000 values",
    ),
    "result": (
        lambda _: many_cells(4, 17, runs=50, replicates=50),
        lambda _: many_cells(50, 28, runs=50, replicates=50),
        "values in its result",
    ),
    "result with no runs": (
        lambda _: many_cells(12, 20, runs=0),
        lambda _: many_cells(50, 100, runs=0),
        "values in its result",
    ),
    "memory of an export": (
        lambda _: exporting(10, 18),
        lambda _: exporting(10, 199),
        "MB of memory",
    ),
    "memory of replicates": (
        lambda _: mse(small(99, 100), replicates=16_000),
        None,
        None,
    ),
    "memory of tags": (
        lambda _: mse(large_model(projection=2), {"MP1": MP1}, replicates=100),
        lambda _: mse(kin(12), {"MP1": MP1}, replicates=100),
        "MB of memory",
    ),
    "memory of a fit": (
        lambda api: spatial_fit(api, 12, 35),
        lambda api: spatial_fit(api, 12, 50),
        "MB of memory",
    ),
    "storage": (None, lambda _: many_cells(10, 40, runs=0, replicates=15_000), "GB of storage"),
    "checking": (lambda _: changing(19), lambda _: changing(100), "seconds to be checked"),
}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case[0]])
def test_a_job_just_inside_a_limit_is_served_whole(api, name):
    request = CASES[name][0](api)
    job = api.submit(**request)
    api.result(job)
    paths = ["report", "inputs", *["datasets/1"] * ("export_replicates" in request)]
    assert [api.get(f"/v1/jobs/{job}/{path}").status_code for path in paths] == [200] * len(paths)
    assert api.delete(f"/v1/jobs/{job}").status_code == 204


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case[1]])
def test_a_job_far_outside_a_limit_is_refused(api, name):
    _, request, words = CASES[name]
    reply = api.post("/v1/jobs", json=request(api), timeout=REFUSAL_SECONDS)
    assert (reply.status_code in (413, 422), words in reply.text) == (True, True), reply.text


def hostile(filler, count):
    """As many short lists of `filler` as a body may hold, where numbers are expected."""
    request = mse(small())
    request["operating_model"]["history"]["numbers_at_age"] = [
        [[filler] * 19_000] * (count // 19_000)
    ]
    return json.dumps(request, separators=(",", ":"))


@pytest.mark.parametrize(
    "body",
    [
        lambda: hostile("1", limits.MAX_JSON_VALUES - 10_000),
        lambda: hostile({}, limits.MAX_JSON_CONTAINERS - 10_000),
        lambda: hostile([], 9 * 10**6),
        lambda: hostile(0, 14 * 10**6),
    ],
    ids=["quoted numbers", "objects", "too many lists", "too many numbers"],
)
def test_several_of_the_worst_bodies_at_once_are_refused(api, body):
    content, headers = body(), {"Content-Type": "application/json"}
    with ThreadPoolExecutor(6) as pool:
        replies = pool.map(
            lambda _: api.post("/v1/jobs", content=content, headers=headers), range(6)
        )
    assert {reply.status_code for reply in replies} <= {413, 422}


@pytest.mark.parametrize("rows", [limits.MAX_ROWS_KEPT, 4 * limits.MAX_ROWS_KEPT])
def test_the_longest_table_is_stored_and_a_longer_one_refused(api, rows):
    lines = (
        f"{2000 + at % 20},{at % 12 + 1},{at % 9},v{at % 5},{500 + at / 999:.3f},9000"
        for at in range(rows)
    )
    content = "\n".join(["year,month,area,vessel,catch_kg,hooks", *lines])
    reply = api.post("/v1/datasets", data={"name": "long"}, files={"sets": ("sets.csv", content)})
    assert reply.status_code == (201 if rows == limits.MAX_ROWS_KEPT else 422), reply.text
    if reply.is_success:
        assert len(api.run(kind="standardise_cpue", dataset=reply.json()["id"])["years"]) == 20
