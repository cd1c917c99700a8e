"""Whatever stops scheduled advice shows in `next_advice`, and has a way out."""

from datetime import UTC, datetime

import pytest

from tacline.core.review.question import MOST_EVENTS
from tacline.service.errors import InvalidError
from tacline.service.fisheries import entries
from tacline.service.fisheries.views import Fishery
from tacline.service.ingest.datasets import Upload, check_files, save
from tacline.service.queue.runner import Runner
from tacline.service.settings import Settings
from tacline.service.store import fisheries
from tacline.service.store.base import fetch
from tacline.service.store.database import now
from tacline.service.store.fisheries import EventRow, FisheryRow
from tacline.service.store.jobs import JobRow
from tacline.worker.heartbeat import beat
from tests.support.files import MACQUARIE

SPEC = {
    "name": "f",
    "dataset": "d",
    "procedure": {"preset": "macquarie-mp1"},
    "first_tac_year": 2018,
}
SPEC |= {"tac_history": [{"year": 2017, "tac_t": 450}], "schedule": {"date": "01-01"}}


@pytest.fixture
def due(database):
    files = {path.stem: path.read_bytes() for path in MACQUARIE.glob("*.csv")}
    checked = check_files(database, Upload(name="d"), files)
    spec = entries.check_fishery(database, SPEC).model_dump(mode="json")
    with database.write() as session:
        save(session, "d", checked)
        row = FisheryRow(name="f", dataset="d", spec=spec, updated_at=now(session))
        return fisheries.add(session, row).id


def shown(database):
    with database.read() as session:
        upcoming = Fishery.of(session, fisheries.find(session, "f")).next_advice
    return upcoming.state, upcoming.error


def tick(database, fishery_id):
    return entries.run_if_due(database, fishery_id, datetime.now(UTC))


@pytest.mark.parametrize("count", [201, MOST_EVENTS + 50])
def test_no_number_of_events_stops_advice(database, due, count):
    with database.write() as session:
        for at in range(count):
            event = {"year": 2017, "type": "other", "description": f"Event {at}"}
            event["status"] = "review" if at else "exceptional"
            session.add(EventRow(fishery_id=due, recorded_by="someone", event=event))
    job_id = tick(database, due).job_id
    Runner(database, Settings()).run_next()
    with database.read() as session:
        checks = fetch(session, JobRow, job_id).result["meta_rules"]["checks"]
    listed = [check["reason"] for check in checks if check["name"] == "events"]
    assert (len(listed), "Event 0" in listed) == (min(count, MOST_EVENTS), True)
    assert listed[-1].startswith("51 more events") == (count > MOST_EVENTS)


def test_missing_processes_and_a_failure_to_queue_are_shown(database, due, monkeypatch):
    assert shown(database) == ("due", "No scheduler is alive. Start `tacline scheduler`.")
    beat(database, Settings(), "scheduler")
    assert shown(database) == ("due", None)

    with monkeypatch.context() as patch:
        patch.setattr("tacline.service.limits.MAX_JOB_CPU_HOURS", -1)
        with pytest.raises(InvalidError):
            tick(database, due)
        assert tick(database, due) is None  # said once, and not at every pass
    state, error = shown(database)
    assert (state, "could not be queued" in error, "CPU hours" in error) == ("failed", True, True)

    assert tick(database, due).tac_year == 2018
    assert shown(database) == ("running", "No worker is alive. Start `tacline worker`.")
