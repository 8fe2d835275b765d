"""Commit quotes in groups: those that arrive during one commit share the next."""

import asyncio
import threading
from contextlib import suppress
from queue import SimpleQueue

from cartera_service.store import quote_writes
from cartera_service.store.database import Database
from cartera_service.store.quote_writes import NewQuote
from cartera_service.store.records import Record

_LARGEST_GROUP = 500

_Group = list[tuple[NewQuote, "asyncio.Future[Record | None]"]]


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database, self._dialect = database, database.engine.dialect.name
        self._loop = asyncio.get_running_loop()
        self._waiting: _Group = []
        self._is_busy = False
        self._groups: SimpleQueue[_Group] = SimpleQueue()
        threading.Thread(target=self._keep_writing, name="ledger", daemon=True).start()

    def commit(self, quote: NewQuote) -> "asyncio.Future[Record | None]":
        """Its `id`, `fingerprint` and `answer` once it is durable, or those of the earlier one under its key.

        None, and nothing stored, if the tariff has a later version than the quote knew of.
        """
        stored: asyncio.Future[Record | None] = self._loop.create_future()
        self._waiting.append((quote, stored))
        if not self._is_busy:
            self._is_busy = True
            self._loop.call_soon(self._send_group)  # After the other requests that have arrived.
        return stored

    def _send_group(self) -> None:
        group, self._waiting = self._waiting[:_LARGEST_GROUP], self._waiting[_LARGEST_GROUP:]
        self._is_busy = bool(group)
        if group:
            self._groups.put(group)

    def _keep_writing(self) -> None:
        while True:
            group = self._groups.get()
            outcome: dict[str, Record | None] | Exception
            try:
                with self._database.raw_writing() as cursor:
                    outcome = quote_writes.add(cursor, self._dialect, [quote for quote, _ in group])
            except Exception as error:  # noqa: BLE001 - Each caller raises it.
                outcome = error
            with suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(self._answer, group, outcome)

    def _answer(self, group: _Group, outcome: dict[str, Record | None] | Exception) -> None:
        for quote, stored in group:
            if stored.cancelled():
                continue
            if isinstance(outcome, Exception):
                stored.set_exception(outcome)
            elif quote.id in outcome:
                stored.set_result(outcome[quote.id])
            else:
                stored.set_result({"id": quote.id, "fingerprint": quote.fingerprint, "answer": quote.answer})
        self._send_group()
