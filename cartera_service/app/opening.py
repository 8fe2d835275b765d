"""What the commands share: the settings and the database, or an error that names the setting."""

import os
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
    from cartera_service.store.database import Database

    try:
        database = Database(settings.database_location)
        migrations.migrate(database)
    except (DBAPIError, OSError) as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        setting = "CARTERA_DATABASE_URL" if settings.database_url else "CARTERA_HOME"
        raise InputError(f"The database cannot be opened: {cause}", field=setting) from None
    return database
