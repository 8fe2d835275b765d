"""Copy a live SQLite database to a file, and back."""

import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

from cartera.core.errors import InputError
from cartera_service.problems import ConflictError
from cartera_service.store import queue, snapshots
from cartera_service.store.connections.sqlite import empty_log
from cartera_service.store.database import Database
from cartera_service.store.migrations import migrate
from cartera_service.store.tables import keys, sessions, tasks, workers

_COMPANIONS = ("-wal", "-shm", "-journal")
_READERS_SECONDS = 1


class Restored(NamedTuple):
    kept: Path | None
    """The copy of what was replaced, if there was anything."""
    in_place: bool
    """False if the database is a new file, which a running server does not have open."""


def back_up(live: Path, target: Path) -> None:
    """Writers go on meanwhile. The target appears whole or not at all."""
    if not live.is_file():
        raise InputError(f"There is no database at {live}. Set CARTERA_HOME as the server has it.")
    _refuse_own_file(live, target)
    if target.exists() and not (
        target.is_file() and (not target.stat().st_size or snapshots.is_sealed(target))
    ):
        raise InputError(f"{target} exists and is not a backup. Remove it, or choose another name.")
    with snapshots.draft_beside(target) as draft:
        snapshots.copy(live, draft)
        snapshots.check(draft, live)
        snapshots.publish(draft, target)


def restore(live: Path, source: Path) -> Restored:
    """Replace the data in one transaction. A running server sees the old data, and then the new."""
    _refuse_own_file(live, source)
    if not snapshots.header_of(source).startswith(b"SQLite format 3\0"):
        raise InputError(f"{source} is not a backup of Cartera. Give a file made by `cartera backup`.")
    live.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with snapshots.draft_beside(live) as draft:
        with snapshots.as_damage(source):
            snapshots.copy(source, draft)
        snapshots.check(draft, source)
        with closing(Database(f"sqlite:///{draft}")) as opened, closing(opened.patient()) as database:
            migrate(database)
            if snapshots.seal_is_broken(source):
                raise snapshots.damaged(source, "it has changed since it was made")
            _prepare(database)
        kept = live.with_name(f"before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}.db")
        if in_place := _opens(live):
            _keep_present_keys(live, draft)
            _replace_contents(live, draft, kept)
        else:
            for suffix in ("", *_COMPANIONS):
                with suppress(FileNotFoundError):
                    Path(f"{live}{suffix}").rename(f"{kept}{suffix}")
            snapshots.move(draft, live)
    return Restored(kept if kept.exists() else None, in_place)


def _prepare(database: Database) -> None:
    """The workers of that time are gone, through no fault of their jobs."""
    with database.writing() as connection:
        held = sa.select(tasks.c.job_id, tasks.c.round, tasks.c.part, tasks.c.lease_token)
        for *task, token in connection.execute(held.where(tasks.c.lease_token.is_not(None))).all():
            queue.release(connection, queue.Lease(queue.Task(*task), token), worker_lost=False)
        connection.execute(workers.delete())
        connection.execute(sessions.delete())
        connection.exec_driver_sql("PRAGMA application_id = 0")


def _keep_present_keys(live: Path, draft: Path) -> None:
    """Going back must not revive a revoked key, nor open a service that has been given keys since."""
    columns = ", ".join(column.name for column in keys.c)
    rows = []
    # The present database may be damaged, or older than keys.
    with suppress(sqlite3.DatabaseError), snapshots.connect(live) as present:
        rows = present.execute(f"SELECT {columns} FROM keys").fetchall()
    with snapshots.connect(draft) as restored, restored:
        places = ", ".join("?" * len(keys.c))
        restored.executemany(f"INSERT OR REPLACE INTO keys ({columns}) VALUES ({places})", rows)


def _replace_contents(live: Path, draft: Path, kept: Path) -> None:
    def after_page(status: int, *_: int) -> None:
        if status not in (sqlite3.SQLITE_OK, sqlite3.SQLITE_DONE):
            raise ConflictError("Another program keeps the database locked. Stop it, and restore again.")
        # The first page took the write lock, so no quote can fall between the safety copy and the restore.
        if not kept.exists():
            with snapshots.draft_beside(kept) as copy:
                snapshots.copy(live, copy)
                snapshots.publish(copy, kept)

    with snapshots.connect(draft) as restored, snapshots.connect(live) as present:
        restored.backup(present, pages=1, progress=after_page)
        with suppress(sqlite3.Error):  # The restore is done, and later writes cut the log back too.
            empty_log(present, _READERS_SECONDS)  # It now holds the whole database.


def _opens(live: Path) -> bool:
    if not live.exists() or not live.stat().st_size:
        return False
    try:
        with snapshots.connect(live) as connection:
            connection.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.OperationalError:  # Locked, full or forbidden, which is not damaged.
        raise
    except sqlite3.DatabaseError:
        return False
    return True


def _refuse_own_file(live: Path, file: Path) -> None:
    own = {Path(f"{live.resolve()}{suffix}") for suffix in ("", *_COMPANIONS)}
    if file.resolve() in own:
        raise InputError(f"{file} is part of the live database. Name another file.")
