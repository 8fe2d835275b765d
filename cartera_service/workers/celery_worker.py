"""Cluster mode, the receiving side: `cartera worker`.

Nothing imported here may load NumPy or Polars, since Celery forks this process.
"""

import logging
import os
import socket
import threading

from celery import bootsteps, signals

from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.workers import broker_checks, celery_task
from cartera_service.workers.broker import BrokerDispatcher, celery_app
from cartera_service.workers.dispatcher import SWEEP_SECONDS

logger = logging.getLogger(__name__)


def run_worker(settings: Settings, broker_url: str) -> int:
    """Work until told to stop, and return the exit status."""
    # It opens no connection and starts no thread until the pool's processes exist.
    sweeper = BrokerDispatcher(Database(settings.database_location), broker_url, settings.concurrency)
    ready = threading.Event()

    def watch_redis() -> None:
        """Celery tries to connect for ever, and its own account of why it cannot is withheld from the log."""
        while not ready.wait(SWEEP_SECONDS):
            sweeper.broker.backlog()

    class WatchRedis(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.components:Pool",)

        def start(self, _: object) -> None:
            sweeper.broker.backlog()
            threading.Thread(target=watch_redis, name="redis-watch", daemon=True).start()

    def start_sweeper(**_: object) -> None:
        ready.set()
        sweeper.start()
        logger.info("Worker ready for %d jobs at a time", settings.concurrency)

    app = celery_app(broker_url)
    try:
        app.connection_for_read()  # It only reads the URL.
    except (ValueError, KeyError, TypeError) as error:
        logger.error("%s", broker_checks.explain(error))
        return 1
    app.conf.imports = [celery_task.__name__]
    app.steps["worker"].add(WatchRedis)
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
    sweeper.stop()
    logger.info("Worker stopped")
    return worker.exitcode or 0
