"""Migrations, and whether a database is ready for this release."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from tacline.service import store
from tacline.service.store.base import Base
from tacline.service.store.database import Database, Session, lock
from tacline.service.store.database import SchemaError as SchemaError

# The metadata is complete only once every module with models has been imported.
for _module in iter_modules(store.__path__, f"{store.__name__}."):
    import_module(_module.name)
METADATA = Base.metadata
_PATIENCE_SECONDS = 120


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", "tacline:migrations")
    return config


def migrate(database: Database) -> None:
    """Bring the database up to date in one transaction. Safe to run twice, or twice at once."""
    with database.write(wait=_PATIENCE_SECONDS, hold=_PATIENCE_SECONDS) as session:
        lock(session, "migrate")
        if _stored_revision(session) is None:  # one that is in use keeps working
            _require_unicode(session)
        config = alembic_config()
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")


def require_current(session: Session) -> None:
    if _stored_revision(session) != _revisions()[0]:
        raise SchemaError("The database is not up to date. Run `tacline migrate`.")


def _require_unicode(session: Session) -> None:
    if session.get_bind().dialect.name != "sqlite" and (
        (encoding := session.scalar(text("SHOW server_encoding"))) != "UTF8"
    ):
        raise SchemaError(
            f"The database's encoding is {encoding}, which cannot hold every name. Make one with "
            "`createdb --encoding=UTF8 --template=template0`."
        )


def _stored_revision(session: Session) -> str | None:
    revision = MigrationContext.configure(session.connection()).get_current_revision()
    if revision and revision not in _revisions():
        raise SchemaError("The database was written by a newer release. Upgrade Tacline.")
    return revision


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [s.revision for s in ScriptDirectory.from_config(alembic_config()).walk_revisions()]
