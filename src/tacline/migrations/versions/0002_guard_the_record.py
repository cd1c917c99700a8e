"""Make the record of advice, decisions and events append-only"""

from alembic import op

revision = "0002"
down_revision = "0001"

_MESSAGE = "'The record of advice is append-only'"


def upgrade() -> None:
    sqlite = op.get_bind().dialect.name == "sqlite"
    if not sqlite:
        op.execute(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION {_MESSAGE}; END $$"
        )
    refuse = (
        f"BEGIN SELECT RAISE(ABORT, {_MESSAGE}); END"
        if sqlite
        else "EXECUTE FUNCTION refuse_change()"
    )
    for table in ("advice", "decisions", "events"):
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} FOR EACH ROW {refuse}"
            )
