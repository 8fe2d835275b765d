"""Jobs, their tasks, and datasets."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_jobs()
    _create_datasets()


def _job_id(*, primary_key: bool) -> sa.Column[str]:
    owner = sa.ForeignKey("jobs.id", ondelete="CASCADE")
    return sa.Column("job_id", sa.String(32), owner, primary_key=primary_key, nullable=False)


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("calculation", sa.String(100), nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("version", sa.String(32), nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("started_at", sa.DateTime),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("rerun_of", sa.String(32)),
        sa.Column("idempotency_key", sa.String(255), unique=True),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("warnings", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
    )
    op.create_index("ix_jobs_created_at_id", "jobs", ["created_at", "id"])
    op.create_index("ix_jobs_status_created_at", "jobs", ["status", "created_at"])
    op.create_table(
        "job_bodies",
        _job_id(primary_key=True),
        sa.Column("result", sa.Text),
        sa.Column("request", sa.Text, nullable=False),
    )
    op.create_table(
        "job_references",
        _job_id(primary_key=True),
        sa.Column("source_id", sa.String(32), primary_key=True),
        sa.Column("source_type", sa.String(16), nullable=False),
    )
    op.create_index("ix_job_references_source_id", "job_references", ["source_id"])
    op.create_table(
        "tasks",
        sa.Column("id", sa.String(64), primary_key=True),
        _job_id(primary_key=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("announced_at", sa.DateTime),
        sa.Column("lease_token", sa.String(32)),
        sa.Column("lease_until", sa.DateTime),
        sa.Column("workers_lost", sa.Integer, nullable=False),
    )
    op.create_index("ix_tasks_job_id", "tasks", ["job_id"])


def _create_datasets() -> None:
    op.create_table(
        "datasets",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("name", sa.String(255)),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("rows", sa.BigInteger, nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("columns", sa.Text, nullable=False),
        sa.Column("reading", sa.Text, nullable=False),
        sa.Column("warnings", sa.Text, nullable=False),
    )
    op.create_index("ix_datasets_created_at_id", "datasets", ["created_at", "id"])
    op.create_table(
        "dataset_chunks",
        sa.Column(
            "dataset_id", sa.String(32), sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
