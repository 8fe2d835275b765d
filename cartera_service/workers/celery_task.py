"""What a pool process of `cartera worker` runs.

A process that is spawned, as on macOS, inherits only the environment. It finds all else by importing this.
"""

import logging
from functools import cache

from celery import shared_task, signals

from cartera_service.logs import start_logging
from cartera_service.settings import Settings
from cartera_service.store.database import OUTAGES, Database
from cartera_service.workers.broker import TASK_NAME, Broker
from cartera_service.workers.runner import Runner

logger = logging.getLogger(__name__)


@cache
def _runner() -> Runner:
    """First called in the pool process, so each has connections of its own."""
    settings = Settings()
    return Runner(Database(settings.database_location), settings)


@cache
def _broker() -> Broker:
    url = Settings().broker_url
    assert url is not None
    return Broker(url)


def run_job(_announced_id: str) -> None:
    """Run the task whose turn it is, which need not be the one that was announced."""
    try:
        following = _runner().run_next()
    except OUTAGES as error:  # The message is spent, and the sweep sends another.
        logger.warning("A runner cannot use the database: %s", type(error).__name__)
    else:
        _broker().publish(following or ())


def _start_process(**_: object) -> None:
    start_logging()
    _runner()


shared_task(name=TASK_NAME)(run_job)
signals.setup_logging.connect(lambda **_: None, weak=False)  # With a listener, Celery adds no handlers.
signals.worker_process_init.connect(_start_process)
