"""Assemble the API, and serve it."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import uvicorn
from anyio import CapacityLimiter
from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool

from cartera_service.app.api import calculations, datasets, jobs, models, probes
from cartera_service.app.api.errors import PROBLEM_RESPONSES, handle_errors
from cartera_service.app.api.reference import serve_reference
from cartera_service.app.api.service import Service
from cartera_service.app.api.waiting import JobWatcher
from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.workers.dispatcher import Dispatcher
from cartera_service.workers.embedded import EmbeddedPool


def create_app(settings: Settings, database: Database) -> FastAPI:
    """The database must be migrated already."""
    watcher = JobWatcher(database)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Service]]:
        dispatcher = _dispatcher(settings, database)
        dispatcher.start()
        try:
            yield {"service": Service(settings, database, dispatcher, watcher, CapacityLimiter(2))}
        finally:
            await run_in_threadpool(dispatcher.stop)
            database.close()

    app = FastAPI(
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        responses=PROBLEM_RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.watcher = watcher
    for router in (datasets.router, jobs.router, models.router, probes.router, calculations.make_router()):
        app.include_router(router)
    serve_reference(app)
    handle_errors(app)
    return app


def _dispatcher(settings: Settings, database: Database) -> Dispatcher:
    if settings.broker_url is None:
        return EmbeddedPool(database, settings)
    from cartera_service.workers.broker import BrokerDispatcher  # Embedded mode need not load Celery.

    return BrokerDispatcher(database, settings.broker_url)


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.watcher.close()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def serve(settings: Settings, database: Database, host: str, port: int) -> None:
    app = create_app(settings, database)
    _Server(uvicorn.Config(app, host=host, port=port, lifespan="on", timeout_graceful_shutdown=20)).run()
