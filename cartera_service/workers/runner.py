"""`run_job`: take a task, see it through under a lease, and store how it ended."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import sqlalchemy as sa

from cartera_service.problems import TimeLimitError
from cartera_service.settings import Settings
from cartera_service.store import jobs, queue
from cartera_service.store.database import OUTAGES, Database
from cartera_service.workers import endings
from cartera_service.workers.compute_process import ComputeProcess, ProcessDiedError

logger = logging.getLogger(__name__)

T = TypeVar("T")

HEARTBEAT_SECONDS = 0.4
"""How often the lease is renewed, and so how soon a cancellation is noticed."""

_START_SECONDS = 120.0
_GRACE_SECONDS = 1.0
_STORE_PATIENCE_SECONDS = 120.0


class Runner:
    """Runs one task at a time. The embedded pool has several; each Celery pool process has one."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._process = ComputeProcess(database.location)
        self._leaving = threading.Event()

    def run_job(self, task_id: str) -> list[queue.Task]:
        """Return the tasks that follow from this one, for the caller to announce.

        Safe to call any number of times, anywhere, for any id: only one caller gets the lease.
        """
        with self._database.writing() as connection:
            if (lease := queue.claim(connection, task_id, self._settings.lease_seconds)) is None:
                return []
            allowed = self._settings.job_seconds - jobs.get(connection, lease.task.job_id)["seconds_spent"]
        try:
            ending, seconds = self._supervise(lease, allowed)
        except ProcessDiedError as death:
            logger.warning("The process computing task %s died: %s", task_id, death)
            self._store(partial(queue.release, lease=lease, worker_lost=not self._leaving.is_set()))
            return []
        except BaseException as error:
            self._process.close()  # Or its late answer would be taken for the next task's.
            self._store(partial(queue.release, lease=lease, worker_lost=isinstance(error, Exception)))
            raise
        if ending is None:
            self._store(partial(queue.release, lease=lease, worker_lost=False))
            return []
        return self._store(partial(queue.complete, lease=lease, ending=ending, seconds_spent=seconds))

    def leave(self) -> None:
        """Hand the task in hand back to the queue. Called from another thread."""
        self._leaving.set()

    def close(self) -> None:
        self._process.close()

    def _supervise(self, lease: queue.Lease, allowed: float) -> tuple[queue.Ending | None, float]:
        """The ending, and the seconds of work. No ending if the task was given up and is not at fault."""
        if allowed <= 0:
            return self._out_of_time(lease), 0.0
        self._process.revive()
        self._process.send({"run": lease.task})
        next_beat, progress = time.monotonic() + HEARTBEAT_SECONDS, 0.0
        # The clock starts at the first word from the process, which may still be importing.
        began = time.monotonic() + _START_SECONDS
        while True:
            message = self._process.receive(next_beat - time.monotonic()) or {}
            now = time.monotonic()
            if "ending" in message:
                return message["ending"] and endings.decode(message["ending"]), now - began
            if "progress" in message:
                progress, began = message["progress"], min(began, now)
            if now < next_beat:
                continue
            if self._leaving.is_set() or not self._renew(lease, progress):
                self._stop_computing()
                return None, 0.0
            if now - began > allowed:
                self._stop_computing()
                return self._out_of_time(lease), now - began
            next_beat = time.monotonic() + HEARTBEAT_SECONDS

    def _renew(self, lease: queue.Lease, progress: float) -> bool:
        try:
            with self._database.writing() as connection:
                return queue.renew(connection, lease, self._settings.lease_seconds, progress)
        except OUTAGES:
            return True  # Work on: the lease is checked again before anything is stored.

    def _stop_computing(self) -> None:
        """Ask first, which keeps the process warm; kill it if it is deep in compiled code."""
        self._process.send({"stop": True})
        deadline = time.monotonic() + _GRACE_SECONDS
        while time.monotonic() < deadline:
            if "ending" in (self._process.receive(deadline - time.monotonic()) or {}):
                return
        self._process.close()

    def _out_of_time(self, lease: queue.Lease) -> jobs.Outcome:
        error = TimeLimitError(
            f"The job was stopped at its time limit of {self._settings.job_seconds:g} s. "
            "Make the request smaller, or raise CARTERA_JOB_SECONDS on the workers."
        )
        return jobs.Outcome.failure(error, lease.task.job_id)

    def _store(self, write: Callable[[sa.Connection], T]) -> T:
        """Outlast a restart of the database. Past that, the lease expires and the task runs again."""
        deadline = time.monotonic() + _STORE_PATIENCE_SECONDS
        while True:
            try:
                with self._database.writing() as connection:
                    return write(connection)
            except OUTAGES:
                if time.monotonic() > deadline or self._leaving.wait(0.5):
                    raise
