"""Take a task, see it through under a lease, and store how it ended."""

import logging
import math
import threading
import time
from contextlib import suppress
from functools import partial

from cartera_service.problems import MemoryLimitError, TimeLimitError
from cartera_service.settings import Settings
from cartera_service.store import jobs, queue
from cartera_service.store.connections.pool import MigratedPastError
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.room import lacks_room
from cartera_service.workers import endings, no_room
from cartera_service.workers.compute_process import ComputeProcess, ProcessDiedError

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 0.4
"""How often the lease is renewed, and so how soon a cancellation is noticed."""

_START_SECONDS = 120.0
_GRACE_SECONDS = 1.0
_MEMORY_CHECK_SECONDS = 0.05
_STORE_PATIENCE_SECONDS = 120.0


class Runner:
    """Runs one task at a time. The embedded pool has several; each Celery pool process has one."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._process = ComputeProcess(database.location)
        self._leaving = threading.Event()
        self._has_worked = False

    def run_next(self) -> list[queue.Task] | None:
        """Run the task whose turn it is, and return those that follow from it. None if no task waits."""
        while not self._leaving.is_set():
            with self._database.reading() as connection:
                task_id = queue.next_waiting(connection)
            if task_id is None:
                break
            if claimed := self._claim(task_id):
                return self._run(*claimed)
        return None

    def _claim(self, task_id: str) -> tuple[queue.Lease, float] | None:
        """The lease, and the seconds that the job has left. None if another worker was first."""
        lease = None
        try:
            with self._database.writing() as connection:
                if (lease := queue.claim(connection, task_id, self._settings.lease_seconds)) is None:
                    return None
                spent = jobs.get(connection, lease.task.job_id)["seconds_spent"]
        except OUTAGES as error:
            if lease and not lacks_room(error):  # The commit may have gone through, with its answer lost.
                self._release(lease, worker_lost=False)
            raise
        return lease, self._settings.job_seconds - spent

    def _run(self, lease: queue.Lease, allowed: float) -> list[queue.Task]:
        try:
            ending, seconds = self._compute(lease, allowed)
        except ProcessDiedError as death:
            logger.warning("The process computing task %s died: %s", lease.task.id, str(death))
            self._release(lease, worker_lost=not self._leaving.is_set())
            return []
        except BaseException as error:
            self._process.close()  # Or its late answer would be taken for the next task's.
            self._release(lease, worker_lost=isinstance(error, Exception))
            raise
        if ending is None:
            self._release(lease, worker_lost=False)
            return []
        return self._complete(lease, ending, seconds)

    def leave(self) -> None:
        """Hand the task in hand back to the queue. Called from another thread."""
        self._leaving.set()

    def close(self) -> None:
        self._process.close()

    def _compute(self, lease: queue.Lease, allowed: float) -> tuple[queue.Ending | None, float]:
        """The ending, and the seconds of work. No ending if the task was given up and is not at fault."""
        if allowed <= 0:
            return self._out_of_time(lease), 0.0
        if self._has_worked and self._process.memory > self._settings.job_memory_bytes / 2:
            self._process.close()  # What earlier jobs left behind must not count against this one.
        self._has_worked = True
        self._process.revive()
        self._process.send({"run": lease.task})
        return self._supervise(lease, allowed)

    def _supervise(self, lease: queue.Lease, allowed: float) -> tuple[queue.Ending | None, float]:
        next_beat, progress = time.monotonic() + HEARTBEAT_SECONDS, 0.0
        # The clock starts at the first word from the process, which may still be importing.
        began = time.monotonic() + _START_SECONDS
        room_by = math.inf
        while True:
            message = self._process.receive(min(next_beat - time.monotonic(), _MEMORY_CHECK_SECONDS)) or {}
            now = time.monotonic()
            if message.get("no_room"):
                room_by = min(room_by, now + no_room.patience(self._settings))
                if now > room_by:
                    return no_room.failure(lease.task.job_id), now - began
                self._process.send({"run": lease.task})
            elif "ending" in message:
                return message["ending"] and endings.decode(message["ending"]), now - began
            if "progress" in message:
                progress, began = message["progress"], min(began, now)
            if self._process.memory > self._settings.job_memory_bytes:
                self._process.close()
                return self._out_of_memory(lease), max(now - began, 0.0)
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

    def _out_of_memory(self, lease: queue.Lease) -> jobs.Outcome:
        error = MemoryLimitError(
            f"The job was stopped at its memory limit of {self._settings.job_memory_bytes:,} bytes. "
            "Make the request smaller, or raise CARTERA_JOB_MEMORY_BYTES on the workers."
        )
        return jobs.Outcome.failure(error, lease.task.job_id)

    def _complete(self, lease: queue.Lease, ending: queue.Ending, seconds: float) -> list[queue.Task]:
        """Outlast an outage. The lease is renewed meanwhile, as the database may refuse only this write."""
        complete = partial(queue.complete, lease=lease, seconds_spent=seconds)
        began = time.monotonic()
        while True:
            try:
                with self._database.writing() as connection:
                    return complete(connection, ending=ending)
            except OUTAGES as error:
                if not self._waits_out(error):
                    raise
                is_full, waited = lacks_room(error), time.monotonic() - began
            # A disk that is nearly full may take a lease and a failure, and yet never this result.
            if is_full and waited > no_room.patience(self._settings):
                # If not even this can be written, the result stays on offer: no other job could start.
                with suppress(*OUTAGES), self._database.writing() as connection:
                    return complete(connection, ending=no_room.failure(lease.task.job_id))
            elif not is_full and waited > _STORE_PATIENCE_SECONDS:
                self._release(lease, worker_lost=False)
                return []
            self._renew(lease, 0.0)

    def _release(self, lease: queue.Lease, *, worker_lost: bool) -> None:
        """However long the database is away: a lease that is left to expire counts as a lost worker."""
        while True:
            try:
                with self._database.writing() as connection:
                    return queue.release(connection, lease, worker_lost=worker_lost)
            except OUTAGES as error:
                if not self._waits_out(error):
                    raise

    def _waits_out(self, error: Exception) -> bool:
        """Pause before another try. False if there is to be none: a newer schema does not pass."""
        return not isinstance(error, MigratedPastError) and not self._leaving.wait(HEARTBEAT_SECONDS)
