"""Price a risk with the right version of a tariff, and have the quote stored."""

import math
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar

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
from cartera_service.store.quote_writes import NewQuote
from cartera_service.store.records import Record
from cartera_service.workers.library import CopiedJobs

T = TypeVar("T")

MOST_VERSIONS_HELD = 256
_QUICK_SECONDS = 0.003
"""A price that takes less than this is worked out on the event loop, since a thread would cost more."""


class _Retry(NamedTuple):
    key: str | None
    quoted_key: str | None
    fingerprint: str | None


_NO_RETRY = _Retry(None, None, None)
_NO_TERMS = QuoteRequest(risk={})


def _read(body: Any) -> tuple[dict[str, Any], QuoteRequest]:
    """The risk, and the rest of the request. Any object is a risk, so validation need not walk it."""
    if type(body) is dict and type(risk := body.get("risk")) is dict:
        return risk, _NO_TERMS if len(body) == 1 else validate(QuoteRequest, body | {"risk": {}})
    request = validate(QuoteRequest, body)
    return request.risk, request


class _Pricer:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.seconds = math.inf
        """What the last price took. The first may have to import a library."""

    def price(self, risk: dict[str, Any]) -> Record:
        began = time.thread_time()
        try:
            return self._engine.quote(risk)
        except CarteraError:
            with blame("risk"):
                raise
        finally:
            self.seconds = time.thread_time() - began


class QuoteDesk:
    """One for each API process. It prices from memory, and never answers from an outdated list of versions:
    the ledger checks the list as it commits, and a refusal is checked here.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads = CapacityLimiter(4)  # Its own, so that calculations cannot take them all.
        self._ledger, self._ids = Ledger(database), quote_writes.QuoteIds()
        self._histories: dict[tuple[str, str], tariffs.History] = {}
        self._pricers: dict[str, _Pricer] = {}

    async def quote(self, owner: Owner, name: str, body: Any, key: str | None) -> Record:
        """The stored quote: a new one or, for a retry with the same key, the first."""
        retry = _Retry(*stored_spellings(owner, key), fingerprint(name, body)) if key else _NO_RETRY
        history = self._histories.get((owner.workspace, name)) or await self._read_history(owner, name)
        while True:
            known = history.versions[-1]["id"]
            try:
                stored = await self._ledger.commit(await self._price(owner, history, body, retry))
            except CarteraError:
                stored = await self._in_thread(self._earlier, retry) if key else None
                if stored is None and (await self._read_history(owner, name)).versions[-1]["id"] == known:
                    raise
            if stored is None:
                history = await self._read_history(owner, name)
            elif stored["fingerprint"] != retry.fingerprint:
                raise key_reused(f"quote {stored['id']}")
            else:
                return stored

    async def _price(self, owner: Owner, history: tariffs.History, body: Any, retry: _Retry) -> NewQuote:
        (risk, terms), now = _read(body), datetime.now(UTC)
        day = terms.date or now.date()
        version = history.choose(terms.version, day)
        pricer = await self._pricer(version["id"])
        quick = pricer.seconds < _QUICK_SECONDS
        price = pricer.price(risk) if quick else await self._in_thread(pricer.price, risk)
        quote_id = self._ids.next(now)
        answer = {
            "id": quote_id,
            "tariff": history.name,
            "version": version["version"],
            "date": day,
            "reference": terms.reference,
            "created_at": now,
            "created_by": owner.created_by,
            "cartera_version": __version__,
            "risk": risk,
            **price,
        }
        return NewQuote(
            id=quote_id,
            tariff=history.name,
            version=version["version"],
            date=day.isoformat(),
            reference=terms.reference,
            decision=price["decision"],
            created_at=quote_writes.stored_time(now),
            workspace=owner.workspace,
            created_by=owner.created_by,
            answer=to_json(answer, ensure_ascii=True).decode(),
            idempotency_key=retry.key,
            fingerprint=retry.fingerprint,
            quoted_key=retry.quoted_key,
            latest_known=history.versions[-1]["id"],
        )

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

    def _earlier(self, retry: _Retry) -> Record | None:
        with self._database.reading() as connection:
            cursor = connection.connection.cursor()
            return quote_writes.earlier(cursor, connection.dialect.name, retry[:2], retry.fingerprint)

    async def _in_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await to_thread.run_sync(work, *arguments, limiter=self._threads)
