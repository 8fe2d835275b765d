"""Cluster mode, the sending side: Celery's settings, and messages published to Redis.

Each waiting task has a message, but it only wakes a worker, which then takes the task whose turn it is.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue

from celery import Celery

from cartera_service.store import queue
from cartera_service.store.database import Database
from cartera_service.workers import broker_checks
from cartera_service.workers.dispatcher import Dispatcher

logger = logging.getLogger(__name__)

TASK_NAME = "cartera.run_job"
# Nothing is sent to the second any more, but Redis may hold messages there from before an upgrade.
JOB_QUEUE, PART_QUEUE = "cartera", "cartera-parts"

# Unless these are set, publishing to a frozen Redis blocks for ever.
_PUBLISHER_OPTIONS = {"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}

_LOST_AFTER_SECONDS = 2


def celery_app(broker_url: str) -> Celery:
    broker_checks.drop_celery_variables(broker_url)
    # The one fix-up is for Django, and DJANGO_SETTINGS_MODULE would make it load another program.
    app = Celery("cartera", broker=broker_url, set_as_current=False, fixups=[])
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
        broker_channel_error_retry=True,  # Or a worker exits when Redis is full.
        worker_proc_alive_timeout=120,  # A spawned pool process imports everything anew.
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
        self._fault: str | None = None

    @property
    def reachable(self) -> bool:
        return self._fault is None

    def publish(self, tasks: Sequence[queue.Task]) -> None:
        if tasks:
            with self._noting_failure():
                for task in tasks:
                    self._app.send_task(TASK_NAME, args=[task.id], queue=JOB_QUEUE, retry=False)

    def backlog(self) -> int | None:
        """How many messages wait; None if Redis would not take another."""
        with self._noting_failure(), self._app.pool.acquire(block=True) as connection:
            channel = connection.default_channel
            # A full Redis refuses only writes. This one repeats the queue's binding, and so changes nothing.
            binding = channel.sep.join([JOB_QUEUE, "", JOB_QUEUE])
            channel.client.sadd(channel.keyprefix_queue % JOB_QUEUE, binding)
            return sum(channel.queue_declare(name).message_count for name in (JOB_QUEUE, PART_QUEUE))
        return None

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        """Each change is logged once."""
        try:
            yield
        except Exception as error:  # noqa: BLE001 - kombu and redis-py share no base class.
            if (fault := broker_checks.explain(error)) != self._fault:
                logger.warning("%s Jobs wait in the database.", fault)
            self._fault = fault
        else:
            if self._fault:
                logger.info("Redis takes messages again.")
            self._fault = None


class BrokerDispatcher(Dispatcher):
    def __init__(self, database: Database, broker_url: str, slots: int = 0) -> None:
        super().__init__(database, slots)
        broker_checks.warn_if_unverified(broker_url)
        self.broker = Broker(broker_url)
        self._outbox: SimpleQueue[Sequence[queue.Task]] = SimpleQueue()

    @property
    def state(self) -> str:
        return "reachable" if self.broker.reachable else "unreachable"

    def start(self) -> None:
        super().start()
        threading.Thread(target=self._keep_publishing, name="publisher", daemon=True).start()

    def announce(self, tasks: Sequence[queue.Task]) -> None:
        if tasks:
            self._outbox.put(tasks)

    def sweep(self) -> None:
        super().sweep()
        # Any message serves any task, so a lost one matters only once the others have run out.
        if self.broker.backlog() == 0:
            with self._database.writing() as connection:
                lost = queue.take_unannounced(connection, _LOST_AFTER_SECONDS)
            self.announce(lost)

    def _keep_publishing(self) -> None:
        while True:
            tasks = self._outbox.get()
            if self.broker.reachable:  # Or each would wait out a time limit; the sweep sends them later.
                self.broker.publish(tasks)
