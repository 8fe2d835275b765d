"""The keys, as one API process knows them. A quote must not wait for a query to learn who asks."""

from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool

from cartera_service.app.access.roles import Caller
from cartera_service.app.shared_read import SharedRead
from cartera_service.store import keys
from cartera_service.store.database import Database


class Keys(NamedTuple):
    any_exist: bool
    by_digest: dict[str, Caller]
    """Without the revoked."""

    def holder(self, secret: str) -> Caller | None:
        return self.by_digest.get(keys.digest(secret))


class Keyring:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._keys = SharedRead("keys", self._read, Keys(True, {}))

    @property
    def last_known(self) -> Keys:
        return self._keys.last

    async def current(self) -> Keys:
        """Read no longer than `REMEMBERED_SECONDS` before this call."""
        return await self._keys.current(keys.REMEMBERED_SECONDS)

    def _read(self) -> Keys:
        with self._database.reading() as connection:
            found = keys.every(connection)
        callers = {
            key["digest"]: Caller(key["workspace"], key["role"], key["name"], key["id"])
            for key in found
            if key["revoked_at"] is None
        }
        return Keys(bool(found), callers)

    async def signed_in(self, token: str, database: Database) -> Caller | None:
        """Anyone can send a cookie, so it is not looked up on the connection that quotes depend on."""

        def read() -> str | None:
            with database.reading() as connection:
                return keys.session_key(connection, token)

        key_id = await run_in_threadpool(read)
        return next((each for each in self.last_known.by_digest.values() if each.key_id == key_id), None)
