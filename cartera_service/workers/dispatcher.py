"""What both ways to run have in common: telling workers of tasks, and sweeping up after lost ones."""

import logging
import math
import os
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress

from cartera_service.store import queue, workforce
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.records import Record, new_id
from cartera_service.workers.lease_watch import LeaseWatch

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 1.0


class Dispatcher(ABC):
    """Every API process and every worker has one, so the sweeper is no single point of failure."""

    def __init__(self, database: Database, slots: int) -> None:
        """`slots` is how many tasks this process runs at a time."""
        self._database = database
        self._worker: Record = {
            "id": new_id(),
            "name": f"{socket.gethostname()}, process {os.getpid()}",
            "slots": slots,
        }
        self._leases = LeaseWatch(database)
        self._reported_at = -math.inf
        self._stopping = threading.Event()
        self._sweeper = threading.Thread(target=self._keep_sweeping, name="sweeper", daemon=True)

    def start(self) -> None:
        with suppress(*OUTAGES):
            self._report_alive()
        self._sweeper.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._worker["slots"]:
            with suppress(*OUTAGES), self._database.writing() as connection:
                workforce.leave(connection, self._worker["id"])

    @abstractmethod
    def announce(self, tasks: Sequence[queue.Task]) -> None:
        """Tell the workers of committed tasks. It never blocks or raises; the sweep makes up for a loss."""

    @property
    @abstractmethod
    def state(self) -> str:
        """For the readiness probe."""

    def sweep(self) -> None:
        self._leases.sweep()

    def _keep_sweeping(self) -> None:
        while not self._stopping.wait(SWEEP_SECONDS):
            try:
                self.sweep()
                self._report_alive()
            except OUTAGES as error:
                logger.warning("The sweeper cannot reach the database: %s", type(error).__name__)
            except Exception:
                logger.exception("The sweep failed")

    def _report_alive(self) -> None:
        due = time.monotonic() - self._reported_at > workforce.REPORT_SECONDS
        if due and self._worker["slots"] and not self._stopping.is_set():
            with self._database.writing() as connection:
                workforce.report(connection, self._worker)
            self._reported_at = time.monotonic()
