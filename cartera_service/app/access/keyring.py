"""The keys, as one API process knows them. A quote must not wait for a query to learn who asks."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from cartera_service.app.access.roles import Caller
from cartera_service.store import keys
from cartera_service.store.database import Database


class Keys(NamedTuple):
    any_exist: bool
    by_digest: dict[str, Caller]
    """Without the revoked."""
    read_at: float

    def holder(self, secret: str) -> Caller | None:
        return self.by_digest.get(keys.digest(secret))


class Keyring:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads = ThreadPoolExecutor(2, "keys")  # Its own, so that calculations cannot take them all.
        self._reading: asyncio.Future[Keys] | None = None
        self.last_known = Keys(True, {}, -math.inf)

    async def current(self) -> Keys:
        """Read no longer than `REMEMBERED_SECONDS` before this call. Callers that come together share it."""
        earliest = time.monotonic() - keys.REMEMBERED_SECONDS
        while self.last_known.read_at < earliest:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.get_running_loop().run_in_executor(self._threads, self._read)
            self.last_known = await asyncio.shield(self._reading)
        return self.last_known

    def _read(self) -> Keys:
        read_at = time.monotonic()
        with self._database.reading() as connection:
            found = keys.every(connection)
        callers = {
            key["digest"]: Caller(key["workspace"], key["role"], key["name"], key["id"])
            for key in found
            if key["revoked_at"] is None
        }
        return Keys(bool(found), callers, read_at)

    async def signed_in(self, token: str) -> Caller | None:
        def read() -> str | None:
            with self._database.reading() as connection:
                return keys.session_key(connection, token)

        key_id = await asyncio.get_running_loop().run_in_executor(self._threads, read)
        return next((each for each in self.last_known.by_digest.values() if each.key_id == key_id), None)
