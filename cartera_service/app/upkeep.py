"""The commands that look after stored data: `backup`, `restore` and `prune`."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from cartera.core.errors import InputError
from cartera_service.app.opening import explained, migrated_database, read_settings


def backup(file: Annotated[Path, typer.Argument(dir_okay=False, help="The file to write.")]) -> None:
    """Copy the embedded database to one file, while the server runs."""
    from cartera_service.store import backups

    live = _sqlite_file("pg_dump --format=custom --file=FILE DATABASE_URL")
    with explained(f"No backup was written to {file}"):
        backups.back_up(live, file)
    print(f"Backed up {live} to {file} ({file.stat().st_size:,} bytes).")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A file from `cartera backup`.")],
) -> None:
    """Put a backup in place of the embedded database, while the server runs. What it replaces is kept."""
    from cartera_service.store import backups

    live = _sqlite_file("pg_restore --no-owner --single-transaction --dbname=EMPTY_DATABASE_URL FILE")
    with explained(f"{file} was not restored"):
        restored = backups.restore(live, file)
    print(f"Restored {file} to {live}.")
    if restored.kept:
        print(f"What it replaced is kept in {restored.kept}")
    if restored.kept and not restored.in_place:
        print("That database could not be opened. If a server is running on it, restart the server.")


def prune(
    older_than: Annotated[
        int, typer.Option(min=0, max=36_500, metavar="DAYS", help="Keep whatever is younger than this.")
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would go, and delete nothing.")
    ] = False,
    workspace: Annotated[str | None, typer.Option(help="Only this workspace. Default: all.")] = None,
    quotes: Annotated[bool, typer.Option("--quotes", help="Delete old quotes too.")] = False,
) -> None:
    """Delete old jobs and datasets, except those that a tariff or a kept job rests on."""
    from cartera_service.store.retention import Pruner

    before = datetime.now(UTC) - timedelta(days=older_than)
    with (
        closing(migrated_database(read_settings())) as opened,
        closing(opened.patient()) as database,
        explained("Pruning stopped part of the way"),
    ):
        pruner = Pruner(database, before, workspace)
        plan = pruner.plan()
        counts = plan.counts() if dry_run else pruner.carry_out(plan)
        if quotes:
            counts["quotes"] = pruner.count_quotes() if dry_run else pruner.delete_quotes()
    scope = "" if workspace is None else f" in workspace {workspace}"
    print(f"{'Would delete' if dry_run else 'Deleted'}{scope}, from before {before:%Y-%m-%d %H:%M} UTC:")
    for kind, count in counts.items():
        print(f"  {kind}: {count:,}")
    print(f"Old jobs and datasets kept because they are in use: {plan.in_use:,}")


def _sqlite_file(postgresql_way: str) -> Path:
    from cartera_service.store.database import Database

    with (
        explained("The database cannot be opened"),
        closing(Database(read_settings().database_location)) as found,
    ):
        url = found.engine.url
    if url.get_backend_name() != "sqlite":
        raise InputError(
            "This command is for the embedded database. PostgreSQL has pg_dump and pg_restore: "
            f"{postgresql_way}",
            field="CARTERA_DATABASE_URL",
        )
    return Path(str(url.database))
