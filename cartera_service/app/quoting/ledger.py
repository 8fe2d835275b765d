"""Commit quotes in groups: those that arrive during one commit share the next."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from cartera_service.store import quote_writes, tariffs
from cartera_service.store.database import Database
from cartera_service.store.records import Record

_LARGEST_GROUP = 500


class _Entry(NamedTuple):
    quote: Record
    latest_known: str
    stored: "asyncio.Future[Record | None]"

    @property
    def tariff(self) -> tuple[str, str]:
        return self.quote["workspace"], self.quote["tariff"]


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._thread = ThreadPoolExecutor(1, "ledger")
        self._waiting: list[_Entry] = []
        self._writer: asyncio.Task[None] | None = None

    async def commit(self, quote: Record, latest_known: str) -> Record | None:
        """The quote once it is durable. None, and nothing stored, unless that is the last version's id."""
        entry = _Entry(quote, latest_known, asyncio.get_running_loop().create_future())
        self._waiting.append(entry)
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write_all())
        return await entry.stored

    async def _write_all(self) -> None:
        while group := self._waiting[:_LARGEST_GROUP]:
            del self._waiting[:_LARGEST_GROUP]
            written = asyncio.get_running_loop().run_in_executor(self._thread, self._write, group)
            await asyncio.wait([written])
            for entry in group:
                if entry.stored.cancelled():
                    continue
                if error := written.exception():
                    entry.stored.set_exception(error)
                else:
                    entry.stored.set_result(written.result().get(entry.quote["id"]))

    def _write(self, group: list[_Entry]) -> dict[str, Record]:
        with self._database.writing() as connection:
            latest = {
                each: tariffs.latest_id(connection, *each) for each in {entry.tariff for entry in group}
            }
            current = [entry.quote for entry in group if latest[entry.tariff] == entry.latest_known]
            stored = quote_writes.add(connection, current) if current else []
        return {quote["id"]: row for quote, row in zip(current, stored, strict=True)}
