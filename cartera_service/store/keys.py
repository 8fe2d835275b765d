"""Queries on keys, and on the dashboard's sessions. Only digests of their secrets are stored."""

import hashlib
import re
import secrets
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from cartera.core.errors import InputError, quote
from cartera_service.store.owners import DEFAULT_WORKSPACE
from cartera_service.store.records import Record, new_id
from cartera_service.store.tables import keys, sessions

REMEMBERED_SECONDS = 0.25
"""How long an API process may go by the keys that it read last."""
SESSION_LENGTH = timedelta(hours=12)
ENVIRONMENT_KEY = "environment"

_NAME = re.compile(r"\w([\w .@+-]{0,98}[\w.@+-])?")
_LIVE = keys.c.revoked_at.is_(None)
_KEYS_LOCK = int.from_bytes(b"keys")


def digest(secret: str) -> str:
    """A slow hash would add nothing: unlike a password, a secret is too long to guess."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def every(connection: sa.Connection) -> list[Record]:
    """Revoked ones too."""
    return [row._asdict() for row in connection.execute(sa.select(keys).order_by(keys.c.created_at))]


def create(connection: sa.Connection, name: str, workspace: str, role: str, secret: str | None = None) -> str:
    """Return the secret, which cannot be had again."""
    for field, text in {"NAME": name, "--workspace": workspace}.items():
        if not _NAME.fullmatch(text):
            raise InputError("Give 1 to 100 letters, digits, spaces or the signs . @ + - _.", field=field)
    _take_turn(connection)
    if connection.scalar(sa.select(keys.c.id).filter_by(name=name, workspace=workspace).where(_LIVE)):
        raise InputError(
            f"Workspace {quote(workspace)} has a key {quote(name)}. Choose another name, or revoke that one.",
            field="NAME",
        )
    secret = secret or f"cartera_{secrets.token_hex(24)}"
    labels = {"id": new_id(), "name": name, "workspace": workspace, "role": role}
    connection.execute(keys.insert(), labels | {"digest": digest(secret), "created_at": datetime.now(UTC)})
    return secret


def adopt(connection: sa.Connection, secret: str) -> None:
    """Make a secret from the environment an admin key, in place of the last. A revoked one stays revoked."""
    _take_turn(connection)
    if connection.scalar(sa.select(keys.c.id).filter_by(digest=digest(secret))) is None:
        last = keys.update().filter_by(name=ENVIRONMENT_KEY, workspace=DEFAULT_WORKSPACE).where(_LIVE)
        connection.execute(last.values(revoked_at=datetime.now(UTC)))
        create(connection, ENVIRONMENT_KEY, DEFAULT_WORKSPACE, "admin", secret)


def revoke(connection: sa.Connection, named: str, workspace: str | None) -> Record:
    """By its name, its id or the secret itself."""
    found = [
        key
        for key in every(connection)
        if key["revoked_at"] is None
        and (named in (key["name"], key["id"]) or key["digest"] == digest(named))
        and workspace in (None, key["workspace"])
    ]
    if not found:  # It may be a secret, so it is not repeated.
        raise InputError("No key in use has that name or id. `cartera keys list` shows them.", field="NAME")
    if len(found) > 1:
        choices = ", ".join(quote(key["workspace"]) for key in found)
        raise InputError(
            f"Several workspaces have a key of that name. Give one of {choices}.", field="--workspace"
        )
    connection.execute(keys.update().filter_by(id=found[0]["id"]).values(revoked_at=datetime.now(UTC)))
    return found[0]


def _take_turn(connection: sa.Connection) -> None:
    if connection.dialect.name == "postgresql":  # On SQLite the transaction already excludes other writers.
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_KEYS_LOCK)))


def start_session(connection: sa.Connection, key_id: str) -> str:
    token, now = secrets.token_hex(32), datetime.now(UTC)
    connection.execute(sessions.delete().where(sessions.c.expires_at < now))
    session = {"digest": digest(token), "key_id": key_id, "expires_at": now + SESSION_LENGTH}
    connection.execute(sessions.insert(), session)
    return token


def session_key(connection: sa.Connection, token: str) -> str | None:
    """The id of the key that signed in."""
    query = sa.select(sessions.c.key_id).filter_by(digest=digest(token))
    return connection.scalar(query.where(sessions.c.expires_at > datetime.now(UTC)))


def end_session(connection: sa.Connection, token: str) -> None:
    connection.execute(sessions.delete().filter_by(digest=digest(token)))
