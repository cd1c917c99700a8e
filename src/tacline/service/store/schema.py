"""Migrations, and whether a database is ready for this release."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from tacline.service import store
from tacline.service.store.base import Base
from tacline.service.store.database import Database, Session, lock

# The metadata is complete only once every module with models has been imported.
for _module in iter_modules(store.__path__, f"{store.__name__}."):
    import_module(_module.name)
METADATA = Base.metadata


class SchemaError(RuntimeError):
    pass


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", "tacline:migrations")
    return config


def migrate(database: Database) -> None:
    """Bring the database up to date in one transaction. Safe to run twice, or twice at once."""
    with database.write() as session:
        lock(session, "migrate")
        _stored_revision(session)
        config = alembic_config()
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")


def require_current(session: Session) -> None:
    if _stored_revision(session) != _revisions()[0]:
        raise SchemaError("The database is not up to date. Run `tacline migrate`.")


def _stored_revision(session: Session) -> str | None:
    revision = MigrationContext.configure(session.connection()).get_current_revision()
    if revision and revision not in _revisions():
        raise SchemaError("The database was written by a newer release. Upgrade Tacline.")
    return revision


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [s.revision for s in ScriptDirectory.from_config(alembic_config()).walk_revisions()]
