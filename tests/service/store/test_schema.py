import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from tacline.service.store.database import now
from tacline.service.store.fisheries import EventRow, FisheryRow, add
from tacline.service.store.schema import METADATA, SchemaError, migrate, require_current


def test_the_migrations_build_what_the_models_declare(database):
    migrate(database)
    with database.read() as session:
        require_current(session)
        assert compare_metadata(MigrationContext.configure(session.connection()), METADATA) == []


def test_a_database_from_a_newer_release_is_left_alone(database):
    with database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SchemaError, match="newer release"):
        migrate(database)


@pytest.mark.parametrize(
    "change", ["UPDATE events SET recorded_by = 'other'", "DELETE FROM events"]
)
def test_the_database_itself_keeps_the_record_append_only(database, change):
    with database.write() as session:
        fishery = add(session, FisheryRow(name="f", dataset="d", spec={}, updated_at=now(session)))
        session.add(EventRow(fishery_id=fishery.id, recorded_by="someone", event={}))
    with pytest.raises(DBAPIError, match="append-only"), database.write() as session:
        session.execute(text(change))


@pytest.mark.parametrize("database", ["postgresql"], indirect=True)
def test_a_row_is_dated_by_the_databases_clock(database):
    with database.write() as session:
        # Ahead of the built-in function, this stands for a database on another host.
        session.execute(text("SET LOCAL search_path = public, pg_catalog"))
        session.execute(
            text(
                "CREATE FUNCTION clock_timestamp() RETURNS timestamptz LANGUAGE sql AS "
                "$$ SELECT timestamptz '1999-06-01Z' $$"
            )
        )
        fishery = add(session, FisheryRow(name="f", dataset="d", spec={}, updated_at=now(session)))
    assert fishery.created_at.year == 1999
