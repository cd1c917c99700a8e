"""Keep each warning's code and level, the trial of a fishery's procedure, and a shard's steps"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for table in ("datasets", "imports"):
        op.add_column(table, sa.Column("findings", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("jobs", sa.Column("findings", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("fisheries", sa.Column("trial", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("shards", sa.Column("gave_way", sa.Integer(), nullable=False, server_default="0"))
    op.create_table(
        "steps",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("shard_id", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["shard_id"], ["shards.id"], name="fk_steps_shard_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_steps"),
    )
    op.create_index("ix_steps_shard_id", "steps", ["shard_id"])
