"""Assemble the API of one process."""

import asyncio
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from cartera_service.app.access.keyring import Keyring
from cartera_service.app.access.setup import control_access
from cartera_service.app.api import calculations, datasets, job_exports, jobs, models, probes, quotes, tariffs
from cartera_service.app.api.errors import PROBLEM_RESPONSES, handle_errors
from cartera_service.app.api.reference import serve_reference
from cartera_service.app.api.service import Service
from cartera_service.app.api.waiting import JobWatcher
from cartera_service.app.dashboard.site import serve_dashboard
from cartera_service.app.monitoring.metrics import monitor, stored_metrics
from cartera_service.app.pools import Pools
from cartera_service.app.quoting.desk import QuoteDesk
from cartera_service.app.quoting.lane import QuoteLane
from cartera_service.app.shared_read import SharedRead
from cartera_service.logs import start_logging
from cartera_service.settings import Settings
from cartera_service.store.database import OUTAGES, Database
from cartera_service.workers.dispatcher import Dispatcher
from cartera_service.workers.embedded import EmbeddedPool


def create_app() -> FastAPI:
    """Called by uvicorn in each API process. The database must be migrated already."""
    start_logging()
    app = FastAPI(
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        responses=PROBLEM_RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    # Routes are tried in order, and the quote is the one called all day.
    for routes in (quotes, tariffs, datasets, job_exports, jobs, models, probes):
        app.include_router(routes.router)
    app.include_router(calculations.make_router())
    monitor(app)
    serve_reference(app)
    serve_dashboard(app)
    handle_errors(app)
    app.add_middleware(QuoteLane)
    control_access(app, Settings())
    return app


@asynccontextmanager
async def _lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
    settings = Settings()
    settings.apply_limits()
    pools = Pools.of(settings)
    watcher = JobWatcher(pools.requests)
    dispatcher = _dispatcher(settings, pools.jobs, watcher)
    service = Service(
        settings,
        pools.requests,
        dispatcher,
        watcher,
        QuoteDesk(pools.quotes),
        Keyring(pools.keys),
        stopping=asyncio.Event(),
        schema=SharedRead("readiness", pools.readiness.schema_version, None),
        stored_metrics=SharedRead("metrics", partial(stored_metrics, pools.metrics), []),
    )
    _when_told_to_stop(watcher.close)
    _when_told_to_stop(service.stopping.set)
    _stop_with_supervisor()
    with suppress(*OUTAGES):
        await service.keyring.current()  # A scrape goes by these keys if the database is away by then.
        pools.open_reserved()
    dispatcher.start()
    gc.freeze()  # A full collection over all that was imported would stall quotes for a tenth of a second.
    gc.enable()
    # By default a commit would wait up to 5 ms for the interpreter after each call to the database, and so
    # would a quote behind a light calculation.
    sys.setswitchinterval(1e-4)
    try:
        yield {"service": service}
    finally:
        await run_in_threadpool(dispatcher.stop)
        pools.close()


def _dispatcher(settings: Settings, database: Database, watcher: JobWatcher) -> Dispatcher:
    if settings.broker_url is None:
        return EmbeddedPool(database, settings, watcher.look_now)
    from cartera_service.workers.broker import BrokerDispatcher  # Embedded mode need not load Celery.

    return BrokerDispatcher(database, settings.broker_url)


def _when_told_to_stop(action: Callable[[], None]) -> None:
    """uvicorn ends the lifespan only after the last answer, and has no hook for the signal itself."""
    loop = asyncio.get_running_loop()

    def handle(uvicorn_handler: Any, *signalled: Any) -> None:
        loop.call_soon_threadsafe(action)
        uvicorn_handler(*signalled)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, partial(handle, signal.getsignal(number)))


def _stop_with_supervisor() -> None:
    """Of several API processes, none may keep the port once the command that started them is killed."""
    if (supervisor := multiprocessing.parent_process()) is None:
        return

    def watch() -> None:
        supervisor.join()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="supervisor", daemon=True).start()
