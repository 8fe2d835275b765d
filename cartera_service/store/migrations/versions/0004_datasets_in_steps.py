"""A dataset is written in several transactions, and knows the job whose output it is."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("complete", sa.Boolean, nullable=False, server_default=sa.true()))
    op.add_column("datasets", sa.Column("output_of", sa.String(32)))
    op.create_index("ix_datasets_output_of", "datasets", ["output_of"], unique=True)
