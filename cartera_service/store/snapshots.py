"""A SQLite database as one file: copied at one moment, checked, sealed and put in place whole."""

import os
import sqlite3
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from cartera.core.errors import InputError
from cartera_service.store.connections.sqlite import FULL_FLUSH

_HEADER_BYTES = 100
# SQLite checks its structure, but would not notice a changed digit. So a backup is sealed with a checksum, in
# the two fields of the header that SQLite leaves to applications: `user_version` and `application_id`.
_CHECKSUM, _MARK, _SEALED = slice(60, 64), slice(68, 72), b"Cart"


def check(draft: Path, origin: Path) -> None:
    with as_damage(origin), connect(draft) as connection:
        names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        if not names >= {"alembic_version", "jobs", "job_bodies", "dataset_chunks"}:
            raise InputError(f"{origin} is not a database of Cartera.")
        if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise damaged(origin, "it fails SQLite's integrity check")
        if connection.execute("PRAGMA foreign_key_check").fetchone():
            raise damaged(origin, "some records are missing")


def copy(source: Path, target: Path) -> None:
    """In one step, and so of one moment. The copy needs no file beside it."""
    with connect(source) as original, connect(target) as duplicate:
        original.backup(duplicate)
        with suppress(sqlite3.DatabaseError):  # A safety copy is kept even if it is damaged.
            duplicate.execute("PRAGMA journal_mode = DELETE")


def publish(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        for field, content in ((_CHECKSUM, _checksum(draft)), (_MARK, _SEALED)):
            file.seek(field.start)
            file.write(content)
    move(draft, target)


def move(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        _flush(file.fileno())
    draft.replace(target)
    with suppress(OSError):  # Not every system can flush a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            _flush(folder)
        finally:
            os.close(folder)


def _flush(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # Not every file system has it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _checksum(path: Path) -> bytes:
    total = 0
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while block := file.read(2**20):
            total = zlib.crc32(block, total)
    return total.to_bytes(4)


def header_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)


def seal_is_broken(path: Path) -> bool:
    return is_sealed(path) and header_of(path)[_CHECKSUM] != _checksum(path)


def is_sealed(path: Path) -> bool:
    """A backup that was put to use as a database has gone over to write-ahead mode, and rightly changed."""
    header = header_of(path)
    return header[_MARK] == _SEALED and header[18] == 1


def connect(path: Path) -> "closing[sqlite3.Connection]":
    connection = sqlite3.connect(path, timeout=30)
    for pragma in FULL_FLUSH:
        connection.execute(f"PRAGMA {pragma}")
    return closing(connection)


@contextmanager
def draft_beside(file: Path) -> Iterator[Path]:
    """A file that only its owner can read, on the same disk, so that it can be renamed into place."""
    with tempfile.TemporaryDirectory(prefix=".cartera-", dir=file.parent) as folder:
        draft = Path(folder, "draft.db")
        draft.touch(mode=0o600)
        yield draft


@contextmanager
def as_damage(origin: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError:
        raise
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        raise damaged(origin, str(error)) from None


def damaged(origin: Path, cause: str) -> InputError:
    return InputError(f"{origin} is damaged: {cause}. Nothing was changed. Use an earlier backup.")
