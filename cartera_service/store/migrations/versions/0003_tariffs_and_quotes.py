"""Published tariffs and their quotes."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "tariff_versions",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("name", sa.String(100), nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("effective_from", sa.Date, nullable=False),
        sa.Column("note", sa.Text),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sa.Column("workspace", sa.String(100), nullable=False, server_default="default"),
        sa.Column("created_by", sa.String(100)),
        sa.UniqueConstraint("workspace", "name", "version"),
    )
    version = sa.ForeignKey("tariff_versions.id", ondelete="CASCADE")
    op.create_table(
        "tariff_sources",
        sa.Column("version_id", sa.String(32), version, primary_key=True),
        sa.Column("job_id", sa.String(32), primary_key=True, index=True),
        sa.Column("calculation", sa.String(100), nullable=False),
        sa.Column("version", sa.String(32), nullable=False),
        sa.Column("result", sa.Text, nullable=False),
    )
    op.create_table(
        "quotes",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("tariff", sa.String(100), nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("reference", sa.String(255)),
        sa.Column("decision", sa.String(16), nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("idempotency_key", sa.String(255), unique=True),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("workspace", sa.String(100), nullable=False, server_default="default"),
        sa.Column("created_by", sa.String(100)),
        sa.Column("answer", sa.Text, nullable=False),
        sa.Index(None, "workspace", "created_at", "id"),
        sa.Index(None, "workspace", "tariff", "created_at", "decision"),
        sa.Index(None, "workspace", "reference", "created_at"),
    )
