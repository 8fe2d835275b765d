"""Price a risk with the right version of a tariff, and have the quote stored."""

import math
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread
from pydantic_core import to_json

from cartera import CarteraError, __version__
from cartera.core.errors import blame
from cartera.core.validation import validate
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.engine import Engine
from cartera_service.app.quoting.ledger import Ledger
from cartera_service.app.quoting.shapes import QuoteRequest
from cartera_service.store import quote_writes, tariffs
from cartera_service.store.database import Database
from cartera_service.store.idempotency import fingerprint, key_reused, stored_spellings
from cartera_service.store.owners import Owner
from cartera_service.store.records import Record
from cartera_service.workers.library import CopiedJobs

T = TypeVar("T")

MOST_VERSIONS_HELD = 256
_QUICK_SECONDS = 0.003
"""A price that takes less than this is worked out on the event loop, since a thread would cost more."""


class _Pricer:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.seconds = math.inf
        """What the last price took. The first may have to import a library."""

    def price(self, risk: dict[str, Any]) -> Record:
        began = time.thread_time()
        try:
            with blame("risk"):
                return self._engine.quote(risk)
        finally:
            self.seconds = time.thread_time() - began


class QuoteDesk:
    """One for each API process. It prices from memory, and never answers from an outdated list of versions:
    the ledger checks the list as it commits, and a refusal is checked here.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads = CapacityLimiter(4)  # Its own, so that calculations cannot take them all.
        self._ledger = Ledger(database)
        self._histories: dict[tuple[str, str], tariffs.History] = {}
        self._pricers: dict[str, _Pricer] = {}

    async def quote(self, owner: Owner, name: str, body: Any, key: str | None) -> Record:
        """The stored quote: a new one or, for a retry with the same key, the first."""
        retry: Record = {"keys": [], "fingerprint": None}
        if key:
            retry = {"keys": stored_spellings(owner, key), "fingerprint": fingerprint(name, body)}
        history = self._histories.get((owner.workspace, name)) or await self._read_history(owner, name)
        while True:
            known = history.versions[-1]["id"]
            try:
                stored = await self._ledger.commit(await self._price(owner, history, body) | retry, known)
            except CarteraError:
                stored = await self._in_thread(self._earlier, retry) if key else None
                if stored is None and (await self._read_history(owner, name)).versions[-1]["id"] == known:
                    raise
            if stored is None:
                history = await self._read_history(owner, name)
            elif stored["fingerprint"] != retry["fingerprint"]:
                raise key_reused(f"quote {stored['id']}")
            else:
                return stored

    async def _price(self, owner: Owner, history: tariffs.History, body: Any) -> Record:
        request, now = validate(QuoteRequest, body), datetime.now(UTC)
        day = request.date or now.date()
        version = history.choose(request.version, day)
        pricer = await self._pricer(version["id"])
        quick = pricer.seconds < _QUICK_SECONDS
        price = pricer.price(request.risk) if quick else await self._in_thread(pricer.price, request.risk)
        labels = {
            "id": quote_writes.new_id(now),
            "tariff": history.name,
            "version": version["version"],
            "date": day,
            "reference": request.reference,
            "created_at": now,
            "created_by": owner.created_by,
        }
        answer = labels | {"cartera_version": __version__, "risk": request.risk} | price
        content = to_json(answer, ensure_ascii=True).decode()
        return labels | {"workspace": owner.workspace, "decision": price["decision"], "answer": content}

    async def _pricer(self, version_id: str) -> _Pricer:
        pricer = self._pricers.pop(version_id, None) or await self._in_thread(self._compile, version_id)
        self._pricers[version_id] = pricer  # The least recently used comes first.
        if len(self._pricers) > MOST_VERSIONS_HELD:
            del self._pricers[next(iter(self._pricers))]
        return pricer

    def _compile(self, version_id: str) -> _Pricer:
        if held := self._pricers.get(version_id):  # Callers that came together waited for a thread.
            return held
        with self._database.reading() as connection:
            document, copies = tariffs.contents(connection, version_id)
        return _Pricer(Engine(validate(Tariff, document, CopiedJobs(copies))))

    async def _read_history(self, owner: Owner, name: str) -> tariffs.History:
        def read() -> tariffs.History:
            with self._database.of(owner).reading() as connection:
                return tariffs.history(connection, name)

        history = self._histories[owner.workspace, name] = await self._in_thread(read)
        return history

    def _earlier(self, retry: Record) -> Record | None:
        with self._database.reading() as connection:
            return quote_writes.earlier(connection, [retry])[0]

    async def _in_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await to_thread.run_sync(work, *arguments, limiter=self._threads)
