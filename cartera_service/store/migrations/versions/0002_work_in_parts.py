"""Jobs that split into parts."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("seconds_spent", sa.Double, nullable=False, server_default="0"))
    op.add_column("tasks", sa.Column("round", sa.Integer))
    op.add_column("tasks", sa.Column("part", sa.Integer))
    op.add_column("tasks", sa.Column("handed_back", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "rounds",
        _job_id(),
        sa.Column("round", sa.Integer, primary_key=True),
        sa.Column("parts", sa.Integer, nullable=False),
        sa.Column("progress_start", sa.Double, nullable=False),
        sa.Column("progress_end", sa.Double, nullable=False),
        sa.Column("plan", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "part_outputs",
        _job_id(),
        sa.Column("round", sa.Integer, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        sa.Column("output", sa.LargeBinary, nullable=False),
    )


def _job_id() -> sa.Column[str]:
    return sa.Column("job_id", sa.String(32), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
