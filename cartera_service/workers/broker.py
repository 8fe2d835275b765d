"""Cluster mode, the sending side: Celery's settings, and task ids published to Redis."""

import logging
import threading
from collections.abc import Sequence
from queue import SimpleQueue

from celery import Celery

from cartera_service.store import queue
from cartera_service.store.database import Database
from cartera_service.workers.dispatcher import Dispatcher

logger = logging.getLogger(__name__)

TASK_NAME = "cartera.run_job"
QUEUE_NAME = "cartera"

# Unless these are set, publishing to a frozen Redis blocks for ever.
_PUBLISHER_OPTIONS = {"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}

# A waiting task has surely lost its message if the broker holds none. Behind a backlog it probably has
# not, and announcing it often would only fill Redis with duplicates.
_LOST_AFTER_SECONDS_IF_EMPTY = 2
_LOST_AFTER_SECONDS = 300


def celery_app(broker_url: str) -> Celery:
    app = Celery("cartera", broker=broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE_NAME,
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


class BrokerDispatcher(Dispatcher):
    def __init__(self, database: Database, broker_url: str) -> None:
        super().__init__(database)
        self._app = celery_app(broker_url)
        self._app.conf.broker_transport_options = _PUBLISHER_OPTIONS
        self._outbox: SimpleQueue[str] = SimpleQueue()
        self._reachable = True

    @property
    def state(self) -> str:
        return "reachable" if self._reachable else "unreachable"

    def start(self) -> None:
        super().start()
        threading.Thread(target=self._keep_publishing, name="publisher", daemon=True).start()

    def announce(self, task_ids: Sequence[str]) -> None:
        for task_id in task_ids:
            self._outbox.put(task_id)

    def sweep(self) -> None:
        super().sweep()
        try:
            with self._app.pool.acquire(block=True) as broker:
                backlog = broker.default_channel.queue_declare(QUEUE_NAME).message_count
        except Exception as error:  # noqa: BLE001 - kombu and redis-py share no base class.
            self._note_unreachable(error)
            return
        self._reachable = True
        with self._database.writing() as connection:
            lost = queue.take_unannounced(
                connection, _LOST_AFTER_SECONDS if backlog else _LOST_AFTER_SECONDS_IF_EMPTY
            )
        self.announce(lost)

    def _keep_publishing(self) -> None:
        while True:
            task_id = self._outbox.get()
            if not self._reachable:
                continue  # The sweep announces it once Redis is back.
            try:
                self._app.send_task(TASK_NAME, args=[task_id], retry=False)
            except Exception as error:  # noqa: BLE001
                self._note_unreachable(error)

    def _note_unreachable(self, error: Exception) -> None:
        if self._reachable:
            logger.warning("Redis cannot be reached (%s). Jobs wait in the database.", type(error).__name__)
        self._reachable = False
