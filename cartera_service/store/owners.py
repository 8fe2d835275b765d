"""Workspaces. A connection carries its owner, and the queries hide all that belongs to another."""

import hashlib
from typing import NamedTuple

import sqlalchemy as sa

DEFAULT_WORKSPACE = "default"
"""It also holds all that was made while no key existed."""


class Owner(NamedTuple):
    """Its fields are columns of every record."""

    workspace: str = DEFAULT_WORKSPACE
    created_by: str | None = None
    """The name of the key."""


def owner_of(connection: sa.Connection) -> Owner:
    return connection.get_execution_options().get("owner") or Owner()


def owned(connection: sa.Connection, table: sa.Table) -> sa.ColumnElement[bool]:
    """The rows that this connection may see. Workers and commands have no owner, and see all."""
    owner: Owner | None = connection.get_execution_options().get("owner")
    return sa.true() if owner is None else table.c.workspace == owner.workspace


def stored_key(owner: Owner, idempotency_key: str) -> str:
    """Two workspaces may choose the same key. No caller's own key can start with a tab."""
    if owner.workspace == DEFAULT_WORKSPACE:
        return idempotency_key
    return "\t" + hashlib.sha256(f"{owner.workspace}\t{idempotency_key}".encode()).hexdigest()
