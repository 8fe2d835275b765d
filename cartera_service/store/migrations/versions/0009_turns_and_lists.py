"""Workspaces take turns, and lists of quotes, jobs and datasets have indexes for their filters."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    _turns()
    _lists()
    op.create_table(
        "quote_days",
        sa.Column("workspace", sa.String(100), primary_key=True),
        sa.Column("tariff", sa.String(100), primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("counted_until", sa.DateTime, nullable=False),
        sa.Column("first_at", sa.DateTime),
        sa.Column("counts", sa.Text, nullable=False),
    )


def _turns() -> None:
    op.add_column("tasks", sa.Column("workspace", sa.String(100), nullable=False, server_default="default"))
    op.add_column("tasks", sa.Column("is_part", sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute(
        "UPDATE tasks SET is_part = (part IS NOT NULL), "
        "workspace = (SELECT workspace FROM jobs WHERE jobs.id = tasks.job_id)"
    )
    waiting = ["workspace", "is_part", "created_at", "part"]
    _partial_index("ix_tasks_waiting", "tasks", waiting, "lease_token IS NULL")
    _partial_index("ix_tasks_held", "tasks", ["workspace"], "lease_token IS NOT NULL")
    op.create_table(
        "turns",
        sa.Column("workspace", sa.String(100), primary_key=True),
        sa.Column("served_at", sa.DateTime, nullable=False),
        sa.Column("was_part", sa.Boolean, nullable=False),
    )


def _lists() -> None:
    for name in (
        "ix_jobs_created_at_id",
        "ix_jobs_status_created_at",
        "ix_jobs_workspace_created_at",
        "ix_quotes_workspace_created_at_id",
        "ix_quotes_workspace_tariff_created_at_decision",
        "ix_quotes_workspace_reference_created_at",
    ):
        op.drop_index(name)
    time, kind = ["created_at", "id"], ["tariff", "version", "decision"]
    for table in ("jobs", "quotes"):
        name = f"ix_{table}_workspace_created_at_id"
        op.create_index(name, table, ["workspace", *time], postgresql_where=sa.text("id <> ''"))
    op.create_index("ix_datasets_workspace_created_at_id", "datasets", ["workspace", *time])
    op.create_index("ix_jobs_by_kind", "jobs", ["workspace", "status", "calculation", *time])
    op.create_index("ix_quotes_by_kind", "quotes", ["workspace", *kind, *time])
    op.create_index("ix_quotes_by_date", "quotes", ["workspace", "date", *time, *kind])
    by_reference = ["workspace", "reference", *time]
    _partial_index("ix_quotes_by_reference", "quotes", by_reference, "reference IS NOT NULL")


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))
