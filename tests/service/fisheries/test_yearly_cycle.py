"""Fisheries on PostgreSQL and Redis."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest

from tacline.core.data.seasons import Season
from tacline.service.fisheries.spec import Schedule
from tacline.service.ingest.schema.rows import known_in
from tacline.service.queue.broker import Doorbell
from tacline.service.settings import Settings
from tacline.service.store.database import Database
from tacline.worker.scheduler import run_schedules
from tests.support.files import MACQUARIE
from tests.support.servers import eventually
from tests.support.service import faults

PROCEDURE = {"preset": "macquarie-mp1", "set": {"interval": 2}}
# Far enough ahead that only the test's own clock makes anything due.
START = 2118


class Agency:
    """One fishery, with a simulated stock's data arriving year by year."""

    def __init__(self, running):
        self.api, self.name = running.api, uuid4().hex
        self.path, self.settings = f"/v1/fisheries/{self.name}", Settings(**running.settings)
        years = {"history.first_year": START - 20, "sampling.tags.first_year": START - 10}
        model = {"preset": "macquarie-example", "set": years | {"first_tac_year": START}}
        self.mse = self.api.submit(
            kind="mse",
            operating_model=model,
            procedures={"MP": PROCEDURE},
            replicates=50,
            export_replicates=1,
        )
        self.api.result(self.mse)
        self.tables = self.api.ok("GET", f"/v1/jobs/{self.mse}/datasets/1")["tables"]

    def deliver(self, year):
        tables = {n: [r for r in rows if known_in(n, r) <= year] for n, rows in self.tables.items()}
        return self.api.upload(tables, self.name)

    def tick(self, year, month=3, hours=-5):
        """Three schedulers pass at once. 06:00 on 1 March in Hobart is 19:00 UTC the day before."""
        database, time = (
            Database(self.settings.database_url),
            datetime(year, month, 1, tzinfo=UTC) + timedelta(hours=hours),
        )
        with ThreadPoolExecutor(3) as pool:
            list(
                pool.map(lambda _: run_schedules(database, Doorbell(self.settings), time), range(3))
            )
        database.close()

    def advice(self, year):
        """The year's scheduled advice and its result, or None."""
        listed = self.api.ok("GET", f"{self.path}/advice?year={year}")["items"]
        if scheduled := [entry for entry in listed if entry["trigger"] == "schedule"]:
            [entry] = scheduled
            return entry, self.api.result(entry["job"]["id"])
        return None

    def decide(self, entry, **decision):
        return self.api.post(f"{self.path}/advice/{entry['id']}/decisions", json=decision)

    def waiting_for(self):
        return " ".join(self.api.ok("GET", self.path)["next_advice"]["waiting_for"])

    def rerun(self, entry, dataset):
        again = self.api.ok(
            "POST", f"{self.path}/advice/{entry['id']}/rerun", json={"dataset": dataset}
        )
        self.api.result(again["job"]["id"])
        return self.api.ok("GET", f"{self.path}/advice/{again['id']}")["comparison"]


def status(result, name):
    return next(c["status"] for c in result["meta_rules"]["checks"] if c["name"] == name)


def test_six_years_with_late_data_a_revision_an_override_and_a_missed_date(production):
    agency, api = Agency(production), production.api
    spec = {
        "name": agency.name,
        "dataset": agency.name,
        "procedure": PROCEDURE,
        "reference_job": agency.mse,
        "first_tac_year": START,
        "tac_history": [{"year": START - 1, "tac_t": 500}],
        "season": {"start": "04-15"},
        "schedule": {"date": "03-01", "time": "06:00", "time_zone": "Australia/Hobart"},
    }
    api.ok("POST", "/v1/fisheries", json=spec)
    assert "a dataset named" in agency.waiting_for()

    # Year 1: not an hour early, and then once.
    dataset = agency.deliver(START - 1)
    agency.tick(START, hours=-6)
    assert agency.advice(START) is None
    agency.tick(START)
    agency.tick(START, month=4)
    first, advised = agency.advice(START)
    assert (first["recorded_by"], first["job"]["dataset_sha256"]) == ("schedule", dataset["sha256"])
    assert first["procedure"]["interval"] == 2
    assert f"a decision on the TAC for {START}" in agency.waiting_for()
    adopted = round(advised["tac"])
    assert agency.decide(first, tac=adopted).status_code == 201

    # Year 2: the data are late. No decision is due, but the checks run.
    agency.tick(START + 1)
    assert agency.advice(START + 1) is None
    assert agency.waiting_for() == f"recaptures up to {START}; they end in {START - 1}"
    agency.deliver(START)
    agency.tick(START + 1, month=5)
    _, carried = agency.advice(START + 1)
    assert (carried["carried_forward"], carried["tac"]) == (True, adopted)
    assert status(carried, "cumulative_recaptures") != "not_checked"
    assert status(carried, "revised_data") == "ok"

    # Year 3: old returns turn up, poaching is reported, and the group goes below the advice.
    for row in agency.tables["recaptures"]:
        if row["recapture_year"] == START - 1:
            row["recaptured"] *= 2
    agency.deliver(START + 1)
    api.ok(
        "POST",
        f"{agency.path}/events",
        json={"year": START + 1, "type": "illegal_catch", "description": "Two boats"},
    )
    agency.tick(START + 2)
    third, revised = agency.advice(START + 2)
    causes = revised["change"]["causes"]
    assert causes["revised_data"] < -15
    assert abs(causes["adopted_tac"]) < 1
    assert causes["procedure"] == 0
    assert sum(causes.values()) == pytest.approx(revised["tac"] - advised["tac"])
    assert (status(revised, "revised_data"), status(revised, "events")) == ("review", "review")
    assert len(revised["retrospective"]["peels"]) == 6
    override = {
        "exceptional_circumstances": True,
        "principle": "risk_to_stock",
        "reason": "Poaching",
    }
    assert "upper bound" in faults(agency.decide(third, tac=900, **override))[0]["message"]
    assert faults(agency.decide(third, tac=300))[0]["field"] == "reason"
    assert agency.decide(third, tac=300, **override).status_code == 201

    # Years 4 and 5: the scheduler was down on year 4's date, and catches up in order.
    agency.deliver(START + 3)
    for year in (START + 3, START + 4):
        agency.tick(START + 4, month=4)
        fifth, result = agency.advice(year)
        assert result["current_tac"] == 300
    assert result["change"]["causes"]["adopted_tac"] < -50
    assert status(result, "events") == "ok"
    agency.decide(fifth, tac=result["tac"])

    # Year 6, and the record.
    agency.deliver(START + 4)
    agency.tick(START + 5)
    assert agency.advice(START + 5)[1]["tac"] == result["tac"]
    tacs = [entry["tac_t"] for entry in api.ok("GET", agency.path)["tacs"]]
    assert tacs == [500, adopted, adopted, 300, 300, result["tac"], result["tac"]]
    assert api.ok("GET", f"{agency.path}/advice")["total"] == 6
    query = {"fishery": agency.name, "name": "revised_data", "status": "review"}
    assert [d["tac_year"] for d in api.ok("GET", "/v1/diagnostics", params=query)["items"]] == [
        START + 2
    ]
    assert api.ok("GET", "/v1/diagnostics", params=query | {"year": START})["total"] == 0
    same = {
        "original_tac": advised["tac"],
        "difference": 0,
        "same_data": True,
        "same_versions": True,
    }
    assert agency.rerun(first, "original") == same
    assert agency.rerun(first, "latest")["difference"] < -15


def fishery(name, **changes):
    history = [{"year": 2017, "tac_t": 450}]
    spec = {
        "procedure": {"preset": "macquarie-mp1"},
        "first_tac_year": 2018,
        "tac_history": history,
    }
    return {"name": name, "dataset": name, **spec, **changes}


def test_two_scheduler_processes_run_late_data_once_and_retry_a_failure_on_a_change(production):
    api, name, second = production.api, uuid4().hex, production.start("scheduler")
    eventually(lambda: api.ok("GET", "/readyz")["schedulers"] >= 2)
    too_long = {"preset": "macquarie-mp1", "set": {"rule.window": 30}}
    api.ok(
        "POST", "/v1/fisheries", json=fishery(name, procedure=too_long, schedule={"date": "01-01"})
    )
    path = f"/v1/fisheries/{name}"
    assert api.ok("GET", path)["next_advice"]["state"] == "waiting"

    api.upload(MACQUARIE, name)
    eventually(lambda: api.ok("GET", path)["next_advice"]["state"] == "failed")
    assert "none for 1988" in api.ok("GET", path)["next_advice"]["error"]
    api.ok("PATCH", path, json={"procedure": {"preset": "macquarie-mp1"}})
    eventually(lambda: api.ok("GET", path)["latest_advice"])
    statuses = [entry["job"]["status"] for entry in api.ok("GET", f"{path}/advice")["items"]]
    assert statuses == ["succeeded", "failed"]
    production.kill(second)


def test_advice_on_request_needs_no_schedule(each_api):
    name = uuid4().hex
    each_api.ok("POST", "/v1/fisheries", json=fishery(name))
    assert each_api.post("/v1/fisheries", json=fishery(name)).status_code == 409
    path = f"/v1/fisheries/{name}"
    assert "a dataset named" in each_api.post(f"{path}/advice").json()["detail"]
    each_api.upload(MACQUARIE, name)
    key = {"Idempotency-Key": name}
    entry = each_api.ok("POST", f"{path}/advice", headers=key)
    assert each_api.result(entry["job"]["id"])["tac_year"] == 2018
    assert each_api.ok("POST", f"{path}/advice", headers=key) == entry
    assert each_api.ok("GET", path)["next_advice"]["tac_year"] == 2019


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"schedule": {"date": "02-29"}}, "schedule.date"),
        ({"schedule": {"date": "03-01", "time_zone": "Hobart"}}, "schedule.time_zone"),
        ({"reference_job": "nope"}, "reference_job"),
        ({"first_tac_year": 2020}, None),
    ],
)
def test_a_bad_fishery_is_refused(api, changes, field):
    assert (
        faults(api.post("/v1/fisheries", json=fishery("bad", **changes)))[0].get("field") == field
    )


@pytest.mark.parametrize(
    ("season", "date", "due"),
    [
        ({"start": "12-01", "named_for": "last"}, "10-15", (2024, 10, 15)),
        ({"start": "04-15"}, "10-15", (2024, 10, 15)),
        ({"start": "04-15"}, "04-15", (2025, 4, 15)),
        ({"named_for": "last"}, "12-31", (2024, 12, 31)),
    ],
)
def test_the_date_for_2025_is_the_last_one_before_its_season(season, date, due):
    schedule = Schedule(date=date, time_zone="Africa/Johannesburg")
    assert schedule.due_at(2025, Season(**season)) == datetime(*due, tzinfo=UTC) - timedelta(
        hours=2
    )
