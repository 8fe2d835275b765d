"""Tell a full disk from other faults. It is nobody's input that is wrong, and it passes."""

import errno
import re
import sqlite3

_ERRNOS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
# Polars gives the system's error only as text. `tempfile` has its own words for folders that take no byte.
_IN_WORDS = re.compile(rf"\(os error ({'|'.join(map(str, _ERRNOS))})\)$|No usable temporary directory")
# SQLite reports a quota or a limit on the size of files as a failed write.
_SQLITE_CODES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
_POSTGRESQL_DISK_FULL = "53100"


def lacks_room(error: BaseException | None) -> bool:
    """Whether this error, or one that caused it, is a write that found no room."""
    if error is None:
        return False
    from_system = isinstance(error, OSError) or type(error).__module__.startswith("polars")
    return (
        getattr(error, "errno", None) in _ERRNOS
        or getattr(error, "sqlite_errorcode", None) in _SQLITE_CODES
        or getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL
        or (from_system and _IN_WORDS.search(str(error)) is not None)
        or lacks_room(error.__cause__)
    )
