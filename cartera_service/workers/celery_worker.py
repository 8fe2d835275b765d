"""Cluster mode, the receiving side: `cartera worker`.

Nothing imported here may load NumPy or Polars, since Celery forks this process.
"""

import logging
import os
import socket
from functools import cache

from celery import signals

from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.workers.broker import TASK_NAME, Broker, BrokerDispatcher, celery_app
from cartera_service.workers.runner import Runner

logger = logging.getLogger(__name__)


def run_worker(settings: Settings, broker_url: str) -> int:
    """Work until told to stop, and return the exit status."""

    @cache
    def runner() -> Runner:
        # First called after the fork, so each pool process has connections of its own.
        return Runner(Database(settings.database_location), settings)

    @cache
    def broker() -> Broker:
        return Broker(broker_url)

    def run_job(task_id: str) -> None:
        broker().publish(runner().run_job(task_id))

    @cache
    def sweeper() -> BrokerDispatcher:
        return BrokerDispatcher(Database(settings.database_location), broker_url, settings.concurrency)

    def start_runner(**_: object) -> None:
        runner()

    def start_sweeper(**_: object) -> None:
        sweeper().start()
        logger.info("Worker ready for %d jobs at a time", settings.concurrency)

    app = celery_app(broker_url)
    app.task(name=TASK_NAME)(run_job)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # With a listener, Celery adds no handlers.
    signals.worker_process_init.connect(start_runner, weak=False)
    signals.worker_ready.connect(start_sweeper, weak=False)
    worker = app.Worker(
        hostname=f"cartera-{os.getpid()}@{socket.gethostname()}",
        pool="prefork",
        concurrency=settings.concurrency,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints its farewells past the logging.
    worker.start()
    sweeper().stop()
    logger.info("Worker stopped")
    return worker.exitcode or 0
