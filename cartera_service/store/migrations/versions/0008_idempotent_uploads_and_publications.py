"""Idempotency keys of uploads and publications. Those from before have none."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for table in ("datasets", "tariff_versions"):
        op.add_column(table, sa.Column("key_digest", sa.String(64)))
        op.add_column(table, sa.Column("fingerprint", sa.String(64)))
        op.create_index(
            f"ix_{table}_key_digest_fingerprint", table, ["key_digest", "fingerprint"], unique=True
        )
