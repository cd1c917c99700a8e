"""A fault in storing ends its job, and nothing else."""

import pytest
from sqlalchemy import text

from tacline.service.queue.runner import Runner
from tacline.service.queue.submission import enqueue, prepare
from tacline.service.settings import Settings
from tacline.service.store import jobs
from tacline.service.store.base import fetch
from tacline.service.store.jobs import JobRow

POINTS = {"kind": "reference_points", "operating_model": {"preset": "macquarie-example"}}


def submit(database):
    prepared = prepare(database, POINTS)
    with database.write() as session:
        return enqueue(session, prepared).id


def ended(database, job_id):
    runner = Runner(database, Settings())
    while runner.run_next() is not None:
        pass
    with database.read() as session:
        job = fetch(session, JobRow, job_id)
        return job.status, job.error


def test_running_out_of_memory_while_storing(database, monkeypatch):
    def no_room(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(jobs, "drop_shards", no_room)
        status, error = ended(database, submit(database))
    assert (status, error) == ("failed", "The job's output could not be stored. MemoryError: ")
    assert ended(database, submit(database)) == ("succeeded", None)


@pytest.mark.parametrize("database", ["postgresql"], indirect=True)
def test_a_result_that_the_database_refuses(database):
    with database.write() as session:
        session.execute(text("ALTER TABLE jobs ADD CONSTRAINT too_large CHECK (result IS NULL)"))
    status, error = ended(database, submit(database))
    assert (status, "too_large" in error) == ("failed", True)
