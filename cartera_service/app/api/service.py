"""What the routes of one API process share."""

import asyncio
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import Depends, Request
from prometheus_client import Metric

from cartera_service.app.access.keyring import Keyring
from cartera_service.app.api.waiting import JobWatcher
from cartera_service.app.quoting.desk import QuoteDesk
from cartera_service.app.shared_read import SharedRead
from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.workers.dispatcher import Dispatcher


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    dispatcher: Dispatcher
    watcher: JobWatcher
    desk: QuoteDesk
    keyring: Keyring
    stopping: asyncio.Event
    """Set once the server has been told to stop."""
    schema: SharedRead[str | None]
    """The version of the database's tables, for the readiness probe."""
    stored_metrics: SharedRead[list[Metric]]


async def _service(request: Request) -> Service:
    """As the caller sees it: with the database of one workspace. Only public routes have no caller."""
    service: Service = request.state.service
    caller = getattr(request.state, "caller", None)
    return replace(service, database=service.database.of(caller.owner)) if caller else service


CurrentService = Annotated[Service, Depends(_service)]
