"""Track what rests on what, and when work last moved"""

from collections.abc import Iterator
from typing import Any
from uuid import UUID

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "deleted_dataset_versions",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("name", "version", name=op.f("pk_deleted_dataset_versions")),
    )
    needs = op.create_table(
        "needs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("holder_id", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=True),
        sa.Column("dataset_id", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], name=op.f("fk_needs_dataset_id")),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("fk_needs_job_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_needs")),
    )
    op.add_column("fisheries", sa.Column("schedule_error", sa.Text(), nullable=True))
    op.add_column("idempotent_replies", sa.Column("resource_id", sa.Text(), nullable=True))
    op.add_column("jobs", sa.Column("moved_at", sa.DateTime(timezone=True), nullable=True))
    for table, column in (
        ("needs", "dataset_id"),
        ("needs", "holder_id"),
        ("needs", "job_id"),
        ("idempotent_replies", "resource_id"),
        ("jobs", "moved_at"),
    ):
        op.create_index(op.f(f"ix_{table}_{column}"), table, [column])

    op.bulk_insert(needs, list(_needs()))
    for key, reply in _documents("idempotent_replies", "key", "reply"):
        update = sa.text("UPDATE idempotent_replies SET resource_id = :id WHERE key = :key")
        op.get_bind().execute(update, {"id": reply.get("id"), "key": key})


def _needs() -> Iterator[dict[str, Any]]:
    stored = {
        column: set(op.get_bind().scalars(sa.text(f"SELECT id FROM {table}")))
        for column, table in (("job_id", "jobs"), ("dataset_id", "datasets"))
    }

    def need(holder: str, id: str, column: str, given: str | None) -> Iterator[dict[str, Any]]:
        try:
            needed = str(UUID(given or ""))  # a request may spell an id in other ways
        except ValueError:
            return
        if needed in stored[column]:
            yield {"holder": holder, "holder_id": id, **dict.fromkeys(stored), column: needed}

    for id, spec in _documents("jobs", "id", "spec", sa.column("kind") == "advice"):
        for field in ("reference_job", "previous_job"):
            yield from need("job", id, "job_id", spec.get(field))
    for id, spec in _documents("fisheries", "id", "spec"):
        yield from need("fishery", id, "job_id", spec.get("reference_job"))
    for id, spec in _documents("operating_models", "id", "spec"):
        yield from need("operating model", id, "dataset_id", spec["history"].get("dataset"))


def _documents(name: str, key: str, column: str, *where: Any) -> Iterator[tuple[str, Any]]:
    """One at a time, as each may be large."""
    table, bind = sa.table(name, sa.column(key), sa.column(column, sa.JSON)), op.get_bind()
    for id in bind.scalars(sa.select(table.c[key]).where(*where)).all():
        yield id, bind.scalar(sa.select(table.c[column]).where(table.c[key] == id))
