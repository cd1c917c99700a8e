"""Keep the code and level of each warning, and the trial of a fishery's procedure"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for table in ("datasets", "imports"):
        op.add_column(table, sa.Column("findings", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("jobs", sa.Column("findings", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("fisheries", sa.Column("trial", sa.JSON(none_as_null=True), nullable=True))
