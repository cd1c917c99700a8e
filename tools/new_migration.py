"""Draft a migration from the models: python tools/new_migration.py 0002 "Add a column"."""

import sys
from tempfile import TemporaryDirectory

from alembic import command

from tacline.service.store.database import Database
from tacline.service.store.schema import alembic_config

with TemporaryDirectory() as folder, Database(f"sqlite:///{folder}/db").write() as session:
    config = alembic_config()
    config.attributes["connection"] = session.connection()
    command.upgrade(config, "head")
    command.revision(config, message=sys.argv[2], rev_id=sys.argv[1], autogenerate=True)
