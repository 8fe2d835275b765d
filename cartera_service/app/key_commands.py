"""`cartera keys`."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cartera.core.errors import InputError
from cartera_service.app.opening import explained, migrated_database, read_settings

if TYPE_CHECKING:
    import sqlalchemy as sa

    from cartera_service.settings import Settings
    from cartera_service.store.database import Database

keys_cli = typer.Typer(no_args_is_help=True, help="Create, list and revoke the keys that give access.")

_ROLES = (
    "quote: gets and reads quotes. read: changes nothing. write: computes. admin: also publishes tariffs."
)


@keys_cli.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what uses it. Records name the key that made them.")],
    workspace: Annotated[str, typer.Option(help="The key sees only this workspace's records.")] = "default",
    role: Annotated[Literal["quote", "read", "write", "admin"], typer.Option(help=_ROLES)] = "write",
) -> None:
    """Print a new key, once. From the first key on, every caller needs one."""
    from cartera_service.store import keys

    with _changing_keys() as connection:
        secret = keys.create(connection, name, workspace, role)
    print(f"A {role} key for workspace {workspace}. Keep it now: it cannot be shown again.", file=sys.stderr)
    print(secret)


@keys_cli.command("list")
def list_keys() -> None:
    """List the keys, without their secrets."""
    from cartera_service.store import keys

    with (
        closing(migrated_database(read_settings())) as database,
        explained("The keys cannot be read"),
        database.reading() as connection,
    ):
        found = keys.every(connection)
    rows = [("NAME", "WORKSPACE", "ROLE", "CREATED", "STATUS", "ID")]
    for key in found:
        status = f"revoked {key['revoked_at']:%Y-%m-%d}" if key["revoked_at"] else "in use"
        rows.append(
            (key["name"], key["workspace"], key["role"], f"{key['created_at']:%Y-%m-%d}", status, key["id"])
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@keys_cli.command()
def revoke(
    name: Annotated[str, typer.Argument(help="The key's name or id, or the key itself.")],
    workspace: Annotated[str | None, typer.Option(help="Needed if several have a key of that name.")] = None,
) -> None:
    """End a key and its dashboard sessions. What it made stays."""
    from cartera_service.store import keys

    with _changing_keys() as connection:
        key = keys.revoke(connection, name, workspace)
    print(f"Revoked {key['name']} of workspace {key['workspace']}.")


@contextmanager
def _changing_keys() -> Iterator["sa.Connection"]:
    from cartera_service.store import keys

    with (
        closing(migrated_database(read_settings())) as database,
        explained("The keys cannot be changed"),
        database.writing() as connection,
    ):
        yield connection
    time.sleep(keys.REMEMBERED_SECONDS)  # So the change holds in every API process when the command ends.


def prepare_keys(database: "Database", settings: "Settings", host: str) -> None:
    """Before serving: take the environment's key, and refuse to face a network without any."""
    from cartera_service.app.access.origins import is_loopback
    from cartera_service.store import keys

    if settings.admin_key is not None:
        with explained("CARTERA_ADMIN_KEY cannot be stored"), database.writing() as connection:
            keys.adopt(connection, settings.admin_key.get_secret_value())
    with explained("The keys cannot be read"), database.reading() as connection:
        if not is_loopback(host) and not keys.every(connection):
            raise InputError(
                "No key exists, so the service listens on loopback only. Make one with "
                "`cartera keys create NAME --role admin`, or set CARTERA_ADMIN_KEY.",
                field="--host",
            )
