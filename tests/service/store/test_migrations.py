"""What an earlier schema held is carried into the later ones."""

import json
from contextlib import closing
from uuid import uuid4

import pytest
from alembic import command
from sqlalchemy import text

from tacline.service.store import deletion
from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.idempotency import ReplyRow
from tacline.service.store.jobs import JobRow
from tacline.service.store.schema import alembic_config, migrate

TIME = "2020-01-01 00:00:00"


def insert(session, table, **values):
    values = {
        name: json.dumps(v) if isinstance(v, dict | list) else v for name, v in values.items()
    }
    names = ", ".join(values)
    session.execute(text(f"INSERT INTO {table} ({names}) VALUES (:{', :'.join(values)})"), values)


def resource(session, table, **values):
    insert(session, table, id=(id := str(uuid4())), created_at=TIME, **values)
    return id


def job(session, kind, **spec):
    plain = {"lane": "bulk", "status": "succeeded", "progress": 1, "round": 1}
    documents = {"request": {}, "spec": spec, "defaults_applied": [], "versions": {}}
    return resource(session, "jobs", kind=kind, **plain, **documents)


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_what_rested_on_what_under_schema_0002_is_still_spared(kind, postgres, tmp_path):
    url = f"sqlite:///{tmp_path}/old" if kind == "sqlite" else postgres.new_database()
    with closing(Database(url)) as database:
        with database.write() as session:
            config = alembic_config()
            config.attributes["connection"] = session.connection()
            command.upgrade(config, "0002")
            referred, named, earlier, loose = (job(session, "mse") for _ in range(4))
            advice = job(session, "advice", reference_job=referred.upper(), previous_job=earlier)
            job(session, "advice", reference_job="no such id", previous_job=None)
            resource(
                session,
                "fisheries",
                name="f",
                dataset="x",
                spec={"reference_job": named},
                updated_at=TIME,
            )
            dataset = resource(
                session, "datasets", name="d", version=1, sha256="", tables={}, warnings=[]
            )
            spec = {"history": {"dataset": dataset}, "note": "\0"}
            resource(
                session, "operating_models", name="m", version=1, spec=spec, defaults_applied=[]
            )
            insert(session, "idempotent_replies", key="k", fingerprint="", reply={"id": loose})
        migrate(database)

        with database.read() as session:
            rows = [fetch(session, JobRow, id) for id in (referred, earlier, named, loose)]
            reasons = [
                deletion.why_kept(session, row)
                for row in (*rows, fetch(session, DatasetRow, dataset))
            ]
            assert session.get(ReplyRow, "k").resource_id == loose
    assert reasons[0] == reasons[1] == f"the job {advice} rests on it"
    assert [why and why.split()[1] for why in reasons[2:]] == ["fishery", None, "operating"]
