"""Cluster mode, the sending side: Celery's settings, and task ids published to Redis."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue

from celery import Celery

from cartera_service.store import queue
from cartera_service.store.database import Database
from cartera_service.workers.dispatcher import Dispatcher

logger = logging.getLogger(__name__)

TASK_NAME = "cartera.run_job"
# Workers take from the two in turn, so a short job does not wait for all the parts of a long one.
JOB_QUEUE, PART_QUEUE = "cartera", "cartera-parts"

# Unless these are set, publishing to a frozen Redis blocks for ever.
_PUBLISHER_OPTIONS = {"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}

# A waiting task has surely lost its message if the broker holds none. Behind a backlog it probably has
# not, and announcing it often would only fill Redis with duplicates.
_LOST_AFTER_SECONDS_IF_EMPTY = 2
_LOST_AFTER_SECONDS = 300


def celery_app(broker_url: str) -> Celery:
    app = Celery("cartera", broker=broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=JOB_QUEUE,
        task_queues={name: {"routing_key": name} for name in (JOB_QUEUE, PART_QUEUE)},
        accept_content=["json"],
        task_ignore_result=True,
        # The lease recovers lost work. A late ack would run long tasks twice, and makes Celery 5.7 exit
        # when Redis restarts during one.
        task_acks_late=False,
        # A short job must not wait behind a long one in a busy worker's buffer.
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    return app


class Broker:
    """Redis, as a publisher sees it. No method raises or blocks for long: the sweep makes up for a loss."""

    def __init__(self, url: str) -> None:
        self._app = celery_app(url)
        self._app.conf.broker_transport_options = _PUBLISHER_OPTIONS
        self.reachable = True

    def publish(self, tasks: Sequence[queue.Task]) -> None:
        with self._noting_failure():
            for task in tasks:
                name = JOB_QUEUE if task.part is None else PART_QUEUE
                self._app.send_task(TASK_NAME, args=[task.id], queue=name, retry=False)

    def backlog(self) -> int | None:
        """How many messages wait; None if Redis cannot be reached."""
        with self._noting_failure(), self._app.pool.acquire(block=True) as connection:
            channel = connection.default_channel
            return sum(channel.queue_declare(name).message_count for name in (JOB_QUEUE, PART_QUEUE))
        return None

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # noqa: BLE001 - kombu and redis-py share no base class.
            if self.reachable:
                logger.warning(
                    "Redis cannot be reached (%s). Jobs wait in the database.", type(error).__name__
                )
            self.reachable = False
        else:
            self.reachable = True


class BrokerDispatcher(Dispatcher):
    def __init__(self, database: Database, broker_url: str, slots: int = 0) -> None:
        super().__init__(database, slots)
        self._broker = Broker(broker_url)
        self._outbox: SimpleQueue[Sequence[queue.Task]] = SimpleQueue()

    @property
    def state(self) -> str:
        return "reachable" if self._broker.reachable else "unreachable"

    def start(self) -> None:
        super().start()
        threading.Thread(target=self._keep_publishing, name="publisher", daemon=True).start()

    def announce(self, tasks: Sequence[queue.Task]) -> None:
        if tasks:
            self._outbox.put(tasks)

    def sweep(self) -> None:
        super().sweep()
        if (backlog := self._broker.backlog()) is not None:
            patience = _LOST_AFTER_SECONDS if backlog else _LOST_AFTER_SECONDS_IF_EMPTY
            with self._database.writing() as connection:
                lost = queue.take_unannounced(connection, patience)
            self.announce(lost)

    def _keep_publishing(self) -> None:
        while True:
            tasks = self._outbox.get()
            if self._broker.reachable:  # Or each would wait out a time limit; the sweep sends them later.
                self._broker.publish(tasks)
