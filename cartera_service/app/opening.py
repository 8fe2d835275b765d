"""What the commands share: the settings and the database, or an error that names the setting."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cartera.core.errors import Fault, InputError

if TYPE_CHECKING:
    from cartera_service.settings import Settings
    from cartera_service.store.database import Database


def read_settings(**flags: object) -> "Settings":
    """Flags go into the environment, where the processes that this one starts find them too."""
    from pydantic import ValidationError

    from cartera_service.settings import Settings

    os.environ.update(
        {f"CARTERA_{name.upper()}": str(flag) for name, flag in flags.items() if flag is not None}
    )
    try:
        return Settings()
    except ValidationError as error:
        faults = [Fault((f"CARTERA_{item['loc'][0]}".upper(),), item["msg"] + ".") for item in error.errors()]
        raise InputError.of(faults) from None


def migrated_database(settings: "Settings") -> "Database":
    from sqlalchemy.exc import DBAPIError

    from cartera_service.store import migrations
    from cartera_service.store.connections.address import may_misplace_password
    from cartera_service.store.database import Database

    try:
        database = Database(settings.database_location, settings)
        migrations.migrate(database)
    except (DBAPIError, OSError) as error:
        cause = _first_line(error)
        if "unsupported startup parameter" in cause:
            cause += (
                ". PgBouncer takes neither PGOPTIONS nor ?options=. Remove them, and choose a schema with "
                "CARTERA_DATABASE_SCHEMA."
            )
        elif may_misplace_password(settings.database_location):
            cause = (
                "the reason is not shown, since it may repeat part of the password. "
                "In a user's name or a password, write @ as %40 and ? as %3F."
            )
        setting = "CARTERA_DATABASE_URL" if settings.database_url else "CARTERA_HOME"
        raise InputError(f"The database cannot be opened: {cause}", field=setting) from None
    return database


@contextmanager
def explained(consequence: str) -> Iterator[None]:
    """Turn a failure of the database or the disk into a sentence."""
    import sqlite3

    from sqlalchemy.exc import DBAPIError

    from cartera_service.store.database import OUTAGES
    from cartera_service.store.room import lacks_room

    try:
        yield
    except (OSError, sqlite3.Error, DBAPIError, *OUTAGES) as error:
        cause = getattr(error, "strerror", None) or _first_line(error).removesuffix(".")
        raise InputError(
            f"{consequence}: {'the disk has no room' if lacks_room(error) else cause}."
        ) from None


def _first_line(error: BaseException) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]
