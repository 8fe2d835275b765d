"""The tables. A change here needs a migration; a test compares the two on both databases."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from cartera_service import json_text


class UtcTime(sa.TypeDecorator[datetime]):
    """An instant, stored as UTC without a zone, because SQLite would drop the zone."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class StrictJson(sa.TypeDecorator[Any]):
    """JSON as ASCII text, alike on both databases: jsonb reorders keys, rewrites numbers and refuses NUL."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str | None:
        return None if value is None else json_text.dumps(value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Any:
        return None if value is None else json_text.loads(value)


metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _owner(name: str, table: str, **options: Any) -> sa.Column[str]:
    return sa.Column(name, sa.String(32), sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def _ownership() -> list[sa.Column[str]]:
    return [
        sa.Column("workspace", sa.String(100), nullable=False, server_default="default"),
        sa.Column("created_by", sa.String(100)),
    ]


def _retry_key() -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("key_digest", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Index(None, "key_digest", "fingerprint", unique=True),
    ]


def _partial_index(name: str | None, *columns: str, where: str) -> sa.Index:
    return sa.Index(name, *columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


EVERY_ROW = sa.text("id <> ''")
"""Always true. On PostgreSQL, only a query that says so can use the index of `_by_time`."""


def _by_time() -> sa.Index:
    """For unfiltered lists. PostgreSQL would also walk it for filtered ones, in hope of an early match."""
    return sa.Index(None, "workspace", "created_at", "id", postgresql_where=EVERY_ROW)


# A revoked key keeps its row, so that revoking the last one does not open the service.
keys = sa.Table(
    "keys",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(100), nullable=False),
    sa.Column("workspace", sa.String(100), nullable=False),
    sa.Column("role", sa.String(16), nullable=False),
    sa.Column("digest", sa.String(64), nullable=False, unique=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("revoked_at", UtcTime),
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("digest", sa.String(64), primary_key=True),
    _owner("key_id", "keys", nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("calculation", sa.String(100), nullable=False),
    sa.Column("status", sa.String(16), nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("version", sa.String(32), nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("started_at", UtcTime),
    sa.Column("finished_at", UtcTime),
    sa.Column("rerun_of", sa.String(32)),
    sa.Column("idempotency_key", sa.String(255), unique=True),
    sa.Column("fingerprint", sa.String(64)),
    sa.Column("warnings", StrictJson, nullable=False),
    sa.Column("error", StrictJson),
    sa.Column("seconds_spent", sa.Double, nullable=False, server_default="0"),
    *_ownership(),
    _by_time(),
    sa.Index("ix_jobs_by_kind", "workspace", "status", "calculation", "created_at", "id"),
)

# Apart from `jobs`, so that a progress update does not rewrite megabytes.
job_bodies = sa.Table(
    "job_bodies",
    metadata,
    _owner("job_id", "jobs", primary_key=True),
    sa.Column("result", StrictJson),
    sa.Column("request", StrictJson, nullable=False),
)

# A request that is too large for one transaction, packed. It has no job until all of it is stored.
large_requests = sa.Table(
    "large_requests",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    _owner("job_id", "jobs", index=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
)

request_chunks = sa.Table(
    "request_chunks",
    metadata,
    _owner("request_id", "large_requests", primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# No foreign key to the source: the record of where a figure came from outlives a forced deletion.
job_references = sa.Table(
    "job_references",
    metadata,
    _owner("job_id", "jobs", primary_key=True),
    sa.Column("source_id", sa.String(32), primary_key=True, index=True),
    sa.Column("source_type", sa.String(16), nullable=False),
)

# The work still to do. A task is waiting while it has no lease, and its row goes when it ends.
tasks = sa.Table(
    "tasks",
    metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    _owner("job_id", "jobs", nullable=False, index=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("announced_at", UtcTime),
    sa.Column("lease_token", sa.String(32)),
    sa.Column("lease_until", UtcTime),
    sa.Column("workers_lost", sa.Integer, nullable=False),
    sa.Column("round", sa.Integer),
    sa.Column("part", sa.Integer),
    sa.Column("handed_back", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("workspace", sa.String(100), nullable=False, server_default="default"),
    sa.Column("is_part", sa.Boolean, nullable=False, server_default=sa.false()),
    _partial_index(
        "ix_tasks_waiting", "workspace", "is_part", "created_at", "part", where="lease_token IS NULL"
    ),
    _partial_index("ix_tasks_held", "workspace", where="lease_token IS NOT NULL"),
)

# When each workspace last had a task taken, and of which kind. One without a row has not had a turn yet.
turns = sa.Table(
    "turns",
    metadata,
    sa.Column("workspace", sa.String(100), primary_key=True),
    sa.Column("served_at", UtcTime, nullable=False),
    sa.Column("was_part", sa.Boolean, nullable=False),
)

# For people and monitors only. No job depends on these rows.
workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(300), nullable=False),
    sa.Column("slots", sa.Integer, nullable=False),
    sa.Column("seen_at", UtcTime, nullable=False),
)

# A histogram of job times, for the metrics. Deleting a job takes nothing from it.
job_totals = sa.Table(
    "job_totals",
    metadata,
    sa.Column("calculation", sa.String(100), primary_key=True),
    sa.Column("status", sa.String(16), primary_key=True),
    sa.Column("bucket", sa.Integer, primary_key=True),
    sa.Column("jobs", sa.BigInteger, nullable=False),
    sa.Column("seconds", sa.Double, nullable=False),
)

# These two hold a split job's work so far, and are emptied when it ends.
rounds = sa.Table(
    "rounds",
    metadata,
    _owner("job_id", "jobs", primary_key=True),
    sa.Column("round", sa.Integer, primary_key=True),
    sa.Column("parts", sa.Integer, nullable=False),
    sa.Column("progress_start", sa.Double, nullable=False),
    sa.Column("progress_end", sa.Double, nullable=False),
    sa.Column("plan", sa.LargeBinary, nullable=False),
)

part_outputs = sa.Table(
    "part_outputs",
    metadata,
    _owner("job_id", "jobs", primary_key=True),
    sa.Column("round", sa.Integer, primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True),
    sa.Column("output", sa.LargeBinary, nullable=False),
)

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(255)),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("rows", sa.BigInteger, nullable=False),
    sa.Column("sha256", sa.String(64), nullable=False),
    sa.Column("columns", StrictJson, nullable=False),
    sa.Column("reading", StrictJson, nullable=False),
    sa.Column("warnings", StrictJson, nullable=False),
    sa.Column("complete", sa.Boolean, nullable=False, server_default=sa.true()),
    sa.Column("output_of", sa.String(32), index=True, unique=True),
    *_ownership(),
    *_retry_key(),
    sa.Index(None, "created_at", "id"),
    sa.Index(None, "workspace", "created_at", "id"),
)

# A dataset's Parquet file, in pieces. In the database, so that every worker on every host can read it.
dataset_chunks = sa.Table(
    "dataset_chunks",
    metadata,
    _owner("dataset_id", "datasets", primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# A version never changes and is never deleted.
tariff_versions = sa.Table(
    "tariff_versions",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(100), nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("effective_from", sa.Date, nullable=False),
    sa.Column("note", sa.Text),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("document", StrictJson, nullable=False),
    *_ownership(),
    *_retry_key(),
    sa.UniqueConstraint("workspace", "name", "version"),
)

# A copy of each job that a version names, so that deleting the job changes no price.
tariff_sources = sa.Table(
    "tariff_sources",
    metadata,
    _owner("version_id", "tariff_versions", primary_key=True),
    sa.Column("job_id", sa.String(32), primary_key=True, index=True),
    sa.Column("calculation", sa.String(100), nullable=False),
    sa.Column("version", sa.String(32), nullable=False),
    sa.Column("result", StrictJson, nullable=False),
)

# `answer` is the JSON exactly as it was sent; the other columns serve to find it.
quotes = sa.Table(
    "quotes",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("tariff", sa.String(100), nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("reference", sa.String(255)),
    sa.Column("decision", sa.String(16), nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("idempotency_key", sa.String(255), unique=True),
    sa.Column("fingerprint", sa.String(64)),
    *_ownership(),
    sa.Column("answer", sa.Text, nullable=False),
    _by_time(),
    sa.Index("ix_quotes_by_kind", "workspace", "tariff", "version", "decision", "created_at", "id"),
    sa.Index("ix_quotes_by_date", "workspace", "date", "created_at", "id", "tariff", "version", "decision"),
    _partial_index(
        "ix_quotes_by_reference", "workspace", "reference", "created_at", "id", where="reference IS NOT NULL"
    ),
)

# A cache: the quotes made from the start of a UTC day until `counted_until`, by decision.
quote_days = sa.Table(
    "quote_days",
    metadata,
    sa.Column("workspace", sa.String(100), primary_key=True),
    sa.Column("tariff", sa.String(100), primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("counted_until", UtcTime, nullable=False),
    sa.Column("first_at", UtcTime),
    sa.Column("counts", StrictJson, nullable=False),
)
